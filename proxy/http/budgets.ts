// Counts each service's requests in a run, and refuses those past its rate or its budget.
import { Refusal } from '../refusal.js';
import type { Service, Target } from '../types.js';

/** A budget never refills, but the user may raise it. Clients sleep for as long as they are told. */
const SPENT_RETRY_SECONDS = 60;

interface Account {
  spent: number;
  /** When the requests of the last period came, from index `first` on. */
  times: number[];
  first: number;
  told: Set<string>;
}

export class Budgets {
  /** By name, so that an edit of the services starts no count again. */
  readonly #accounts = new Map<string, Account>();

  constructor(
    private readonly warn: (line: string) => void,
    private readonly now = () => performance.now(),
  ) {}

  /** Counts one request, or throws. A refused one is not counted. */
  spend({ name, limits }: Service, target: Target): void {
    if (!limits) return;
    const { rate, budget } = limits;
    let account = this.#accounts.get(name);
    if (!account) {
      account = { spent: 0, times: [], first: 0, told: new Set() };
      this.#accounts.set(name, account);
    }
    if (budget !== undefined && account.spent >= budget) {
      const what = `has used its budget of ${budget} request${budget === 1 ? '' : 's'} in this run`;
      const refusal = new Refusal(
        'budget_spent',
        `The service "${name}" ${what}. Waiting does not help: only the user can raise it.`,
        target,
      );
      this.#tell(account, `the service "${name}" ${what}, and gets no more`, 'budget');
      throw Object.assign(refusal, { retryAfter: SPENT_RETRY_SECONDS });
    }
    const waitMs = rate ? waitOrCount(account, rate.count, rate.periodMs, this.now()) : 0;
    if (rate && waitMs > 0) {
      const [what, retryAfter] = [`has reached its rate of ${rate.text}`, Math.ceil(waitMs / 1000)];
      const message = `The service "${name}" ${what}. Try again in ${retryAfter} s.`;
      this.#tell(account, `the service "${name}" ${what}, so the agent was told to wait`, 'rate');
      throw Object.assign(new Refusal('rate_exceeded', message, target), { retryAfter });
    }
    account.spent++;
  }

  #tell({ told }: Account, line: string, field: string): void {
    if (!told.has(line))
      this.warn(`${line}. To raise it, edit its "${field}" in the vault folder's services.yaml`);
    told.add(line);
  }
}

/** The window slides, so no stretch of one period holds more than `count`. */
function waitOrCount(account: Account, count: number, periodMs: number, now: number): number {
  const { times } = account;
  while ((times[account.first] ?? Infinity) <= now - periodMs) account.first++;
  if (times.length - account.first >= count) return (times.at(-count) ?? now) + periodMs - now;
  if (account.first * 2 > times.length) {
    times.splice(0, account.first);
    account.first = 0;
  }
  times.push(now);
  return 0;
}
