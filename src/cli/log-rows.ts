import { destinationOf, type LogEntry } from '../log/format.js';
import { printable } from './terminal.js';

// The widths are fixed, so that a log that is followed stays in line.
const COLUMNS = {
  TIME: 19,
  RUN: 12,
  DECISION: 9,
  STATUS: 6,
  METHOD: 7,
  BYTES: 8,
  MS: 6,
  SERVICE: 14,
  URL: 0,
};

function row(cells: (string | number | null)[]): string {
  return Object.values(COLUMNS)
    .map((width, index) => printable(String(cells[index] ?? '-')).padEnd(width))
    .join('  ');
}

export const TABLE_HEAD = row(Object.keys(COLUMNS));

export function tableRow(entry: LogEntry): string {
  const at = new Date(entry.time);
  const local = new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toJSON() as string | null;
  const note = [entry.reason ?? entry.keys.join(', '), entry.command].filter(Boolean).join('; ');
  const user = entry.user === undefined ? '' : `${entry.user}@`;
  return row([
    local?.slice(0, 19).replace('T', ' ') ?? null,
    entry.run,
    entry.decision,
    entry.status,
    entry.method,
    entry.bytesSent + entry.bytesReceived,
    entry.durationMs,
    entry.service,
    `${user}${destinationOf(entry)}${entry.path ?? ''}${note && `  (${note})`}`,
  ]);
}

/** JSON leaves some control characters as they are, and this may be read on a terminal too. */
export function asciiJson(data: unknown): string {
  return JSON.stringify(data).replace(
    /[^ -~]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
