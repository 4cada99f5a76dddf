// Which files are secret.
import type { Stats } from 'node:fs';
import { basename, dirname } from 'node:path';
import { pacer } from '../../../firewall/copy/reading.js';
import { Failure } from '../../errors.js';
import type { Searching } from './setting.js';
import { identityOf, realPath, SMALL, statsAt } from '../../files/disk.js';
import type { Glob } from '../globs.js';
import type { Inspected } from '../secrets/inspect.js';
import { RememberedPaths } from '../remembered.js';
import { isUsual } from '../names.js';
import { except, unvaultedIn } from '../secrets/detect.js';
import { isOutput } from '../secrets/places.js';
import { Written } from '../secrets/written.js';
import { inGit, repositoriesOf } from './committed.js';
import { Examiner } from './examine.js';
import type { Roots } from './roots.js';
import { hasVanished, survey, type Survey } from './survey.js';

export interface SecretFile {
  path: string;
  stats: Stats;
  usual: boolean;
  /** The detector has read it. Otherwise it counts for a known value. */
  searched?: boolean;
  /** A pipe or a file of `--mask` has none: all of it is secret. */
  content?: Inspected & { bytes: Buffer };
}

export interface Scope {
  mounted: Searching;
  roots: Roots;
  tree: Survey;
  /** Reads also what git has, and neither uses nor leaves a record. */
  thorough?: boolean;
  /** Leaves the detector out, and looks for the masker's values alone. */
  knownOnly?: boolean;
  /** Gives the commit that counts in a repository, in place of its index. */
  commitOf?: (top: string) => Promise<string>;
}

export interface Found {
  /** Each with the secrets that are to be hidden. */
  secret: SecretFile[];
  /** These hold only secrets that git has, and those only what the agent wrote. */
  committed: SecretFile[];
  own: SecretFile[];
  /** The paths that git has some version of. */
  tracked: Set<string>;
  unmatched: Glob[];
}

/** `configs` are git's files, which count as usual ones. */
export async function findSecretFiles(search: Scope, configs: string[]): Promise<Found> {
  const { mounted, roots, tree } = search;
  const remembered = new RememberedPaths(mounted.vaultDir, 'linked', mounted.project);
  const linked = [...remembered.paths, ...targetsOf(tree.links.filter(isUsual), roots)];
  const alsoUsual = new Set([...configs, ...linked.filter((path) => realPath(path) === path)]);
  const matched = filesMatched(search);
  const emptied = new Set([...matched.values()].flat());
  const examiner = new Examiner(search);
  const unreadable = [...tree.unreadable];
  const written = new Written(mounted.vaultDir, mounted.project);
  const pace = pacer();

  const examine = async (paths: string[]) => {
    const found = new Map<string, SecretFile>();
    for (const path of paths) {
      const pause = examiner.wantsList ? examiner.list() : pace();
      if (pause) await pause;
      if (isExempt(search, path)) continue;
      try {
        const usual = isUsual(path) || alsoUsual.has(path);
        const file = examiner.examine(path, usual, emptied.has(path));
        if (file && roots.shows(path)) found.set(path, file);
      } catch (error) {
        if (!hasVanished(path, error)) unreadable.push(path);
      }
    }
    const files = [...found.values()];
    return inGit(repositoriesOf(files, tree.dotGits, roots), files, search, written);
  };

  const named = new Set([...alsoUsual, ...emptied]);
  const [sources, output]: [string[], string[]] = [[...tree.pipes, ...named], []];
  for (const path of tree.files)
    if (!named.has(path)) (isOutput(roots.inner(path)) ? output : sources).push(path);
  const first = await examine(sources);
  for (const { path } of first.left) examiner.copied.add(basename(path));
  const second = await examine(output);
  await examiner.save();

  const left = [...first.left, ...second.left];
  const committed = [...first.committed, ...second.committed];
  const found = new Set([...left, ...committed].map(({ path }) => path));
  if (!search.thorough)
    await remembered.add(linked.filter((path) => found.has(path) && !isUsual(path)));
  reportUnchecked(search, unreadable, examiner.tooLarge);
  return {
    ...byAuthor(left, written),
    committed,
    tracked: new Set([...first.tracked, ...second.tracked]),
    unmatched: mounted.mask.filter((glob) => matched.get(glob)?.length === 0),
  };
}

/** A value that is the user's in one file is hidden in all. */
function byAuthor(files: SecretFile[], written: Written): Pick<Found, 'secret' | 'own'> {
  const users = new Set(
    files.flatMap(({ path, content }) => unvaultedIn(except(content, written.in(path)))),
  );
  const [secret, own]: [SecretFile[], SecretFile[]] = [[], []];
  for (const file of files) {
    const content = except(file.content, (value) => !users.has(value));
    if (content) secret.push({ ...file, content });
    else (file.content ? own : secret).push(file);
  }
  return { secret, own };
}

/** The other names of the files, wherever they are: in a dependency folder or in `.git` too. */
export async function hardLinksTo(files: SecretFile[], search: Scope): Promise<SecretFile[]> {
  const shared = files.filter(({ stats }) => stats.nlink > 1);
  if (shared.length === 0) return [];
  const { tree, roots } = search;
  const closed = [...tree.skipped, ...tree.dotGits.filter((at) => statsAt(at)?.isDirectory())];
  const rest = await survey(closed, () => false);
  const byIdentity = new Map(shared.map((file) => [identityOf(file.stats), file]));
  const known = new Set(files.map(({ path }) => path));
  return [...tree.files, ...rest.files].flatMap((path) => {
    const stats = statsAt(path);
    const file = stats && byIdentity.get(identityOf(stats));
    const isNew = file && !known.has(path) && roots.shows(path) && !isExempt(search, path);
    return isNew ? [{ ...file, path }] : [];
  });
}

export function isExempt({ mounted, roots }: Scope, path: string): boolean {
  return mounted.noMask.some((glob) => roots.matches(glob, path));
}

function targetsOf(links: string[], roots: Roots): string[] {
  return links.map(realPath).filter((path) => roots.shows(path));
}

/** The files that each glob of `--mask` names. */
function filesMatched({ tree, mounted, roots }: Scope): Map<Glob, string[]> {
  return new Map(
    mounted.mask.map((glob) => {
      const matches = (path: string) => roots.matches(glob, path);
      const linked = targetsOf(tree.links.filter(matches), roots).filter(
        (at) => statsAt(at)?.isDirectory() === false,
      );
      return [glob, [...[...tree.files, ...tree.pipes].filter(matches), ...linked]];
    }),
  );
}

function reportUnchecked(search: Scope, unreadable: string[], tooLarge: string[]): void {
  const { mounted, roots } = search;
  const closed = unreadable.filter((path) => roots.shows(path) && !isExempt(search, path));
  // The agent can open up what it owns, and may have closed it so that this search would miss it.
  const own = closed.filter((path) => {
    const stats = statsAt(path) ?? statsAt(dirname(path));
    return stats?.uid === mounted.owner.uid && !path.includes('\uFFFD');
  });
  if (own.length > 0) {
    throw new Failure(
      'WORKSPACE_UNREADABLE',
      `Cannot search ${roots.list(own)} for secrets`,
      'Make it readable with `chmod -R u+rX`, or show it to the agent as it is with --no-mask.',
    );
  }
  if (closed.length > 0) mounted.notify(`could not search for secrets: ${roots.list(closed)}`);
  if (tooLarge.length > 0) {
    mounted.notify(
      `WARNING: not masked, since over ${SMALL / 2 ** 20} MiB: ${roots.list(tooLarge)}. Hide such a file with --mask`,
    );
  }
}
