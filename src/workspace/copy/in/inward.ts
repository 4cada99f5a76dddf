// Carries the user's changes into the copy, masked.
import { readlinkSync } from 'node:fs';
import { ChannelLost } from '../../../../firewall/copy/channel.js';
import { isRacy } from '../../../../firewall/copy/entries.js';
import { onDisk, type Path, textOf } from '../../../../firewall/copy/names.js';
import {
  FOLDER,
  isLink,
  kindOf,
  newHash,
  type Print,
  printFrom,
  printOf,
} from '../../../../firewall/copy/prints.js';
import {
  CHUNK,
  isReachable,
  openFile,
  type OpenFile,
  pacer,
} from '../../../../firewall/copy/reading.js';
import type { Put } from '../../../../firewall/copy/requests.js';
import { attempt } from '../../../files/disk.js';
import type { ReadableFiles } from '../../git/readable.js';
import { maskOf } from '../../secrets/inspect.js';
import type { Keeper, Send } from '../keeper.js';
import { HoldsSecret, type Knowledge } from './knowledge.js';
import type { Agreed } from '../ledger.js';
import { MASKABLE, type Screen } from './screen.js';
import { type Read, Sieve } from './sift.js';
import { type Outcome, unread, verdictOn } from './verdict.js';
import type { Sides } from '../sides.js';

export interface InwardParts {
  sides: Sides;
  screen: Screen;
  knowledge: Knowledge;
  git: ReadableFiles;
  outcome: (path: Path, outcome: Outcome) => void;
  advance: () => void;
}

const NOTHING = Buffer.alloc(0);

/** Sends the changes in one stream. Gives the code of each that failed. */
export async function carryIn(
  keeper: Keeper,
  paths: Path[],
  parts: InwardParts,
): Promise<Map<Path, string>> {
  const { sides, screen, knowledge } = parts;
  const sent = new Map<Path, Agreed>();
  const failed = await keeper.put(async (send) => {
    const sender = new Sender(send, sent, parts);
    const [usual, searched, others]: [Path[], Path[], Path[]] = [[], [], []];
    paths.sort();
    for (const path of paths.filter((one) => !sides.host(one)).reverse())
      await sender.gone(path, {});
    for (const path of paths) if (isLink(sides.host(path))) await screen.noteLink(path);
    for (const path of paths) {
      const host = sides.host(path);
      if (host === FOLDER || isLink(host)) await sender.folderOrLink(path);
      else if (host && screen.standingOf(path) !== 'other') usual.push(path);
      else if (host) (screen.searches(path) ? searched : others).push(path);
    }
    // What each kind of file holds is looked for in the kinds that follow it.
    await sender.files(usual);
    await knowledge.update();
    await sender.files([...(await sender.sieve.sift(searched)), ...others]);
  });
  for (const [path, agreed] of sent) if (!failed.has(path)) sides.agree(path, agreed);
  return failed;
}

class Sender {
  readonly #pace = pacer();
  readonly sieve: Sieve;

  constructor(
    private readonly send: Send,
    private readonly sent: Map<Path, Agreed>,
    private readonly parts: InwardParts,
  ) {
    this.sieve = new Sieve(parts, {
      open: (path, use) => this.#open(path, use),
      send: (path, file, read) => this.#sendIfClean(path, file, read),
    });
  }

  async gone(path: Path, agreed: Agreed): Promise<void> {
    if (this.parts.sides.copy(path)) await this.#begin(path, { kind: 'gone' });
    this.sent.set(path, agreed);
  }

  async folderOrLink(path: Path): Promise<void> {
    const { sides, knowledge } = this.parts;
    const { root } = sides.tree;
    const isFolder = sides.host(path) === FOLDER;
    const target = isFolder ? NOTHING : attempt(() => readlinkSync(onDisk(root, path), 'buffer'));
    if (!target || !(isFolder || isReachable(root, path))) return void sides.tree.hint(path);
    const host = isFolder ? FOLDER : printOf('l', target);
    if (this.#isNamedBySecret(path) || knowledge.holds(target)) return this.#withhold(path, host);
    await this.#begin(
      path,
      isFolder ? { kind: 'folder' } : { kind: 'link', target: target.toString('latin1') },
    );
    this.sent.set(path, { host, copy: host });
    this.parts.advance();
  }

  /** Those with secrets go last, once git has been asked about them all. */
  async files(paths: Path[]): Promise<void> {
    const secret: Path[] = [];
    for (const path of paths) {
      if (await this.#open(path, (file) => this.#sendIfClean(path, file))) secret.push(path);
      this.parts.advance();
      const pause = this.#pace();
      if (pause) await pause;
    }
    if (secret.length === 0) return;
    for await (const [path, blob] of this.parts.git.committed(secret))
      await this.#open(path, (file) => this.#sendSecret(path, file, blob));
  }

  async #open<T>(path: Path, use: (file: OpenFile) => Promise<T> | T): Promise<T | undefined> {
    const { tree } = this.parts.sides;
    let file: OpenFile | undefined;
    try {
      file = openFile(tree.root, path, tree.entries.get(path)?.ino);
      if (file) return await use(file);
      tree.hint(path);
    } catch (error) {
      if (error instanceof ChannelLost || !('syscall' in Object(error))) throw error;
      tree.entries.set(path, '?unreadable', undefined);
    } finally {
      file?.close();
    }
    return undefined;
  }

