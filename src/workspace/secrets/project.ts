// A search of the project alone, outside any run.
import { relative } from 'node:path';
import { pathOf } from '../../../firewall/copy/names.js';
import type { MaskerMaker } from '../../hooks.js';
import { openOnHost } from '../git/host.js';
import type { Glob } from '../globs.js';
import { Roots } from '../mount/roots.js';
import { findSecretFiles, type Found, type Scope } from '../mount/search.js';
import { passesOver, surveyMounts } from '../mount/survey.js';
import { unvaultedIn } from './detect.js';

export interface ProjectSearch {
  project: string;
  vaultDir: string;
  env: NodeJS.ProcessEnv;
  mask: Glob[];
  secrets: ReadonlyMap<string, string>;
  makeMasker: MaskerMaker;
  notify: (line: string) => void;
  thorough?: boolean;
  /** Judges as a copy does: by HEAD, and with what one file holds looked for in the others. */
  asCopy?: boolean;
}

export async function searchProject(search: ProjectSearch): Promise<Found> {
  const { project, env, secrets, makeMasker, thorough = false, asCopy } = search;
  const mounts = [{ source: project, target: '/workspace', readOnly: false }];
  const masker = await makeMasker(secrets);
  // With no agent to own it, what cannot be read is only named.
  const mounted = { ...search, mounts, masker, noMask: [], owner: { uid: -1, gid: -1 } };
  const tree = await surveyMounts(mounted, passesOver(search.mask));
  const scope: Scope = { mounted, roots: new Roots(project, mounts), tree, thorough };
  if (!asCopy) return findSecretFiles(scope, []);

  scope.commitOf = async (top) => {
    const repository = await openOnHost(project, pathOf(relative(project, top)), env);
    return (await repository?.git.ask(['rev-parse', '-q', '--verify', 'HEAD'])) ?? 'none';
  };
  const found = await findSecretFiles(scope, []);
  const values = found.secret.flatMap(({ content }) => unvaultedIn(content));
  if (values.length === 0) return found;
  const seen = new Set([...found.secret, ...found.committed, ...found.own].map(({ path }) => path));
  const repeats = await findSecretFiles(
    {
      ...scope,
      knownOnly: true,
      mounted: { ...mounted, masker: await makeMasker(secrets, values), notify: () => undefined },
      tree: { ...tree, files: tree.files.filter((path) => !seen.has(path)) },
    },
    [],
  );
  const isNew = ({ path }: { path: string }) => !seen.has(path);
  return { ...found, secret: [...found.secret, ...repeats.secret.filter(isNew)] };
}
