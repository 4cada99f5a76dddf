// Keeps one of the user's repositories and the copy's in step.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Path } from '../../../firewall/copy/names.js';
import {
  headOf,
  OBJECT,
  objectsIn,
  type Refs,
  type RefState,
  type Repository,
} from '../../../firewall/git/repository.js';
import type { Keeper } from '../copy/keeper.js';
import type { Knowledge } from '../copy/in/knowledge.js';
import type { Ledger } from '../copy/ledger.js';
import type { Notices } from '../copy/notices.js';
import type { CopySetting } from '../copy/setting.js';
import type { History } from '../history/history.js';
import { decideRefs } from './decide.js';
import { giveBack } from './host.js';
import { Feeder } from './in/feeder.js';
import { STATE, tried } from './moves.js';
import { Fetcher } from './out/fetcher.js';
import { Shelf } from './out/shelf.js';
import { Transfer } from './transfer.js';
import { Unarrived } from './out/unarrived.js';

export interface GitParts {
  setting: CopySetting;
  ledger: Ledger;
  knowledge: Knowledge;
  history: History;
  notices: Notices;
  /** The agent's changes to what the host would run, which have not been carried. */
  waiting: () => Path[];
}

/** While a repository is being removed, its refs go before the rest does. */
const BEFORE_DELETING_MS = 150;

export class RefCarrier {
  readonly transfer: Transfer;
  readonly shelf: Shelf;
  /** Why each of the agent's changes is not on the host, as of the last look. */
  held = new Map<string, string>();
  /** Some of those have commits that are not under refs/agent-vault/ either. */
  unshelved = false;
  readonly fetcher: Fetcher;
  readonly unarrived: Unarrived;
  readonly #feeder: Feeder;
  #copy: Refs = new Map();

  constructor(
    readonly repository: Repository,
    readonly at: Path,
    private readonly parts: GitParts,
  ) {
    this.transfer = new Transfer(repository, at, parts.knowledge);
    this.fetcher = new Fetcher(repository, this.transfer, parts.history.run.started);
    this.unarrived = new Unarrived(repository.git, at, parts.ledger);
    this.shelf = new Shelf(repository, at, parts);
    this.#feeder = new Feeder(this, parts);
  }

  get isSeeded(): boolean {
    return this.parts.ledger.repositories.has(this.at);
  }

  /** Objects that both sides have had. */
  get had(): string[] {
    return [...objectsIn(this.parts.ledger.refs(this.at).values()), ...this.shelf.objects];
  }

  /** Nothing has changed on the host since the copy last had all of it. */
  get isSettled(): boolean {
    return this.parts.ledger.settled.get(this.at) === this.repository.signature();
  }

  #noteSettled(signature: string, host: Refs): void {
    const [{ ledger }, agreed] = [this.parts, this.parts.ledger.refs(this.at)];
    const isAlike =
      host.size === agreed.size && [...host].every(([name, value]) => agreed.get(name) === value);
    if (isAlike) ledger.settled.set(this.at, signature);
  }

  /** The commit whose files the agent can read from its own git. */
  async readable(): Promise<string | undefined> {
    const agreed = this.parts.ledger.refs(this.at);
    if (this.isSettled) return headOf(agreed);
    const head = headOf((await this.repository.state()).refs);
    return !this.parts.ledger.filled || [...agreed.values()].includes(head ?? '')
      ? head
      : headOf(agreed);
  }

  /** Makes the copy's repository. Gives false if the agent has one of its own in the place. */
  async seed(keeper: Keeper): Promise<boolean> {
    const { repository } = this;
    const signature = repository.signature();
    const [host, format] = await Promise.all([
      repository.state(),
      repository.git.lines(['rev-parse', '--show-object-format']),
    ]);
    if (!(await this.#feeder.seed(keeper, host, format.join()))) return false;
    this.#noteSettled(signature, host.refs);
    return true;
  }

  /** Gives whether it should be tried again soon. `final` carries nothing in. */
  async carry(keeper: Keeper, final: boolean): Promise<boolean> {
    const { at, repository } = this;
    const { ledger, history } = this.parts;
    const signature = repository.signature();
    const [host, copy] = await Promise.all([
      repository.state(ledger.refs(at).keys()),
      this.#copyState(keeper),
    ]);
    this.#copy = copy.refs;
    const agreed = ledger.refs(at);
    const refusal = await this.fetcher.fetch(
      keeper,
      { agreed, host: host.refs, copy: copy.refs },
      this.had,
    );
    const isAncestor = async (older: string, newer: string) =>
      (await repository.git
        .ask(['merge-base', '--is-ancestor', older, newer])
        .catch(() => undefined)) !== undefined;
    const steps = await decideRefs(agreed, host, copy, refusal, isAncestor);
    if (!final && steps.out.some(({ to }) => to === undefined)) {
      await sleep(BEFORE_DELETING_MS);
      if ([...(await this.#copyState(keeper)).refs].join() !== [...copy.refs].join()) return true;
    }
    for (const { name, to } of steps.agreed) ledger.setRef(at, name, to);

    const failed = await history.moveRefs(at, steps.out, () =>
      tried(steps.out, () => repository.move(steps.out)),
    );
    for (const { name, to } of steps.out.filter((move) => !failed.has(move.name)))
      ledger.setRef(at, name, to);
    const waiting = steps.out.length > 0 ? this.parts.waiting() : [];
    if (waiting.length > 0)
      await this.unarrived.mark(
        waiting,
        headOf(host.refs),
        headOf((await repository.state()).refs),
      );
    this.held = new Map([...steps.held, ...(final ? failed : [])]);
    const shelved = await this.shelf.hold(
      this.held,
      { host: host.refs, copy: copy.refs },
      (object) => !this.fetcher.refused.has(object),
    );
    this.unshelved = [...this.held.keys()].some(
      (name) => OBJECT.test(copy.refs.get(name) ?? '') && !this.shelf.has(name),
    );
    if (steps.out.length > 0 || shelved) giveBack(repository);
    ledger.save();
    if (final) return failed.size > 0;

    const again = await this.#feeder.update(keeper, steps.in, copy);
    this.#noteSettled(signature, host.refs);
    return again || failed.size > 0;
  }

  /** The agent's refs that were not carried are on the shelf, so the next run may give it the user's. */
  yieldToHost(): void {
    if (this.held.size > 0) this.parts.ledger.settled.delete(this.at);
    for (const name of this.held.keys())
      this.parts.ledger.setRef(this.at, name, this.#copy.get(name));
  }

  async #copyState(keeper: Keeper): Promise<RefState> {
    const { refs, pinned } = await keeper.ask('gitState', { at: this.at }, STATE);
    return { refs: new Map(refs), pinned };
  }
}
