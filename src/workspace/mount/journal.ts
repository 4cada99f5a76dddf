// A run's folder of masks, and the record from which a later run can finish its work.
import {
  chmodSync,
  chownSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { Failure, reasonOf } from '../../errors.js';
import { makeVaultDir } from '../../vault/folder.js';
import type { Finding, Masker } from '../../hooks.js';
import { attempt, digest, identityOf, readPlain, statsAt } from '../../files/disk.js';
import { maskOf } from '../secrets/inspect.js';
import { safeName } from '../names.js';
import { abandonedIn, ownName, runFoldersIn } from '../owners.js';
import type { SecretFile } from './search.js';

const RECORD = 'journal.json';

/** A mask that the agent may edit. Nothing in it is secret. */
export interface Entry {
  path: string;
  /** The name of the copy in the run's folder. */
  copy: string;
  /** The detector will read it in the next run. */
  usual: boolean;
  /** The digests of the real file and of the copy, as the run began. */
  original: string;
  shown: string;
  findings: Finding[];
}

export class Journal {
  entries: Entry[] = [];
  #folder: string;

  constructor(
    private readonly vaultDir: string,
    readonly runId: string,
    name = ownName(runId),
  ) {
    this.#folder = join(vaultDir, 'masks', name);
  }

  /** Those of the runs that were killed. */
  static abandoned(vaultDir: string): Journal[] {
    return abandonedIn(join(vaultDir, 'masks')).flatMap(({ runId, name }) => {
      const journal = new Journal(vaultDir, runId, name);
      // The record is whole before the agent starts, so without one there is no edit.
      const record = join(journal.#folder, RECORD);
      const entries = attempt(() => JSON.parse(readFileSync(record, 'utf8')) as Entry[]);
      if (!entries && statsAt(record)) return [];
      journal.entries = entries ?? [];
      return [journal];
    });
  }

  /** The run's folder, which is made when it is first needed. */
  folder(): string {
    makeVaultDir(this.vaultDir);
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    return this.#folder;
  }

  /** Makes a copy for each file. Hard links share theirs, as they share their content. */
  write(files: SecretFile[], masker: Masker): { path: string; copy: string; editable: boolean }[] {
    if (files.length === 0) return [];
    try {
      const folder = this.folder();
      const copies = new Map<string, string>();
      const masks = files.map((file) => {
        const kind = `${identityOf(file.stats)} ${file.content ? 'masked' : 'empty'}`;
        const copy =
          copies.get(kind) ?? this.#copy(file, `${copies.size}-${safeName(file.path)}`, masker);
        copies.set(kind, copy);
        return { path: file.path, copy, editable: file.content !== undefined };
      });
      writeFileSync(join(folder, 'draft'), JSON.stringify(this.entries), { mode: 0o600 });
      renameSync(join(folder, 'draft'), join(folder, RECORD));
      return masks;
    } catch (error) {
      if (error instanceof Failure) throw error;
      throw new Failure(
        'MASK_FAILED',
        `Cannot write the masks to ${this.#folder}: ${reasonOf(error)}`,
        'Check that you may write there, and that the disk has room.',
      );
    }
  }

  #copy(
    { path, stats, searched: usual = false, content }: SecretFile,
    copy: string,
    masker: Masker,
  ): string {
    const at = join(this.#folder, copy);
    const bytes = content ? maskOf(masker, content) : '';
    writeFileSync(at, bytes, { flag: 'wx', mode: 0o600 });
    if (process.getuid?.() === 0) chownSync(at, stats.uid, stats.gid);
    chmodSync(at, stats.mode & 0o777);
    if (content) {
      const [original, shown] = [digest(content.bytes), digest(bytes)];
      this.entries.push({ path, copy, usual, original, shown, findings: content.findings });
    }
    return at;
  }

  pathOf({ copy }: Entry): string {
    return join(this.#folder, copy);
  }

  /** The copy as the agent left it, unless it has grown beyond reason. */
  read(entry: Entry): Buffer | undefined {
    chmodSync(this.pathOf(entry), 0o600);
    // Placeholders may be longer than the values that they stand for.
    return readPlain(this.pathOf(entry), 2 ** 25);
  }

  edited(): Entry[] {
    return this.entries.filter((entry) => {
      if (!statsAt(this.pathOf(entry))) return false;
      const bytes = attempt(() => this.read(entry));
      return !bytes || digest(bytes) !== entry.shown;
    });
  }

  /** Takes over a killed run's folder. Of two runs that try, one succeeds. */
  claim(): boolean {
    const own = join(this.vaultDir, 'masks', ownName(this.runId));
    return attempt(() => (renameSync(this.#folder, own), (this.#folder = own))) !== undefined;
  }

  /** Moves an edited copy to where it stays, and gives that path. */
  keep(entry: Entry): string {
    const folder = join(this.vaultDir, 'edits', this.runId);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const usual = join(folder, entry.copy);
    // The run's copy of the project keeps its versions here too, under numbers of its own.
    const place = statsAt(usual) ? join(folder, `mounted-${entry.copy}`) : usual;
    renameSync(this.pathOf(entry), place);
    return place;
  }

  discard(entry: Entry): void {
    rmSync(this.pathOf(entry), { force: true });
  }

  remove(): void {
    if (statsAt(this.#folder)) rmSync(this.#folder, { recursive: true, force: true });
  }
}

/** Whether a live run has a mask mounted on the file, which a new file in its place would lift. */
export function isMaskedByMount(vaultDir: string, path: string): boolean {
  return runFoldersIn(join(vaultDir, 'masks')).some(({ folder, abandoned }) => {
    const entries = abandoned
      ? []
      : attempt(() => JSON.parse(readFileSync(join(folder, RECORD), 'utf8')) as Entry[]);
    return entries?.some((entry) => entry.path === path);
  });
}