  /** Gives true if it may hold a secret, and was not sent. `inGit` is its content, if git has the same. */
  async #sendIfClean(path: Path, file: OpenFile, inGit?: Read): Promise<boolean> {
    const { screen, knowledge } = this.parts;
    const standing = screen.standingOf(path, file.stats);
    if (standing === 'emptied' || this.#isNamedBySecret(path)) return true;
    const usual = standing === 'usual';
    if (file.stats.size > (usual ? MASKABLE : CHUNK)) {
      if (usual) return true;
      return !(await this.#stream(
        path,
        file,
        standing === 'exempt' ? file.chunks() : knowledge.screen(file.chunks()),
      ));
    }
    const { racy, bytes } = inGit ?? { racy: isRacy(file.stats), bytes: file.whole() };
    if (standing !== 'exempt' && screen.judge(path, bytes, usual)) return true;
    const host = this.#noteRead(path, file, bytes, racy);
    if (standing === 'other' && !inGit && this.sieve.needsDetector(path, file, host)) return true;
    await this.#sendBytes(path, file, bytes, { host, copy: host });
    return false;
  }

  async #sendSecret(path: Path, file: OpenFile, blob: Buffer | undefined): Promise<void> {
    const { sides, screen, knowledge, outcome } = this.parts;
    const standing = screen.standingOf(path, file.stats);
    const bytes = file.stats.size > MASKABLE ? undefined : file.whole();
    const host = bytes
      ? this.#noteRead(path, file, bytes, isRacy(file.stats))
      : await sides.tree.printAt(path);
    if (this.#isNamedBySecret(path)) return this.#withhold(path, host);
    const detects =
      standing === 'usual' || (standing === 'other' && this.sieve.needsDetector(path, file, host));
    const { told, content, mask } = bytes
      ? verdictOn({ path, bytes, blob, standing, detects }, this.parts)
      : unread(standing);
    if (told === 'withheld') return this.#withhold(path, host);
    if (told) outcome(path, told);
    if (bytes && (!told || told === 'committed'))
      return this.#sendBytes(path, file, bytes, { host, copy: host });
    const shown = content ? maskOf(knowledge.full, content) : NOTHING;
    await this.#sendBytes(path, file, shown, {
      host,
      copy: printOf(kindOf(file.stats) ?? 'f', shown),
      ...(mask ? { mask } : { hidden: 'emptied' }),
    });
  }

  #withhold(path: Path, host: Print | undefined): Promise<void> {
    this.parts.outcome(path, 'withheld');
    return this.gone(path, { host, hidden: 'withheld' });
  }

  #isNamedBySecret(path: Path): boolean {
    return this.parts.knowledge.plain.findInBinary(Buffer.from(textOf(path))).length > 0;
  }

  #noteRead(path: Path, { stats }: OpenFile, bytes: Buffer, racy: boolean): Print {
    const print = printOf(kindOf(stats) ?? 'f', bytes);
    this.parts.sides.tree.note(path, stats, print).racy = racy;
    return print;
  }

  #begin(path: Path, put: Partial<Put>): Promise<void> | undefined {
    return this.send({ ...put, path, expected: this.parts.sides.copy(path) });
  }

  #beginFile(path: Path, { stats }: OpenFile): Promise<void> | undefined {
    return this.#begin(path, {
      kind: 'file',
      mode: (stats.mode & 0o777) | 0o400,
      mtime: stats.mtimeMs,
    });
  }

  async #sendBytes(path: Path, file: OpenFile, bytes: Buffer, agreed: Agreed): Promise<void> {
    this.sent.set(path, agreed);
    // A file that would not change is not touched.
    if (agreed.copy === this.parts.sides.copy(path)) return;
    await this.#beginFile(path, file);
    for (let at = 0; at < bytes.length; at += CHUNK)
      await this.send(bytes.subarray(at, at + CHUNK));
    await this.send(agreed.copy);
  }

  /** Gives false if a secret turned up. None of it has been sent then, and the rest is called off. */
  async #stream(
    path: Path,
    file: OpenFile,
    chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  ): Promise<boolean> {
    const [hash, racy] = [newHash(), isRacy(file.stats)];
    let print: Print | undefined;
    await this.#beginFile(path, file);
    try {
      for await (const chunk of chunks) {
        hash.update(chunk);
        await this.send(chunk);
        await this.#pace();
      }
      print = printFrom(kindOf(file.stats) ?? 'f', hash);
      this.parts.sides.tree.note(path, file.stats, print).racy = racy;
      this.sent.set(path, { host: print, copy: print });
    } catch (error) {
      if (!(error instanceof HoldsSecret)) throw error;
    } finally {
      await this.send(print);
    }
    return print !== undefined;
  }
}
