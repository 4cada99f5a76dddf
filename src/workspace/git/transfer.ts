// Objects on their way between the two repositories.
import * as v from 'valibot';
import type { Path } from '../../../firewall/copy/names.js';
import {
  contentsOf,
  hasLfs,
  isPartial,
  LFS_OBJECT,
  lfsIn,
  packOf,
  present,
  type Range,
  readLfs,
  takePack,
  writeLfs,
} from '../../../firewall/git/objects.js';
import type { Repository } from '../../../firewall/git/repository.js';
import type { Keeper } from '../copy/keeper.js';
import { HoldsSecret, type Knowledge } from '../copy/in/knowledge.js';
import { Room } from '../room.js';

/** Old histories have such modes, and `git fsck` passes them. */
const STRICT = '--strict=zeroPaddedFilemode=ignore';
export const LFS_OBJECTS = v.array(v.pipe(v.string(), v.regex(LFS_OBJECT)));

export class Transfer {
  readonly #room: Room;

  constructor(
    private readonly repository: Repository,
    private readonly at: Path,
    private readonly knowledge: Knowledge,
  ) {
    this.#room = new Room(repository.common);
  }

  /** Throws unless the host now has all that `wants` reach, checked, and with its LFS files. */
  async fetch(keeper: Keeper, range: Range): Promise<void> {
    const { repository, at } = this;
    const { git } = repository;
    if (range.wants.every((object) => range.haves.includes(object))) return;
    // In a partial clone a tree may name a blob that only the remote has, which --strict would refuse.
    const partial = await isPartial(git);
    await keeper.download('gitPack', { at, ...range }, (pack) =>
      takePack(git, this.#room.within(pack), [partial ? '--fsck-objects' : STRICT]),
    );
    const connected = [
      'rev-list',
      '--objects',
      '--quiet',
      ...(partial ? ['--missing=allow-promisor'] : []),
    ];
    await git.run([...connected, '--stdin', '--not', '--all'], `${range.wants.join('\n')}\n`);
    if ((await present(git, range.wants)).length < new Set(range.wants).size)
      throw new Error('an object is missing');
    for (const id of await keeper.ask('gitLfsIn', { at, ...range }, LFS_OBJECTS)) {
      if (!hasLfs(repository, id))
        await keeper.download('gitLfs', { at, id }, (bytes) =>
          writeLfs(repository, id, this.#room.within(bytes)),
        );
    }
  }

  /** `branches` are given for the first copy, which gets the LFS files of their newest commits alone. */
  async send(keeper: Keeper, range: Range, branches?: string[]): Promise<void> {
    const { repository, at, knowledge } = this;
    if (range.wants.every((object) => range.haves.includes(object))) return;
    await keeper.ask('gitTakePack', { at }, undefined, packOf(repository.git, range));
    const ids = await (branches
      ? lfsIn(repository, { wants: branches, haves: [] }, ['--no-walk'])
      : lfsIn(repository, range));
    for (const id of ids) {
      await keeper
        .ask('gitTakeLfs', { at, id }, undefined, knowledge.screen(readLfs(repository, id)))
        .catch((error: unknown) => {
          if (!(error instanceof HoldsSecret)) throw error;
        });
    }
  }

  /** Whether the user has committed a secret that the agent could not read before. */
  async holdsSecret(range: Range): Promise<boolean> {
    const { knowledge } = this;
    if (knowledge.isEmpty || range.wants.every((object) => range.haves.includes(object)))
      return false;
    const chunks = knowledge.screen(contentsOf(this.repository.git, range), (bytes) =>
      knowledge.holdsUncommitted(bytes),
    );
    try {
      while (!(await chunks.next()).done);
      return false;
    } catch (error) {
      if (error instanceof HoldsSecret) return true;
      throw error;
    }
  }
}
