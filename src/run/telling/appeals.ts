// The refused hosts of a run, as questions for whoever watches.
import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { isGuarded } from '../../../proxy/policy/addresses.js';
import { HOST_ALIAS, isLoopback } from '../../../proxy/hosts.js';
import type { Problem } from '../../../proxy/types.js';
import type { Desk } from '../../live/desk.js';
import type { Question, Verdict } from '../../live/protocol.js';
import { enablingCommand, hostToAllow } from '../../log/format.js';
import { parseAllowed } from '../../services/allowed.js';
import type { LivePolicy } from '../policy.js';
import { remedy } from './remedy.js';
import type { Unbound, UnboundFinder } from './unbound.js';

const [PATIENCE_MS, WATCHER_CHECK_MS] = [60_000, 250];
/** The agent chooses the hosts, and could bury the user under them. */
const [MOST_OPEN, MOST_NOTIFIED] = [20, 10];

interface Open {
  question: Question;
  unbound: Unbound | undefined;
  /** Each lets one request go on. */
  waiting: Set<() => void>;
}

interface Setting {
  project: string;
  desk: Desk;
  policy: LivePolicy;
  finder: UnboundFinder;
  /** Whether a text is free of the run's secrets. */
  isClean: (text: string) => boolean;
  notifyDesktop: (text: string) => void;
  /** Tells those who watch. */
  announce: (line: string) => void;
}

export class Appeals {
  readonly #open = new Map<string, Open>();
  readonly #declined = new Set<string>();
  readonly #notified = new Set<string>();
  #lastId = 0;

  constructor(private readonly setting: Setting) {}

  get questions(): Question[] {
    return [...this.#open.values()].map(({ question }) => question);
  }

  /** Gives a promise if someone is being asked. With nobody there, the question waits, and the request does not. */
  raise(problem: Problem): Promise<void> | undefined {
    const { desk, finder, isClean, notifyDesktop, announce } = this.setting;
    const { reason, target } = problem;
    if (reason !== 'host_not_allowed' || !target || !isClean(target.host)) return undefined;
    // The user has disabled that host's service, and so has answered.
    if (enablingCommand(problem)) return undefined;
    const [host, unbound] = [hostToAllow(target), finder.find(problem)];
    const topic = unbound?.binding ?? host;
    if (this.#declined.has(topic)) return undefined;
    const isWatched = desk.isWatched;
    if (!isWatched && this.#notified.size < MOST_NOTIFIED && !this.#notified.has(host)) {
      this.#notified.add(host);
      notifyDesktop(`Refused ${host}. To decide, run: agent-vault watch`);
    }
    // A yes would only lead to the next error.
    if (!unbound && (problem.command !== undefined || problem.needsLogin)) {
      announce(
        `${host} needs a login, which allowing it would not lend. For that: ${remedy(problem) ?? ''}`,
      );
      return undefined;
    }
    const open = this.#open.get(topic) ?? this.#pose(topic, host, target.host, unbound);
    return open && isWatched ? this.#wait(open) : undefined;
  }

  answer(id: number, verdict: Verdict): void {
    const { policy, desk, project } = this.setting;
    for (const [topic, { question, unbound, waiting }] of this.#open) {
      if (question.id !== id) continue;
      this.#open.delete(topic);
      if (verdict === 'no') this.#declined.add(topic);
      else if (verdict === 'stored') policy.reread();
      else if (!unbound) policy.grant({ allowed: [parseAllowed(question.host, 'That')] });
      else
        policy.grant({
          bound: [
            {
              ...unbound,
              origin: 'grant',
              files: unbound.files.map((file) => resolve(project, file)),
            },
          ],
        });
      desk.broadcast({ settled: id });
      for (const goOn of waiting) goOn();
    }
  }

  #pose(topic: string, host: string, name: string, unbound: Unbound | undefined): Open | undefined {
    if (this.#open.size >= MOST_OPEN) return undefined;
    const isNear =
      name === HOST_ALIAS || isLoopback(name) || (isIP(name) !== 0 && isGuarded(name, []));
    const question = {
      id: ++this.#lastId,
      host,
      secret: unbound && {
        binding: unbound.binding,
        variable: unbound.variable,
        files: unbound.files,
      },
      warning: unbound?.warning ?? (isNear ? 'that is your own machine or network' : undefined),
    };
    const open = { question, unbound, waiting: new Set<() => void>() };
    this.#open.set(topic, open);
    this.setting.desk.broadcast({ question });
    return open;
  }

  #wait({ waiting }: Open): Promise<void> {
    const until = performance.now() + PATIENCE_MS;
    return new Promise((done) => {
      const timer = setInterval(() => {
        if (performance.now() >= until || !this.setting.desk.isWatched) goOn();
      }, WATCHER_CHECK_MS).unref();
      const goOn = () => {
        clearInterval(timer);
        waiting.delete(goOn);
        done();
      };
      waiting.add(goOn);
    });
  }
}
