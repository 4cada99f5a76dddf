// A copy's folder in the vault folder: all that a later run needs in order to recover it.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Owner } from '../../sandbox/layout.js';
import { makeVaultDir } from '../../vault/folder.js';
import { attempt, statsAt } from '../../files/disk.js';
import { abandonedIn, ownName } from '../owners.js';
import { Ledger } from './ledger.js';
import { copyVolume } from '../../sandbox/link/keeper.js';
import type { Rest } from './rest.js';

const LATEST = 2;
/** A program that knows no review would carry its work into the project, so that has a version of its own. */
const versionOf = (facts: CopyFacts | undefined) => (facts?.review ? LATEST : 1);
const [ABOUT, LEDGER] = ['copy.json', 'agreed.jsonl'];
const AT_REST = {
  ledger: 'rested.jsonl',
  host: 'host.json',
  keeper: 'keeper.bin',
  searched: 'searched.txt',
};

export interface CopyFacts {
  runId: string;
  project: string;
  /** The engine that has the volume. */
  engine: { id: string; url: string };
  user: Owner;
  /** The globs of the run's flags. */
  mask: string[];
  noMask: string[];
  private: string[];
  /** The run that made the copy, if that was another. */
  copyId?: string;
  /** Where the sandbox has it, if not at /workspace. */
  root?: string;
  /** Set for a copy that stays for the next run. It tells the project's repository from any other. */
  lastsWith?: string;
  review?: true;
}

export const volumeOf = ({ copyId, runId }: CopyFacts): string => copyVolume(copyId ?? runId);

const readAbout = (folder: string) =>
  attempt(
    () => JSON.parse(readFileSync(join(folder, ABOUT), 'utf8')) as CopyFacts & { version: number },
  );

export function readFacts(folder: string): CopyFacts | undefined {
  const facts = readAbout(folder);
  return facts?.version === versionOf(facts) ? facts : undefined;
}

/** The killed runs whose copies only a later release can recover. */
export const abandonedByLater = (vaultDir: string): string[] =>
  abandonedIn(join(vaultDir, 'copies'))
    .filter(({ folder }) => Number(readAbout(folder)?.version) > LATEST)
    .map(({ runId }) => runId);

export class CopyRecord {
  private constructor(
    public folder: string,
    readonly facts: CopyFacts,
  ) {}

  /** It is made before the volume and removed after it, so no volume is ever without one. */
  static create(vaultDir: string, facts: CopyFacts): CopyRecord {
    const folder = join(vaultDir, 'copies', ownName(facts.runId));
    makeVaultDir(vaultDir);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, 'draft'), JSON.stringify({ version: versionOf(facts), ...facts }), {
      mode: 0o600,
      flush: true,
    });
    renameSync(join(folder, 'draft'), join(folder, ABOUT));
    return new CopyRecord(folder, facts);
  }

  /** Takes over the folder of a copy at rest. Of two runs that try, one succeeds. */
  static wake(vaultDir: string, resting: string, facts: CopyFacts): CopyRecord | undefined {
    const folder = join(vaultDir, 'copies', ownName(facts.runId));
    mkdirSync(dirname(folder), { recursive: true, mode: 0o700 });
    const isTaken = attempt(() => (renameSync(resting, folder), true));
    return isTaken ? CopyRecord.create(vaultDir, facts) : undefined;
  }

  /** Those of the runs that were killed, or that could not carry all of their work. */
  static abandoned(vaultDir: string): CopyRecord[] {
    return abandonedIn(join(vaultDir, 'copies')).flatMap(({ folder }) => {
      if (!statsAt(join(folder, ABOUT))) attempt(() => rmSync(folder, { recursive: true }));
      const facts = readFacts(folder);
      return facts ? [new CopyRecord(folder, facts)] : [];
    });
  }

  openLedger(): Ledger {
    return new Ledger(join(this.folder, LEDGER));
  }

  /** False if the copy was never filled, or if all of its work has been carried. */
  get mayHoldWork(): boolean {
    return statsAt(join(this.folder, LEDGER)) !== undefined;
  }

  /** It comes before the volume's removal, whose half-done state must never be taken for the agent's work. */
  markCarried(): void {
    rmSync(join(this.folder, LEDGER), { force: true });
  }

  /** What `putToRest` saved. Its ledger is this record's from now on. */
  takeRest(): Rest {
    const read = (name: string) => readFileSync(join(this.folder, name));
    renameSync(join(this.folder, AT_REST.ledger), join(this.folder, LEDGER));
    const searched = read(AT_REST.searched).toString().split('\n');
    return { host: read(AT_REST.host), keeper: read(AT_REST.keeper), searched };
  }

  /** Until the move, a kill leaves a record with no work in it, whose volume the next run removes. */
  putToRest(to: string, ledger: Ledger, { host, keeper, searched }: Rest): void {
    const contents = { ledger: ledger.compacted(), host, keeper, searched: searched.join('\n') };
    for (const [part, name] of Object.entries(AT_REST)) {
      const [path, bytes] = [
        join(this.folder, name),
        Buffer.from(contents[part as keyof typeof AT_REST]),
      ];
      if (!attempt(() => readFileSync(path))?.equals(bytes))
        writeFileSync(path, bytes, { mode: 0o600, flush: true });
    }
    mkdirSync(dirname(to), { recursive: true, mode: 0o700 });
    renameSync(this.folder, to);
  }

  /** Of two runs that try, one succeeds. */
  claim(): boolean {
    return this.#rename(ownName(this.facts.runId));
  }

  /** Lets the next run have it, though this process may live on. */
  abandon(): void {
    this.#rename(ownName(this.facts.runId, 0));
  }

  remove(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  #rename(name: string): boolean {
    const to = join(this.folder, '..', name);
    return attempt(() => (renameSync(this.folder, to), (this.folder = to))) !== undefined;
  }
}
