// The keeper's work on the copy's files. It reports and obeys, and decides nothing.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstatSync, readlinkSync } from 'node:fs';
import { promisify } from 'node:util';
import { Body, type Channel, ChannelLost } from '../copy/channel.js';
import { TreeFault } from '../copy/entries.js';
import { onDisk, type Path, textOf } from '../copy/names.js';
import { kindOf, type Print } from '../copy/prints.js';
import { codeOf, openFile, type OpenFile } from '../copy/reading.js';
import type { Got, Put, Requests } from '../copy/requests.js';
import { Tree } from '../copy/tree.js';
import { Watcher } from '../copy/watcher.js';
import { type Draft, TreeWriter } from '../copy/writer.js';
import { terminated } from '../git/git.js';
import { restOf, resume } from './resumed.js';

const PATHS_AT_ONCE = 1000;
/** Reading a file takes about this long for each that a scan passes, until a scan has been timed. */
const SCAN_MS_A_FILE = 0.006;

/** A resumed copy's files are looked at once the agent's own start is over. */
const CHECK_AFTER_MS = 1000;

export class KeptFiles {
  readonly #tree: Tree;
  readonly #writer: TreeWriter;
  #private: RegExp[] = [];
  #watcher: Watcher | undefined;
  /** Set while a resumed copy has had no look at every file. */
  #isOlder: ((path: Path) => boolean) | undefined;
  #isCheckDue = false;
  /** Set while a resumed copy has had no change to report. */
  #isUntouched: (() => Promise<boolean>) | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly root: string,
  ) {
    this.#tree = new Tree(root, {
      apart: (path, pointer) => {
        if (pointer !== undefined)
          return /\/worktrees\/[^/]+\s*$/.test(pointer) ? '?worktree' : '?module';
        return this.#private.some((pattern) => pattern.test(textOf(path))) ? '?private' : undefined;
      },
    });
    this.#writer = new TreeWriter(this.#tree);
  }

  async begin({ apart, fresh }: Requests['begin']): Promise<void> {
    this.#private = apart.map((source) => new RegExp(source, 's'));
    if (!fresh) return;
    await this.#tree.refresh();
    this.#writer.alone = true;
  }

  rest(): Promise<Buffer> {
    return restOf(this.#tree);
  }

  async resume(rest: Buffer): Promise<void> {
    const resumed = await resume(this.#tree, rest);
    [this.#isOlder, this.#isUntouched] = [resumed?.isOlder, resumed?.isUntouched];
  }

  watch(): void {
    this.#writer.alone = false;
    const check = () => ((this.#isCheckDue = true), this.channel.nudge());
    if (this.#isOlder) setTimeout(check, CHECK_AFTER_MS).unref();
    this.#tree.scanMs = this.#tree.entries.size * SCAN_MS_A_FILE;
    this.#watcher ??= new Watcher(this.#tree, () => this.channel.nudge());
  }

  close(): void {
    this.#watcher?.close();
  }

  async changes({ final, enter }: Requests['changes']) {
    const tree = this.#tree;
    for (const path of enter) tree.enter(path);
    if (final && enter.length === 0 && (await this.#isUntouched?.()))
      return { untouched: true, empty: tree.isEmpty };
    let outdated: Path[] = [];
    try {
      const isWhole = final || (this.#isOlder && this.#isCheckDue);
      if (isWhole) tree.hintEverything();
      await tree.refresh();
      if (this.#isOlder) outdated = [...tree.changed].filter(this.#isOlder);
      if (isWhole) this.#isOlder = undefined;
      if ([...tree.changed].some((path) => tree.entries.get(path)?.kind !== '?private'))
        this.#isUntouched = undefined;
      if ((await this.#report(final)) && final) {
        // The agent is gone, and may have closed some of its work to itself.
        await promisify(execFile)('chmod', ['-R', 'u+rX', this.root]).catch(() => undefined);
        tree.hintEverything();
        await tree.refresh();
        await this.#report(final);
      }
    } catch (error) {
      if (error instanceof TreeFault) return { fault: error.fault };
      throw error;
    }
    return {
      outdated,
      empty: tree.isEmpty,
      unheard: this.#watcher?.unheard,
      ...(final && { repositories: [...tree.repositories], lookalikes: [...tree.lookalikes] }),
    };
  }

  /** Gives whether anything cannot be read. */
  async #report(final: boolean): Promise<boolean> {
    const tree = this.#tree;
    let batch: [Path, Print | null][] = [];
    for (const path of tree.changed) {
      batch.push([path, (await tree.printAt(path, final)) ?? null]);
      if (batch.length < PATHS_AT_ONCE) continue;
      await this.channel.send(Buffer.from(JSON.stringify(batch)));
      batch = [];
    }
    tree.changed.clear();
    await this.channel.send(Buffer.from(JSON.stringify(batch)));
    return final && tree.entries.where(({ kind }) => kind === '?unreadable').length > 0;
  }

  async put(): Promise<[Path, string][]> {
    const failed: [Path, string][] = [];
    for (let put; (put = (await this.channel.next()) as Put | null);) {
      const { path, expected } = put;
      try {
        if (put.kind === 'file') await this.#putFile(put);
        else if (put.kind === 'link')
          this.#writer.makeLink(path, expected, Buffer.from(put.target, 'latin1'));
        else if (put.kind === 'folder') this.#writer.makeFolder(path, expected);
        else this.#writer.remove(path, expected);
      } catch (error) {
        if (error instanceof ChannelLost) throw error;
        failed.push([path, codeOf(error)]);
      }
    }
    return failed;
  }

  async #putFile(put: Put & { kind: 'file' }): Promise<void> {
    const body = new Body(this.channel);
    let draft: Draft | undefined;
    try {
      draft = this.#writer.draft(put.path);
      for await (const chunk of body) draft.write(chunk);
      const print = (await body.trailer()) as Print | null;
      if (print) draft.commit(put.expected, print, put);
    } finally {
      draft?.discard();
      await body.trailer();
    }
  }

  async get(paths: Path[]): Promise<void> {
    for (const path of paths) {
      const [got, source] = this.#open(path) ?? [null];
      await this.channel.send(got);
      if (!source) continue;
      try {
        for (const chunk of source.chunks()) await this.channel.send(chunk);
      } catch (error) {
        // The host sees that bytes are missing.
        if (error instanceof ChannelLost) throw error;
      } finally {
        source.close();
      }
      await this.channel.send(null);
    }
  }

  #open(path: Path): [Got, Pick<OpenFile, 'close'> & { chunks(): Iterable<Buffer> }] | undefined {
    try {
      const file = openFile(this.root, path);
      if (file) {
        const { size, mode, mtimeMs: mtime } = file.stats;
        return [{ kind: kindOf(file.stats) === 'x' ? 'x' : 'f', size, mode, mtime }, file];
      }
      const at = onDisk(this.root, path);
      const target = readlinkSync(at, 'buffer');
      const got: Got = { kind: 'l', size: target.length, mode: 0, mtime: lstatSync(at).mtimeMs };
      return [got, { chunks: () => [target], close: () => undefined }];
    } catch {
      this.#tree.hint(path);
      return undefined;
    }
  }

  async *archive(paths: Path[]): AsyncGenerator<Buffer> {
    const args = ['-c', '-f', '-', '--null', '-T', '-'];
    const tar = spawn('tar', args, { cwd: this.root, stdio: ['pipe', 'pipe', 'ignore'] });
    const ended = once(tar, 'close');
    tar.stdin.on('error', () => undefined).end(terminated(paths.map((path) => `./${path}`)));
    yield* tar.stdout as AsyncIterable<Buffer>;
    if ((await ended)[0] !== 0) throw new Error('some of it cannot be read');
  }
}
