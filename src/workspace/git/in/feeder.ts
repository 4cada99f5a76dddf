// Gives the copy's repository what the user's has: its refs, its objects and its set-up.
import * as v from 'valibot';
import { isUnder, within } from '../../../../firewall/copy/names.js';
import type { Setup } from '../../../../firewall/copy/requests.js';
import {
  HEAD,
  type Move,
  OBJECT,
  objectsIn,
  type RefState,
  UPSTREAM,
} from '../../../../firewall/git/repository.js';
import type { Keeper } from '../../copy/keeper.js';
import { TRIED_SINGLY } from '../out/fetcher.js';
import { SetupSender } from './setup.js';
import { PAIRS, tried } from '../moves.js';
import type { GitParts, RefCarrier } from '../refs.js';

export class Feeder {
  /** The user's commits that hold a secret. */
  readonly #withheld = new Set<string>();
  readonly #setup: SetupSender;

  constructor(
    private readonly carrier: RefCarrier,
    private readonly parts: GitParts,
  ) {
    const { ledger, setting } = parts;
    const given = ledger.given.get(carrier.at) ?? { config: [], files: [], skipped: [] };
    ledger.given.set(carrier.at, given);
    this.#setup = new SetupSender(carrier.repository, setting.project, setting.root, given);
  }

  /** Makes the repository. Gives false if the agent has one of its own in the place. */
  async seed(keeper: Keeper, host: RefState, format: string): Promise<boolean> {
    const { at, transfer } = this.carrier;
    const { ledger, knowledge } = this.parts;
    const branch = host.refs.get(HEAD) ?? '';
    const create = {
      format,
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
    await transfer.send(
      keeper,
      { wants: objectsIn(host.refs.values()), haves: [] },
      objectsIn(branches),
    );
    const failed = new Map(await keeper.ask('gitMove', { at, moves }, PAIRS));
    for (const [name, value] of host.refs) if (!failed.has(name)) ledger.setRef(at, name, value);
    await this.#sendSkips(keeper);
    return true;
  }

  /** Gives whether it should be tried again soon. */
  async update(keeper: Keeper, due: Move[], copy: RefState): Promise<boolean> {
    await this.#sendSetup(keeper, await this.#setup.settings(this.parts.knowledge.full));
    const again = await this.#move(keeper, due, copy);
    await this.#sendSkips(keeper);
    return again;
  }

  async #move(keeper: Keeper, due: Move[], copy: RefState): Promise<boolean> {
    const { at, transfer, shelf, had } = this.carrier;
    const { ledger, notices } = this.parts;
    const haves = [...objectsIn(copy.refs.values()), ...had];
    const wants = objectsIn(due.map(({ to }) => to)).filter(
      (object) => !this.#withheld.has(object),
    );
    // What was committed before the run is history, as it is for a new copy.
    if (ledger.filled && (await transfer.holdsSecret({ wants, haves }))) {
      for (const object of wants)
        if (wants.length > TRIED_SINGLY || (await transfer.holdsSecret({ wants: [object], haves })))
          this.#withheld.add(object);
    }
    const withheld = due.filter(({ to }) => this.#withheld.has(to ?? '')).map(({ name }) => name);
    for (const name of withheld)
      notices.tell(
        `WARNING: what you added to ${shelf.describe(name)} holds a secret, so the copy does not get it. A later run would, since the agent can read all of git's history. Take the secret out of those commits first`,
      );
    const moves = due.filter(
      ({ name, to }) => !withheld.includes(name) && !withheld.includes(to ?? ''),
    );
    const failed = await tried(moves, async () => {
      await transfer.send(keeper, { wants: objectsIn(moves.map(({ to }) => to)), haves });
      return new Map(await keeper.ask('gitMove', { at, moves }, PAIRS));
    });
    for (const { name, to } of moves) if (!failed.has(name)) ledger.setRef(at, name, to);
    ledger.save();
    return failed.size > 0;
  }

  async #sendSetup(keeper: Keeper, setup: Setup): Promise<void> {
    if (Object.values(setup).some((list: unknown[]) => list.length > 0))
      await keeper.ask('gitSetup', { at: this.carrier.at, ...setup });
  }

  async #sendSkips(keeper: Keeper): Promise<void> {
    const { at, unarrived } = this.carrier;
    const hidden = [...this.parts.ledger.hidden]
      .filter((path) => isUnder(path, at))
      .map((path) => within(at, path));
    await this.#sendSetup(keeper, await this.#setup.skips(hidden, unarrived.marked));
  }
}
