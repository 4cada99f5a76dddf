// A copy's folder in the vault folder: all that a later run needs in order to recover it.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Owner } from '../../sandbox/layout.js';
import { makeVaultDir } from '../../vault/folder.js';
import { attempt, statsAt } from '../disk.js';
import { abandonedIn, ownName } from '../owners.js';
import { Ledger } from './ledger.js';

const VERSION = 1;
const [ABOUT, LEDGER] = ['copy.json', 'agreed.jsonl'];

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
}

export class CopyRecord {
  private constructor(
    private folder: string,
    readonly facts: CopyFacts,
  ) {}

  /** It is made before the volume and removed after it, so no volume is ever without one. */
  static create(vaultDir: string, facts: CopyFacts): CopyRecord {
    const folder = join(vaultDir, 'copies', ownName(facts.runId));
    makeVaultDir(vaultDir);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, 'draft'), JSON.stringify({ version: VERSION, ...facts }), {
      mode: 0o600,
      flush: true,
    });
    renameSync(join(folder, 'draft'), join(folder, ABOUT));
    return new CopyRecord(folder, facts);
  }

  /** Those of the runs that were killed, or that could not carry all of their work. */
  static abandoned(vaultDir: string): CopyRecord[] {
    return abandonedIn(join(vaultDir, 'copies')).flatMap(({ folder }) => {
      const file = join(folder, ABOUT);
      if (!statsAt(file)) attempt(() => rmSync(folder, { recursive: true }));
      const facts = attempt(
        () => JSON.parse(readFileSync(file, 'utf8')) as CopyFacts & { version: number },
      );
      return facts?.version === VERSION ? [new CopyRecord(folder, facts)] : [];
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
