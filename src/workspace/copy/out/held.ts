// The agent's changes that the host has not taken.
import { ChannelLost } from '../../../../firewall/copy/channel.js';
import type { Path } from '../../../../firewall/copy/names.js';
import {
  isFile,
  isLink,
  type Print,
  printFrom,
  newHash,
} from '../../../../firewall/copy/prints.js';
import { codeOf, reasonOf } from '../../../errors.js';
import { keptNotice } from '../../wording.js';
import type { Keeper } from '../keeper.js';
import type { Kept } from './kept.js';
import type { Notices } from '../notices.js';
import { Refusal } from './restore.js';
import type { Sides } from '../sides.js';

export const WAITS = 'your own tools may run it';
export const NO_ROOM = 'the disk is nearly full';
const NAMED_SINGLY = 5;

/** Why a change was not carried, as a clause. Nothing if it may work at the next try. */
export function whyNot(error: unknown): string | undefined {
  if (error instanceof Refusal) return error.message;
  const code = codeOf(error) ?? '';
  if (code === 'STALE') return undefined;
  if (code === 'CLASH') return 'your disk takes its name for that of another file';
  if (code === 'ENOTEMPTY' || code === 'EEXIST')
    return 'it holds something that the agent could not remove';
  if (code === 'ENOSPC' || code === 'EDQUOT') return NO_ROOM;
  return `it cannot be written (${reasonOf(error)})`;
}

export class Held {
  readonly #all = new Map<Path, { print: Print | undefined; why: string }>();
  /** The version of each path that was last kept, so that none is kept twice. */
  readonly #saved = new Map<Path, Print>();

  /** Where each path's versions are, in order. Only the first is told of at once. */
  readonly #places = new Map<Path, string[]>();

  constructor(
    private readonly sides: Sides,
    private readonly kept: Kept,
    private readonly notices: Notices,
  ) {}

  hold(path: Path, why: string): void {
    this.#all.set(path, { print: this.sides.copy(path), why });
    if (why === NO_ROOM)
      this.notices.warn(
        "WARNING: your disk is nearly full, so the agent's changes are not being carried. They are safe in the copy",
      );
  }

  /** Why the version that the copy has now is held, if it is. */
  why(path: Path): string | undefined {
    const held = this.#all.get(path);
    if (held && held.print === this.sides.copy(path)) return held.why;
    this.#all.delete(path);
    return undefined;
  }

  /** What waits for the user's yes. */
  waiting(): Path[] {
    return [...this.#all.keys()].filter((path) => this.why(path) === WAITS);
  }

  release(path: Path): void {
    this.#all.delete(path);
  }

  /** Has those that are held for such a reason tried again. */
  retry(isDue: (why: string) => boolean): void {
    for (const [path, { why }] of this.#all) if (isDue(why)) this.#all.delete(path);
  }

  /** Puts the agent's versions where the user can get them, and says so. Gives those that are safe. */
  async keep(keeper: Keeper, reasons: Map<Path, string>): Promise<Set<Path>> {
    const { sides, notices } = this;
    const hasContent = (path: Path) => isFile(sides.copy(path)) || isLink(sides.copy(path));
    const safe = new Set(
      [...reasons.keys()].filter(
        (path) => !hasContent(path) || this.#saved.get(path) === sides.copy(path),
      ),
    );
    const places = new Map<string, Map<Path, string>>();
    await keeper.get(
      [...reasons.keys()].filter((path) => !safe.has(path)),
      async (path, got, bytes) => {
        const hash = newHash();
        const hashed = async function* () {
          for await (const chunk of bytes) yield (hash.update(chunk), chunk);
        };
        try {
          const place = await this.kept.keep(path, hashed(), got.kind === 'l' ? '.link' : '');
          const why = reasons.get(path) ?? '';
          const earlier = this.#places.get(path) ?? [];
          this.#places.set(path, [...earlier, place]);
          if (earlier.length === 0)
            places.set(why, (places.get(why) ?? new Map<Path, string>()).set(path, place));
          this.#saved.set(path, printFrom(got.kind, hash));
          if (this.#saved.get(path) === sides.copy(path)) safe.add(path);
        } catch (error) {
          if (error instanceof ChannelLost) throw error;
        }
      },
    );
    for (const [why, files] of places) {
      if (files.size > NAMED_SINGLY) {
        notices.tell(
          `left as they are, since for each ${why}: ${notices.list(files.keys())}. The agent's versions are in ${this.kept.folder}`,
        );
      } else
        for (const [path, place] of files) notices.tell(keptNotice(notices.name(path), why, place));
    }
    return safe;
  }

  tellOfLaterVersions(): void {
    for (const [path, places] of this.#places) {
      if (places.length > 1)
        this.notices.warn(
          `${places.length} of the agent's versions of ${this.notices.name(path)} were kept in all. The last is ${places.at(-1) ?? ''}`,
        );
    }
  }
}
