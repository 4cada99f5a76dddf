// Carries the agent's changes to the host.
import type { Stats } from 'node:fs';
import { join } from 'node:path';
import { ChannelLost } from '../../../../firewall/copy/channel.js';
import { type Path, textOf } from '../../../../firewall/copy/names.js';
import {
  FOLDER,
  isFile,
  isLink,
  newHash,
  type Print,
  printFrom,
  printOf,
  sameContent,
} from '../../../../firewall/copy/prints.js';
import { CHUNK, pacer } from '../../../../firewall/copy/reading.js';
import type { Got } from '../../../../firewall/copy/requests.js';
import { Obstacle, type TreeWriter } from '../../../../firewall/copy/writer.js';
import type { History } from '../../history/history.js';
import { isMaskedByMount } from '../../mount/journal.js';
import { Room } from '../../room.js';
import { type Keeper, whole } from '../keeper.js';
import type { Agreed } from '../ledger.js';
import { isDisposable, Refusal, type Restorer } from './restore.js';
import { MASKABLE, type Screen } from '../in/screen.js';
import type { CopySetting } from '../setting.js';
import type { Sides } from '../sides.js';
import type { Saves } from './saves.js';
import { traitsFor } from './traits.js';

export interface OutwardParts {
  setting: Pick<CopySetting, 'project' | 'vaultDir'>;
  sides: Sides;
  writer: TreeWriter;
  history: History;
  restorer: Restorer;
  screen: Screen;
  /** Whether only the very version that was listed may be carried, since the user was shown that. */
  isExact: (path: Path) => boolean;
  saves: Saves;
}

const LONGEST_LINK = 4096;
const NOTHING = Buffer.alloc(0);

export class Outward {
  readonly #room: Room;
  readonly #pace = pacer();

  constructor(private readonly parts: OutwardParts) {
    this.#room = new Room(parts.setting.project);
  }

