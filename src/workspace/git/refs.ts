// Keeps one of the user's repositories and the copy's in step.
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { ChannelLost } from '../../../firewall/copy/channel.js';
import { isUnder, type Path } from '../../../firewall/copy/names.js';
import type { Setup } from '../../../firewall/copy/requests.js';
import {
  HEAD,
  headOf,
  type Move,
  OBJECT,
  objectsIn,
  type Refs,
  type RefState,
  type Repository,
  UPSTREAM,
} from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { reasonOf } from '../../errors.js';
import type { Keeper } from '../copy/keeper.js';
import type { Knowledge } from '../copy/in/knowledge.js';
import type { Ledger } from '../copy/ledger.js';
import type { Notices } from '../copy/notices.js';
import type { CopySetting } from '../copy/setting.js';
import type { History } from '../history/history.js';
import { decideRefs } from './decide.js';
import { giveBack } from './host.js';
import { Incoming, TRIED_SINGLY } from './incoming.js';
import { SetupSender } from './setup.js';
import { Shelf } from './shelf.js';
import { Transfer } from './transfer.js';
import { Unarrived } from './unarrived.js';

export interface GitParts {
  setting: CopySetting;
  ledger: Ledger;
  knowledge: Knowledge;
  history: History;
  notices: Notices;
  /** The agent's changes to what the host would run, which have not been carried. */
  waiting: () => Path[];
}

const MOST_REFS = 200_000;
const PAIRS = v.pipe(v.array(v.tuple([v.string(), v.string()])), v.maxLength(MOST_REFS));
export const STATE = v.object({ refs: PAIRS, pinned: v.array(v.string()) });
/** While a repository is being removed, its refs go before the rest does. */
const BEFORE_DELETING_MS = 150;

export class RefCarrier {
  readonly transfer: Transfer;
  readonly shelf: Shelf;
  /** Why each of the agent's changes is not on the host, as of the last look. */
  held = new Map<string, string>();
  /** Some of those have commits that are not under refs/agent-vault/ either. */
  unshelved = false;
  readonly incoming: Incoming;
  readonly unarrived: Unarrived;
  /** The user's commits that hold a secret. */
  readonly #withheld = new Set<string>();
  readonly #setup: SetupSender;
  #copy: Refs = new Map();

  constructor(
    readonly repository: Repository,
    readonly at: Path,
    private readonly parts: GitParts,
  ) {
    this.transfer = new Transfer(repository, at, parts.knowledge);
    this.incoming = new Incoming(repository, this.transfer, parts.history.run.started);
    this.unarrived = new Unarrived(repository.git, at, parts.ledger);
    this.shelf = new Shelf(repository, at, parts);
    this.#setup = new SetupSender(repository, parts.setting.project, parts.setting.root);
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
    const { at, repository } = this;
    const { ledger, knowledge } = this.parts;
    const signature = repository.signature();
    const [host, format] = await Promise.all([
      repository.state(),
      repository.git.lines(['rev-parse', '--show-object-format']),
    ]);
    const branch = host.refs.get(HEAD) ?? '';
    const create = {
      format: format.join(),
      head: OBJECT.test(branch) ? 'refs/heads/main' : branch,
    };
    if (!(await keeper.ask('gitOpen', { at, create, adopt: false }, v.boolean()))) return false;
    const setup = await this.#setup.settings(knowledge.full);
    const moves: Move[] = [];
    for (const [name, to] of host.refs) {
      const [remote = '', merge = ''] = to.split(' ');
      const key = `branch.${name.slice(UPSTREAM.length)}`;
      if (name.startsWith(UPSTREAM))
        setup.config.push([`${key}.remote`, [remote]], [`${key}.merge`, [merge]]);
      else if (to !== create.head)
        moves.push({ name, from: name === HEAD ? create.head : undefined, to });
    }
    await keeper.ask('gitSetup', { at, ...setup });
    const branches = [...host.refs]
      .filter(([name]) => name === HEAD || name.startsWith('refs/heads/'))
      .map(([, value]) => value);
    await this.transfer.send(
      keeper,
      { wants: objectsIn(host.refs.values()), haves: [] },
      objectsIn(branches),
    );
    const failed = new Map(await keeper.ask('gitMove', { at, moves }, PAIRS));
    for (const [name, value] of host.refs) if (!failed.has(name)) ledger.setRef(at, name, value);
    await this.#sendSetup(keeper, await this.#setup.skips(this.#hidden(), this.unarrived.marked));
    this.#noteSettled(signature, host.refs);
    return true;
  }

