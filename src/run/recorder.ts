import { Scrubber } from '../../proxy/scrubber.js';
import type { Activity } from '../../proxy/types.js';
import { hostToAllow } from '../log/format.js';
import { LogWriter } from '../log/writer.js';
import type { LivePolicy, RunPolicy } from './policy.js';

const LONGEST_PATH = 1024;
const HOSTS_NAMED = 5;

/** Writes a run's activity to the log, and keeps count of what was refused. */
export class Recorder {
  readonly #log: LogWriter;
  readonly #scrubbers = new WeakMap<RunPolicy, Scrubber>();
  readonly #refusedHosts = new Set<string>();
  #refused = 0;

  constructor(
    private readonly run: { runId: string; vaultDir: string; notify: (line: string) => void },
    private readonly policy: LivePolicy,
    private readonly token: string | undefined,
  ) {
    this.#log = new LogWriter(run.vaultDir, run.notify);
  }

  record({ time, ...activity }: Activity): void {
    // On the host, an agent may have found a real value and put it in a URL.
    const scrubber = this.#scrubber();
    activity.host = scrubber.text(activity.host);
    activity.path &&= scrubber.text(activity.path).slice(0, LONGEST_PATH);
    this.#log.write({ time, run: this.run.runId, ...activity });
    if (activity.decision !== 'denied') return;
    this.#refused++;
    if (this.#refusedHosts.size <= HOSTS_NAMED) this.#refusedHosts.add(hostToAllow(activity));
  }

  close(): void {
    this.#log.flush();
    if (this.#refused === 0) return;
    const hosts = [...this.#refusedHosts].map((host, index) => (index < HOSTS_NAMED ? host : '…'));
    const count = `${this.#refused} request${this.#refused === 1 ? '' : 's'}`;
    this.run.notify(
      `refused ${count} to ${hosts.join(', ')}. See \`agent-vault log --denied\`, or choose with \`agent-vault allow --denied\``,
    );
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