  /** Gives what went wrong for each path that was not carried. */
  async carry(keeper: Keeper, paths: Path[]): Promise<Map<Path, unknown>> {
    const { sides } = this.parts;
    const failed = new Map<Path, unknown>(
      paths.sort().map((path) => [path, new Obstacle('STALE')]),
    );
    const attempt = async (path: Path, carry: () => Promise<void>) => {
      try {
        await carry();
        failed.delete(path);
      } catch (error) {
        if (error instanceof ChannelLost) throw error;
        failed.set(path, error);
      }
      sides.ledger.save();
      await this.#pace();
    };
    const gone = paths.filter((path) => !sides.copy(path));
    const folders = paths.filter((path) => sides.copy(path) === FOLDER);
    const files = paths.filter((path) => isFile(sides.copy(path)) || isLink(sides.copy(path)));
    for (const path of gone.reverse()) await attempt(path, () => this.#remove(path));
    for (const path of folders) await attempt(path, () => this.#makeFolder(path));
    await keeper.get(files, (path, got, bytes) =>
      attempt(path, () =>
        got.kind === 'l' ? this.#link(path, got, bytes) : this.#file(path, got, bytes),
      ),
    );
    return failed;
  }

  async #remove(path: Path): Promise<void> {
    const { sides, writer } = this.parts;
    const mask = this.#maskWithout(path);
    for (const child of [...(sides.tree.entries.get(path)?.children ?? [])]) {
      // The agent could not see this one, and it would keep a build's folder from going.
      const agreed = sides.agreed(child);
      if (agreed?.hidden !== 'withheld' || !isDisposable(child, false)) continue;
      if ((await sides.tree.printAt(child)) !== agreed.host) continue;
      await this.#change(child, {}, undefined, (expected) => writer.remove(child, expected));
    }
    await this.#change(path, { mask }, undefined, (expected) => writer.remove(path, expected));
  }

  async #makeFolder(path: Path): Promise<void> {
    const mask = this.#maskWithout(path);
    this.#room.take(0);
    await this.#change(path, { copy: FOLDER, mask }, FOLDER, (expected) => {
      this.parts.writer.makeFolder(path, expected);
      return FOLDER;
    });
  }

  async #link(path: Path, got: Got, bytes: AsyncIterable<Buffer>): Promise<void> {
    const target = await whole(got, bytes, LONGEST_LINK);
    if (!target?.length || target.includes(0))
      throw new Refusal('it is no link that a disk can hold');
    const agreed = {
      copy: this.#listed(path, printOf('l', target)),
      mask: this.#maskWithout(path),
    };
    this.#room.take(0);
    await this.#change(
      path,
      agreed,
      agreed.copy,
      (expected) => this.parts.writer.makeLink(path, expected, target),
      target,
    );
  }

  async #file(path: Path, got: Got, bytes: AsyncIterable<Buffer>): Promise<void> {
    const { sides, writer, restorer, history, saves, screen } = this.parts;
    const { mask, copy: was, host } = this.#changeable(path);
    this.#room.take(got.size);
    const content =
      mask || got.size <= CHUNK ? await whole(got, bytes, mask ? MASKABLE : CHUNK) : undefined;
    const restored = mask && restorer.restore(path, mask, content);
    const own = content ? this.#brought(path, restored?.bytes ?? content, restored?.mask) : [];
    const draft = await history.turns.take(() => writer.draft(path));
    try {
      const hash = newHash();
      for await (const chunk of content ? [restored?.bytes ?? content] : bytes) {
        hash.update(chunk);
        draft.write(chunk);
      }
      const print = printFrom(got.kind, hash);
      const copy = this.#listed(path, content && restored ? printOf(got.kind, content) : print);
      const change = {
        flipped: was?.[0] !== got.kind,
        isSecret: (restored?.mask?.findings.length ?? 0) > 0,
        isSameContent: sameContent(host, print),
      };
      const commit = (expected: Print | undefined, old: Stats | undefined) =>
        draft.commit(expected, print, traitsFor(got, old, change));
      await this.#change(path, { copy, mask: restored?.mask }, print, commit, content);
    } finally {
      draft.discard();
    }
    screen.written.note(screen.absolute(path), own);
    if (restored) saves.restored.set(path, restored.foreign);
    else if (!host && content && sides.ledger.masked.size > 0) saves.noteNew(path, content);
  }

  /** What the agent has put in a file that a later run would take for a secret. */
  #brought(path: Path, bytes: Buffer, mask: Agreed['mask']): string[] {
    const { screen, restorer } = this.parts;
    const standing = screen.standingOf(path);
    const detects = standing === 'usual' || screen.searches(path, bytes.length);
    const now = detects ? screen.detect(path, bytes) : undefined;
    const before = now && restorer.original(path);
    return before
      ? screen.written.broughtTo(screen.absolute(path), now, before, mask?.findings)
      : [];
  }

  /** A file that is still being written has moved on since it was listed. */
  #listed(path: Path, print: Print): Print {
    const { sides, isExact } = this.parts;
    if (print !== sides.copy(path) && isExact(path))
      throw new Refusal('it changed after you were asked');
    return print;
  }

  #changeable(path: Path): Agreed {
    const { sides, setting } = this.parts;
    const agreed = sides.agreed(path) ?? {};
    if (agreed.hidden && agreed.host !== FOLDER)
      throw new Refusal('the agent was not shown what is in it');
    if (agreed.mask && isMaskedByMount(setting.vaultDir, join(setting.project, textOf(path))))
      throw new Refusal('replacing it would lift its mask in a run that mounts the project');
    return agreed;
  }

  /** What is remembered of a masked file that is no longer a file. Throws if it may not go. */
  #maskWithout(path: Path): Agreed['mask'] {
    const { mask } = this.#changeable(path);
    return mask && this.parts.restorer.restore(path, mask, NOTHING, true).mask;
  }

  /** Saves what is there, makes the change, and notes it. `shown` is the agent's version. */
  async #change(
    path: Path,
    agreed: Agreed,
    intended: Print | undefined,
    make: (expected: Print | undefined, old: Stats | undefined) => Print | undefined,
    shown?: Buffer,
  ): Promise<void> {
    const { sides, writer, history, restorer, screen } = this.parts;
    const { mask, hidden } = sides.agreed(path) ?? {};
    const shownBefore = () =>
      hidden ? NOTHING : mask?.findings.length ? restorer.shown(path, mask) : undefined;
    const expected = sides.host(path);
    const host = await history.change(
      { path, expected, intended, shown, shownBefore, masked: Boolean(agreed.mask) },
      writer,
      (old) => make(expected, old),
    );
    sides.agree(path, { ...agreed, host });
    if (!isFile(host)) screen.written.note(screen.absolute(path), []);
  }
}