  /** Gives whether it should be tried again soon. `final` carries nothing in. */
  async carry(keeper: Keeper, final: boolean): Promise<boolean> {
    const { at, repository } = this;
    const { ledger, history, knowledge } = this.parts;
    const signature = repository.signature();
    const [host, copy] = await Promise.all([
      repository.state(ledger.refs(at).keys()),
      this.#copyState(keeper),
    ]);
    this.#copy = copy.refs;
    const agreed = ledger.refs(at);
    const refusal = await this.incoming.fetch(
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
      (object) => !this.incoming.refused.has(object),
    );
    this.unshelved = [...this.held.keys()].some(
      (name) => OBJECT.test(copy.refs.get(name) ?? '') && !this.shelf.has(name),
    );
    if (steps.out.length > 0 || shelved) giveBack(repository);
    ledger.save();
    if (final) return failed.size > 0;

    await this.#sendSetup(keeper, await this.#setup.settings(knowledge.full));
    const again = await this.#carryIn(keeper, steps.in, copy);
    await this.#sendSetup(keeper, await this.#setup.skips(this.#hidden(), this.unarrived.marked));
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

  async #carryIn(keeper: Keeper, due: Move[], copy: RefState): Promise<boolean> {
    const { ledger, notices } = this.parts;
    const haves = [...objectsIn(copy.refs.values()), ...this.had];
    const wants = objectsIn(due.map(({ to }) => to)).filter(
      (object) => !this.#withheld.has(object),
    );
    // What was committed before the run is history, as it is for a new copy.
    if (ledger.filled && (await this.transfer.holdsSecret({ wants, haves }))) {
      for (const object of wants)
        if (
          wants.length > TRIED_SINGLY ||
          (await this.transfer.holdsSecret({ wants: [object], haves }))
        )
          this.#withheld.add(object);
    }
    const withheld = due.filter(({ to }) => this.#withheld.has(to ?? '')).map(({ name }) => name);
    for (const name of withheld)
      notices.tell(
        `WARNING: what you added to ${this.shelf.describe(name)} holds a secret, so the copy does not get it. A later run would, since the agent can read all of git's history. Take the secret out of those commits first`,
      );
    const moves = due.filter(
      ({ name, to }) => !withheld.includes(name) && !withheld.includes(to ?? ''),
    );
    const failed = await tried(moves, async () => {
      await this.transfer.send(keeper, { wants: objectsIn(moves.map(({ to }) => to)), haves });
      return new Map(await keeper.ask('gitMove', { at: this.at, moves }, PAIRS));
    });
    for (const { name, to } of moves) if (!failed.has(name)) ledger.setRef(this.at, name, to);
    ledger.save();
    return failed.size > 0;
  }

  async #sendSetup(keeper: Keeper, setup: Setup): Promise<void> {
    if (Object.values(setup).some((list: unknown[]) => list.length > 0))
      await keeper.ask('gitSetup', { at: this.at, ...setup });
  }

  #hidden(): Path[] {
    const { at } = this;
    return [...this.parts.ledger.hidden]
      .filter((path) => isUnder(path, at))
      .map((path) => path.slice(at ? at.length + 1 : 0));
  }
}

/** All of the moves fail together when the index is locked. */
async function tried(
  moves: Move[],
  move: () => Promise<Map<string, string>>,
): Promise<Map<string, string>> {
  try {
    return moves.length > 0 ? await move() : new Map();
  } catch (error) {
    if (error instanceof ChannelLost) throw error;
    return new Map(moves.map(({ name }) => [name, printable(reasonOf(error))]));
  }
}
