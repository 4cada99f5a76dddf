import { Scrubber } from '../../../proxy/scrub/scrubber.js';
import { bindingCommand, type LogEntry } from '../../log/format.js';
import { LogWriter } from '../../log/writer.js';
import type { LivePolicy, RunPolicy } from '../policy.js';
import { formatSecret, parseSecret } from '../../project/bindings.js';
import { strayHosts } from '../../services/providers.js';
import { attempt } from '../../files/disk.js';
import { Refused } from './refused.js';

const LONGEST_PATH = 1024;
const HOSTS_NAMED = 5;

/** Writes a run's activity to the log, and keeps count of what was refused. */
export class Recorder {
  readonly #log: LogWriter;
  readonly #scrubbers = new WeakMap<RunPolicy, Scrubber>();
  readonly #refused = new Refused();
  /** Each command that would bind a placeholder, and the host that was sent it. */
  readonly #unbound = new Map<string, string>();
  readonly #used = new Set<string>();
  readonly #unforwarded = new Set<number>();
  #requests = 0;
  onEntry: (entry: LogEntry) => void = () => undefined;

  constructor(
    private readonly run: {
      runId: string;
      vaultDir: string;
      project: string;
      notify: (line: string) => void;
    },
    private readonly policy: LivePolicy,
    private readonly token: string | undefined,
  ) {
    this.#log = new LogWriter(run.vaultDir, run.notify);
  }

  record({ time, ...activity }: Omit<LogEntry, 'run'>): void {
    // On the host, an agent may have found a real value and put it in a URL.
    const scrubber = this.#scrubber();
    activity.host = scrubber.text(activity.host);
    // With stars in it, a command would mend nothing.
    if (activity.command && !this.isClean(activity.command)) delete activity.command;
    activity.path &&= scrubber.text(activity.path).slice(0, LONGEST_PATH);
    if (activity.user) activity.user = scrubber.text(activity.user).slice(0, LONGEST_PATH);
    const entry = { time, run: this.run.runId, ...activity, project: this.run.project };
    this.#log.write(entry);
    this.onEntry(entry);
    // No `allow` mends these, and they have notices of their own.
    if (activity.reason?.startsWith('ssh_')) return;
    if (activity.reason === 'port_not_forwarded') return void this.#unforwarded.add(activity.port);
    this.#requests++;
    for (const key of activity.keys) this.#used.add(key);
    const command = bindingCommand(activity);
    if (command && this.#unbound.size < HOSTS_NAMED) this.#unbound.set(command, activity.host);
    // A rate or a budget has a notice of its own too.
    if (activity.status === 429) return;
    if (activity.decision !== 'denied' || this.#unbound.has(command ?? '')) return;
    this.#refused.add(entry);
  }

  isClean(text: string): boolean {
    return this.#scrubber().text(text) === text;
  }

  /** A script that only looks at its placeholders, and succeeds, has no use for a word about them. */
  tellOfUnused(isWanted: boolean): void {
    const unused = this.policy.latest.bound
      .filter(({ origin }) => origin === 'flag')
      .filter(
        ({ variable }, _, all) =>
          !all.some((one) => one.variable === variable && this.#used.has(one.key)),
      );
    if (unused.length === 0 || !(isWanted || this.#requests > 0)) return;
    this.run.notify(
      `never used: ${[...new Set(unused.map(formatSecret))].map((one) => `--secret ${one}`).join(', ')}. No request came through the proxy with its placeholder in a credential's header`,
    );
  }

  close(): void {
    this.#log.flush();
    for (const [command, host] of this.#unbound) {
      const { variable, hosts } = parseSecret(command.replace(/^.* '?|'$/g, ''));
      const isBound = this.policy.latest.bound.some(
        (one) => one.variable === variable && one.hosts.some((own) => own.host === host),
      );
      const stray = strayHosts(variable, hosts);
      if (!isBound)
        this.run.notify(
          `${host} was sent the placeholder of ${variable}, which is not bound to it. ${stray ? `WARNING: ${stray}. If it should get the key` : 'To bind it'}: ${command}`,
        );
    }
    for (const port of this.#unforwarded)
      this.run.notify(
        `the command once found no server at localhost:${port}, which is the sandbox's own. To reach your machine's, start the run with: --forward ${port}`,
      );
    const now = () => attempt(() => this.policy.current()) ?? this.policy.latest;
    for (const line of this.#refused.lines(now, this.token === undefined)) this.run.notify(line);
  }

  #scrubber(): Scrubber {
    const { latest } = this.policy;
    let scrubber = this.#scrubbers.get(latest);
    if (!scrubber) {
      const values = latest.hidden.map(([, value]) => value);
      // A host's name comes here in lower case.
      const lower = values.map((value) => value.toLowerCase());
      scrubber = new Scrubber([...values, ...lower, this.token ?? ''], 1);
      this.#scrubbers.set(latest, scrubber);
    }
    return scrubber;
  }
}
