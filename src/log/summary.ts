import { Failure } from '../errors.js';
import { destinationOf, type LogEntry } from './format.js';

export interface Totals {
  requests: number;
  refused: number;
  failed: number;
  bytesSent: number;
  bytesReceived: number;
}

export interface Summary {
  run: string;
  /** The busiest first. */
  hosts: ({ host: string } & Totals)[];
  total: Totals;
}

const none = (): Totals => ({ requests: 0, refused: 0, failed: 0, bytesSent: 0, bytesReceived: 0 });

/** Of the one run whose ID starts with `prefix`, or with none, of the run that made the latest request. */
export async function summarise(
  entries: AsyncIterable<LogEntry>,
  prefix: string,
  counts: (entry: LogEntry) => boolean,
): Promise<Summary | undefined> {
  const runs = new Map<string, { total: Totals; hosts: Map<string, Totals> }>();
  let last = '';
  for await (const entry of entries) {
    if (!entry.run.startsWith(prefix)) continue;
    last = entry.run;
    const run = runs.get(last) ?? { total: none(), hosts: new Map<string, Totals>() };
    runs.set(last, run);
    if (!counts(entry)) continue;
    const host = destinationOf(entry);
    const own = run.hosts.get(host) ?? none();
    run.hosts.set(host, own);
    for (const totals of [own, run.total]) {
      totals.requests++;
      if (entry.decision === 'denied') totals.refused++;
      if (entry.decision === 'failed') totals.failed++;
      totals.bytesSent += entry.bytesSent;
      totals.bytesReceived += entry.bytesReceived;
    }
  }
  if (prefix && runs.size > 1)
    throw new Failure('USAGE', `${runs.size} runs have an ID that starts so`, 'Give more of it.');
  const run = runs.get(last);
  if (!run?.hosts.size) return undefined;
  const hosts = [...run.hosts].map(([host, totals]) => ({ host, ...totals }));
  return { run: last, hosts: hosts.sort((a, b) => b.requests - a.requests), total: run.total };
}
