import type { Readable } from 'node:stream';
import { Memory } from './auth/memory.js';
import { Rules } from './policy/decide.js';
import { Dialer } from './upstream/dial.js';
import { Sessions } from './http2/sessions.js';
import { Budgets } from './http/budgets.js';
import { Pool } from './upstream/pool.js';
import { Refusal } from './refusal.js';
import type { Activity, ProxyOptions } from './types.js';

const RECHECK_MS = 200;
const CLOSING_MS = 1000;

/** What all of a run's requests and tunnels share. */
export class Broker {
  readonly dialer: Dialer;
  readonly pool: Pool;
  readonly sessions: Sessions;
  readonly memory = new Memory();
  readonly budgets = new Budgets((line) => this.options.warn(line));
  #rules: Rules | undefined;
  readonly #standing = new Map<Readable, (rules: Rules) => boolean>();
  #unfinished = 0;
  #allFinished: (() => void) | undefined;
  readonly #timer = setInterval(
    () => this.#standing.size > 0 && this.#recheck(),
    RECHECK_MS,
  ).unref();

  constructor(readonly options: ProxyOptions) {
    this.dialer = new Dialer(options);
    this.pool = new Pool(this.dialer);
    this.sessions = new Sessions(this.dialer, this.pool);
  }

  /** The rules as they are now. A change closes the connections that it no longer permits. */
  rules(): Rules {
    let policy;
    try {
      policy = this.options.policy();
    } catch {
      this.#rules = undefined;
      for (const socket of this.#standing.keys()) socket.destroy();
      const message = "The user's vault or services cannot be read, so every request is refused.";
      throw new Refusal('policy_unreadable', message);
    }
    if (this.#rules?.policy === policy) return this.#rules;
    const rules = (this.#rules = new Rules(policy, this.options.sandboxed));
    for (const [socket, permitted] of this.#standing) if (!permitted(rules)) socket.destroy();
    return rules;
  }

  /**
   * For a connection or stream whose messages we do not decide: closes it once it is not permitted, at the
   * latest before its next bytes are passed on.
   */
  watch(
    client: Readable,
    upstream: { destroy(): unknown },
    permitted: (rules: Rules) => boolean,
  ): void {
    if (client.destroyed) return;
    this.#standing.set(client, permitted);
    client.once('close', () => this.#standing.delete(client));
    client.prependListener('data', () => {
      this.#recheck();
      if (client.destroyed) upstream.destroy();
    });
  }

  /** Starts a line of the log. `finish` writes it, once. */
  begin(method: string): { activity: Activity; finish: () => void } {
    const start = performance.now();
    const activity: Activity = {
      time: new Date().toISOString(),
      method,
      host: '',
      port: 0,
      path: null,
      service: null,
      keys: [],
      decision: 'forwarded',
      reason: null,
      status: null,
      bytesSent: 0,
      bytesReceived: 0,
      durationMs: 0,
    };
    let finished = false;
    const finish = () => {
      if (finished) return;
      finished = true;
      activity.durationMs = Math.round(performance.now() - start);
      // Without a host it was no request of the agent's: a password challenge, or noise.
      if (activity.host) this.options.record(activity);
      if (--this.#unfinished === 0) this.#allFinished?.();
    };
    this.#unfinished++;
    return { activity, finish };
  }

  /** Call it once the clients' connections are destroyed. It waits for their lines of the log. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.memory.settle();
    this.dialer.close();
    if (this.#unfinished === 0) return;
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, CLOSING_MS);
      this.#allFinished = () => resolve(clearTimeout(timer));
    });
  }

  #recheck(): void {
    try {
      this.rules();
    } catch {
      // `rules` has closed the connections, and the next request is told why.
    }
  }
}

export function noteRefusal(activity: Activity, { status, reason, target }: Refusal): void {
  activity.decision = status === 403 || status === 429 ? 'denied' : 'failed';
  // A request is counted last, when its head has its credentials, but those were never sent.
  if (status === 429) activity.keys = [];
  activity.reason = reason;
  activity.status = status;
  if (target) [activity.host, activity.port] = [target.host, target.port];
}
