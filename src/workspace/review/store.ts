// A finished run's work, in `reviews/` in the vault folder. It holds only what the agent could see.
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ancestorsOf, type Path } from '../../../firewall/copy/names.js';
import { FOLDER, isApart, type Print } from '../../../firewall/copy/prints.js';
import type { Leftovers } from '../../../firewall/keeper/leftovers.js';
import { Failure } from '../../errors.js';
import { attempt, entriesAt, statsAt } from '../../files/disk.js';
import type { Span } from './contents.js';

const VERSION = 1;
export const [ABOUT, WORK, LEDGER, CONTENTS] = [
  'review.json',
  'work.json',
  'agreed.jsonl',
  'contents.bin',
];
/** The ledger of one try at applying. */
export const APPLYING = 'applying.jsonl';
const WAITING = 'reviews';
const EMPTY_KEPT_MS = 86_400_000;

export interface About {
  runId: string;
  project: string;
  root: string;
  ended: number;
  /** The globs of the run's flags. */
  mask: string[];
  noMask: string[];
  private: string[];
  files: number;
  commits: number;
  /** There is nothing in it to lose. */
  empty: boolean;
}

export type Review = About & { folder: string };

/** The prints are of what the agent saw. */
export interface Change {
  path: Path;
  before?: Print | undefined;
  after?: Print | undefined;
  mode?: number;
}

/** What the keeper said of one of the copy's repositories. Only one that was seeded has a `state`. */
export interface StoredRepository {
  at: Path;
  own: { commits: boolean | null; files: Path[] | null };
  state?: { refs: [string, string][]; pinned: string[] };
  leftovers?: Leftovers;
  /** All that its refs and leftovers reach, and the first refs did not. */
  pack?: Span;
  lfs?: [id: string, Span][];
  /** Lines about its commits, for `diff`. */
  listing?: Span;
  /** The tips whose new objects hold a value that the run knew. */
  tainted?: string[];
  bundle?: Span;
}

export interface Work {
  changes: Change[];
  contents: Record<Print, Span | undefined>;
  /** The folders that hold a `.git`, and its other spellings. */
  places: Path[];
  lookalikes: string[];
  repositories: StoredRepository[];
  /** By the worktree or submodule, and under '' what is past the limits. */
  archives: [at: Path, Span][];
  /** Where the contents have a value that the run knew, and a later command may not. */
  spots: [key: string | null, Span][];
}

export const reviewsFolder = (vaultDir: string): string => join(vaultDir, WAITING);

export const isStored = (vaultDir: string, runId: string): boolean =>
  statsAt(join(reviewsFolder(vaultDir), runId, ABOUT)) !== undefined;

/** The IDs of all that are stored, in any version. */
export const storedIds = (vaultDir: string): string[] =>
  entriesAt(reviewsFolder(vaultDir))
    .map(({ name }) => name)
    .filter((name) => /^\w+$/.test(name) && isStored(vaultDir, name));

export function readReview(vaultDir: string, runId: string, among = WAITING): Review {
  const folder = join(vaultDir, among, runId);
  const { version, ...about } = parse<About & { version: number }>(folder, ABOUT);
  if (version === VERSION) return { ...about, folder };
  throw new Failure(
    'REVIEW_TOO_NEW',
    `The work of run ${runId} was stored by a newer agent-vault`,
    'Upgrade agent-vault.',
  );
}

export const readWork = ({ folder }: Review): Work => parse<Work>(folder, WORK);

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters
function parse<T extends object>(folder: string, name: string): T {
  const parsed = attempt(() => JSON.parse(readFileSync(join(folder, name), 'utf8')) as T | null);
  if (parsed) return parsed;
  throw damaged(folder, name);
}

export const damaged = (folder: string, name: string): Failure =>
  new Failure(
    'REVIEW_DAMAGED',
    `Cannot read ${join(folder, name)}`,
    'Put it back from a backup, or remove that folder.',
  );

/** `draft` has the contents. The work appears whole or not at all. */
export function storeReview(
  vaultDir: string,
  draft: string,
  { about, work, ledger }: { about: About; work: Work; ledger: string },
): void {
  const files = {
    [ABOUT]: JSON.stringify({ version: VERSION, ...about }),
    [WORK]: JSON.stringify(work),
    [LEDGER]: ledger,
  };
  for (const [name, text] of Object.entries(files))
    writeFileSync(join(draft, name), text, { mode: 0o600, flush: true });
  mkdirSync(reviewsFolder(vaultDir), { recursive: true, mode: 0o700 });
  renameSync(draft, join(reviewsFolder(vaultDir), about.runId));
  for (const id of storedIds(vaultDir)) {
    const old = attempt(() => readReview(vaultDir, id));
    if (old?.empty && Date.now() - old.ended > EMPTY_KEPT_MS)
      attempt(() => removeReview(vaultDir, id));
  }
}

export function removeReview(vaultDir: string, runId: string, among = WAITING): void {
  const folder = join(vaultDir, among, runId);
  // What a kill leaves of it is then no review.
  rmSync(join(folder, ABOUT), { force: true });
  rmSync(folder, { recursive: true, force: true });
}

/** The changes to files and links, in order, without those in a folder that is not compared. */
export function fileChanges({ changes }: Pick<Work, 'changes'>): Change[] {
  const apart = new Set(changes.filter(({ after }) => isApart(after)).map(({ path }) => path));
  return changes
    .filter(({ before, after }) => [before, after].some((print) => print && print !== FOLDER))
    .filter(({ path }) => ![...ancestorsOf(path), path].some((at) => apart.has(at)))
    .sort((a, b) => (a.path < b.path ? -1 : 1));
}
