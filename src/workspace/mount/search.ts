// Which files are secret.
import { lstatSync, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { pacer } from '../../../firewall/copy/reading.js';
import { Failure } from '../../errors.js';
import type { Mounted } from './setting.js';
import { CleanFiles } from './cache.js';
import { identityOf, readPlain, realPath, SMALL, statsAt } from '../disk.js';
import type { Glob } from '../globs.js';
import { inspect, type Inspected, maskOf } from '../inspect.js';
import { RememberedPaths } from '../remembered.js';
import { isUsual } from '../names.js';
import type { Roots } from './roots.js';
import { hasVanished, survey, type Survey } from './survey.js';

export interface SecretFile {
  path: string;
  stats: Stats;
  usual: boolean;
  /** A pipe or a file of `--mask` has none: all of it is secret. */
  content?: Inspected & { bytes: Buffer; shown: Buffer };
}

interface Scope {
  mounted: Mounted;
  roots: Roots;
  tree: Survey;
}

/** `configs` are git's files, which the detector judges whatever their names. */
export async function findSecretFiles(
  search: Scope,
  configs: string[],
): Promise<{ files: SecretFile[]; unmatched: Glob[] }> {
  const { mounted, roots, tree } = search;
  const { masker } = mounted;
  const remembered = new RememberedPaths(mounted.vaultDir, 'linked', mounted.project);
  const linked = [...remembered.paths, ...targetsOf(tree.links.filter(isUsual), roots)];
  const alsoUsual = new Set([...configs, ...linked.filter((path) => realPath(path) === path)]);
  const matched = filesMatched(search);
  const emptied = new Set([...matched.values()].flat());
  const clean = mounted.secrets.size > 0 ? new CleanFiles(mounted) : undefined;
  const unreadable = [...tree.unreadable];
  const tooLarge: string[] = [];

  const examine = (path: string): SecretFile | undefined => {
    const usual = isUsual(path) || alsoUsual.has(path);
    const whole = emptied.has(path);
    if (!(usual || whole || clean) || isExempt(search, path)) return undefined;
    const stats = lstatSync(path);
    // What a pipe would give cannot be known, as when a password manager serves it.
    if (stats.isFIFO()) return usual || whole ? { path, stats, usual } : undefined;
    if (!stats.isFile()) return undefined;
    if (whole) return { path, stats, usual };
    if (stats.size > SMALL && usual) tooLarge.push(path);
    if (stats.size > SMALL || (!usual && clean?.has(stats))) return undefined;
    const bytes = readPlain(path);
    const content = bytes && inspect(masker, bytes, usual);
    if (content)
      return { path, stats, usual, content: { ...content, bytes, shown: maskOf(masker, content) } };
    if (!usual) clean?.add(stats);
    return undefined;
  };

  const found = new Map<string, SecretFile>();
  const pace = pacer();
  for (const path of [...tree.files, ...tree.pipes, ...alsoUsual, ...emptied]) {
    const pause = pace();
    if (pause) await pause;
    try {
      const file = examine(path);
      if (file && roots.shows(path)) found.set(path, file);
    } catch (error) {
      if (!hasVanished(path, error)) unreadable.push(path);
    }
  }
  await clean?.save();
  await remembered.add(linked.filter((path) => found.has(path) && !isUsual(path)));
  reportUnchecked(search, unreadable, tooLarge);
  return {
    files: [...found.values()],
    unmatched: mounted.mask.filter((glob) => matched.get(glob)?.length === 0),
  };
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

function isExempt({ mounted, roots }: Scope, path: string): boolean {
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
