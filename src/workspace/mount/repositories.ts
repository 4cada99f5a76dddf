// Git's folders in the mounts, found without running git, which would obey their config.
import { basename, dirname, join, resolve } from 'node:path';
import { entriesAt, realPath, statsAt, textAt } from '../../files/disk.js';
import { commonFolderOf, isRepository, gitFolderAt } from '../git/worktree.js';
import type { Protection } from './protection.js';
import type { Roots } from './roots.js';
import type { Survey } from './survey.js';

/** The ways to give git another config, other objects or a command, besides those that are protected. */
const REDIRECTS = [
  'commondir',
  'config.worktree',
  'gitdir',
  'info/attributes',
  'objects/info/alternates',
  'rebase-merge/git-rebase-todo',
];
const GITS_OWN = /^(?:objects|refs|logs|hooks|lfs|modules|worktrees)$/;
const DEEPEST_MODULE = 16;

/** The git folder that a `.git` is or points to, if the agent sees it. */
export function gitFolderOf(dotGit: string, roots: Roots): string | undefined {
  const folder = gitFolderAt(dotGit);
  return roots.shows(folder) && statsAt(folder)?.isDirectory() ? folder : undefined;
}

/** Every git folder: those of submodules and linked worktrees too. */
export function gitFoldersIn({ dotGits }: Survey, roots: Roots): string[] {
  const own = dotGits.flatMap((dotGit) => gitFolderOf(dotGit, roots) ?? []);
  const folders = new Set([...own, ...own.map(commonFolderOf).filter((at) => roots.shows(at))]);
  for (const folder of folders) {
    const inner = [...subfolders(join(folder, 'worktrees')), ...modules(join(folder, 'modules'))];
    for (const path of inner) folders.add(path);
  }
  return [...folders];
}

function subfolders(path: string): string[] {
  if (!statsAt(path)?.isDirectory()) return [];
  return entriesAt(path).flatMap((entry) => (entry.isDirectory() ? join(path, entry.name) : []));
}

/** A submodule's name may have slashes, and the agent can put a HEAD in a folder on the way. */
function modules(path: string, depth = 0): string[] {
  const inRepository = depth > 0 && isRepository(path);
  return subfolders(path)
    .filter((folder) => !(inRepository && GITS_OWN.test(basename(folder))))
    .flatMap((folder) => [
      ...(isRepository(folder) ? [folder] : []),
      ...(depth < DEEPEST_MODULE ? modules(folder, depth + 1) : []),
    ]);
}

export function gitProtection(tree: Survey, folders: string[], roots: Roots): Protection {
  const common = folders.filter((at) => commonFolderOf(at) === at && isRepository(at));
  const within = (paths: string[], names: string[]) =>
    paths.flatMap((path) => names.map((name) => join(path, name)));
  const pointers = tree.dotGits.filter((path) => !statsAt(path)?.isDirectory());
  const configs = within(folders, ['config', 'config.worktree']);
  const worktrees = tree.dotGits.map((path) => dirname(path));
  return {
    protect: [
      ...common.flatMap((folder) => [
        { path: join(folder, 'config'), blank: '' },
        { path: join(folder, 'hooks'), blank: null },
      ]),
      ...[...pointers, ...within(folders, ['commondir', 'config.worktree'])].map((path) => ({
        path,
      })),
    ],
    watch: [
      ...within(folders, REDIRECTS),
      ...within(tree.bare, ['config', 'hooks', ...REDIRECTS]),
      ...[...configs, ...includedBy(configs, roots)].flatMap((config) => [
        config,
        ...worktrees.flatMap((folder) => pathsIn(config, 'hooksPath', folder, roots)),
      ]),
    ],
  };
}

/** The files of git's in which a token may stand. Git replaces the others as it works. */
export function gitConfigsIn(folders: string[], roots: Roots): string[] {
  const own = folders.flatMap((folder) =>
    entriesAt(folder)
      .filter(({ name }) => /^config(?:\.worktree)?$|credentials/.test(name))
      .map(({ name }) => join(folder, name)),
  );
  return [...own, ...includedBy(own, roots)].flatMap((path) => realPath(path) ?? []);
}

export function hookScriptsIn(folders: string[]): string[] {
  return folders
    .map((folder) => join(folder, 'hooks'))
    .filter((hooks) => statsAt(hooks)?.isDirectory())
    .flatMap((hooks) => entriesAt(hooks).map(({ name }) => join(hooks, name)))
    .filter((path) => !path.endsWith('.sample'));
}

function includedBy(configs: string[], roots: Roots): string[] {
  const all = new Set(configs);
  for (const config of all)
    for (const path of pathsIn(config, 'path', dirname(config), roots)) all.add(path);
  return [...all].slice(new Set(configs).size);
}

function pathsIn(config: string, key: string, base: string, roots: Roots): string[] {
  const setting = new RegExp(String.raw`(?:^|\])[ \t]*${key}[ \t]*=[ \t]*"?([^"#;\r\n]+)`, 'gim');
  return [...textAt(config).matchAll(setting)]
    .map(([, value = '']) => resolve(base, value.trim()))
    .filter((path) => roots.shows(path));
}
