// The refs that the agent changed: whether the host could take each, and the objects for those.
import { ChannelLost } from '../../../../firewall/copy/channel.js';
import { fold, pathOf } from '../../../../firewall/copy/names.js';
import { present } from '../../../../firewall/git/objects.js';
import {
  objectsIn,
  type Refs,
  type Repository,
  UPSTREAM,
} from '../../../../firewall/git/repository.js';
import { printable } from '../../../cli/terminal.js';
import { reasonOf } from '../../../errors.js';
import type { Keeper } from '../../copy/keeper.js';
import { foldsNames } from '../../soundness.js';
import { isWellFormed, REMOTE } from '../decide.js';
import type { Transfer } from '../transfer.js';

/** When a pack is refused, up to so many refs are each tried alone. */
export const TRIED_SINGLY = 20;

export class Fetcher {
  /** The commits that the agent made. */
  readonly made = new Set<string>();
  /** Objects that the host's git refused, and why, so that each is tried once. */
  readonly refused = new Map<string, string>();

  constructor(
    private readonly repository: Repository,
    private readonly transfer: Transfer,
    private readonly started: number,
  ) {}

  /** `had` are objects that both sides are known to have had. Gives `refusal` for `decideRefs`. */
  async fetch(
    keeper: Keeper,
    { agreed, host, copy }: Record<'agreed' | 'host' | 'copy', Refs>,
    had: string[],
  ) {
    const changed = [...copy].filter(
      ([name, value]) => value !== agreed.get(name) && value !== host.get(name),
    );
    const refusal = await this.#judge(host, copy, changed.length > 0);
    const tips = (isWanted: (name: string) => boolean) =>
      objectsIn(
        changed
          .filter(([name]) => isWanted(name) && refusal(name) === undefined)
          .map(([, value]) => value),
      );
    const wants = tips(() => true);
    if (wants.length === 0) return refusal;
    const haves = [...objectsIn(host.values()), ...(await present(this.repository.git, had))];
    await this.#fetch(keeper, wants, haves);
    await this.#noteMade(
      tips((name) => !name.startsWith(REMOTE)),
      tips((name) => name.startsWith(REMOTE)),
    );
    return refusal;
  }

  async #judge(host: Refs, copy: Refs, anyIsNew: boolean) {
    const { git, common } = this.repository;
    const remotes = anyIsNew ? await git.lines(['remote']) : [];
    const names = anyIsNew && foldsNames(common) ? [...host.keys()] : [];
    const taken = new Map(names.map((name) => [fold(pathOf(name)), name]));
    const hasBranches = [...copy.keys()].some((name) => name.startsWith('refs/heads/'));
    return (name: string): string | undefined => {
      const value = copy.get(name);
      const isUpstream = name.startsWith(UPSTREAM);
      if (!isWellFormed(name, value))
        return isUpstream ? '' : 'its name is not one that can be carried';
      const isOfUsersRemote = remotes.some((remote) => name.startsWith(`${REMOTE}${remote}/`));
      if (name.startsWith(REMOTE) && !(value && isOfUsersRemote)) return '';
      if (value === undefined)
        return hasBranches ? undefined : 'the copy has lost all its branches';
      if (isUpstream && ![...remotes, '.'].includes(value.split(' ')[0] ?? ''))
        return 'its remote is not one of yours';
      const twin = taken.get(fold(pathOf(name)));
      if (twin && twin !== name && copy.has(twin))
        return 'your disk takes its name for that of another';
      return this.refused.get(value);
    };
  }

  async #fetch(keeper: Keeper, wants: string[], haves: string[]): Promise<void> {
    try {
      await this.transfer.fetch(keeper, { wants, haves });
    } catch (error) {
      if (error instanceof ChannelLost) throw error;
      for (const one of wants) {
        if (wants.length > 1 && wants.length <= TRIED_SINGLY)
          await this.#fetch(keeper, [one], haves);
        else this.refused.set(one, `your git refused it (${printable(reasonOf(error))})`);
      }
    }
  }

  /** A commit that a remote has too was pulled, unless it is new. */
  async #noteMade(tips: string[], remote: string[]): Promise<void> {
    if (tips.length === 0) return;
    const note = async (flags: string[], revisions: string[]) => {
      const list = ['rev-list', ...flags, '--stdin', '--not', '--all'];
      for (const commit of await this.repository.git.lines(list, `${revisions.join('\n')}\n`))
        this.made.add(commit);
    };
    await note([], [...tips, ...remote.map((tip) => `^${tip}`)]);
    if (remote.length > 0) await note([`--since=${Math.floor(this.started / 1000)}`], tips);
  }
}
