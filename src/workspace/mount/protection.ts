import { lchownSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf, Failure, reasonOf } from '../../errors.js';
import type { Mount } from '../../sandbox/layout.js';
import { entriesAt, realPath, statsAt } from '../../files/disk.js';
import type { Roots } from './roots.js';

/** Paths that the host would run, or take orders from. */
export interface Protection {
  /** To be read-only. If one is missing, `blank` is put there first: a text, or null for a folder. */
  protect: { path: string; blank?: string | null }[];
  /** To be reported if they change. */
  watch: string[];
}

const NO_SERVERS = '{ "mcpServers": {} }\n';

/** What the agent would otherwise be free to create, by the name of its folder. pi's is `agent`. */
const AGENT_SETTINGS: Record<string, Record<string, string | null> | undefined> = {
  '.claude': { 'settings.json': '{}\n', hooks: null },
  '.codex': { 'config.toml': '' },
  '.gemini': { 'settings.json': '{}\n' },
  '.copilot': { 'settings.json': '{}\n', 'mcp-config.json': NO_SERVERS, hooks: null },
  agent: { 'settings.json': '{}\n', 'mcp.json': NO_SERVERS },
};
const SETTINGS =
  /^(?:settings.*\.json|(?:mcp|lsp)(?:-config)?\.json|config\.toml|hooks(?:\.json)?)$/i;
const EXTENSIONS =
  /^(?:agents|commands|extensions|plugins|rules|skills|local|\.env|.*\.(?:md|sh|py|[cm]?js))$/i;

export function agentProtection(agentDir: Mount | undefined): Protection {
  if (!agentDir) return { protect: [], watch: [] };
  const { source, target } = agentDir;
  const blanks = AGENT_SETTINGS[basename(target)] ?? {};
  const names = [...new Set([...Object.keys(blanks), ...entriesAt(source).map((e) => e.name)])];
  return {
    protect: names
      .filter((name) => SETTINGS.test(name))
      .map((name) => ({ path: join(source, name), blank: blanks[name] })),
    watch: names.filter((name) => EXTENSIONS.test(name)).map((name) => join(source, name)),
  };
}

/**
 * The real paths to mount read-only. The engine would follow a link to anywhere on the host, so a
 * link's target is protected only if the agent sees it anyway.
 */
export function prepareProtected(wanted: Protection['protect'], roots: Roots): string[] {
  const paths = wanted.flatMap(({ path, blank }) => {
    if (roots.viewsOf(path).every(({ root }) => root.readOnly)) return [];
    if (blank !== undefined && !statsAt(path)) makeBlank(path, blank, roots);
    const real = realPath(path);
    if (!roots.shows(real)) return [];
    const stats = statsAt(real);
    const isRoot = roots.mounts.some(({ source }) => source === real);
    // A `.git` that is a link leads to a folder in which git must write.
    const isGitFolder = basename(path).toLowerCase() === '.git';
    return stats?.isFile() || (stats?.isDirectory() && !isRoot && !isGitFolder) ? [real] : [];
  });
  return [...new Set(paths)];
}

/** It stays afterwards: removing it would lift the protection of another run in the same folder. */
function makeBlank(path: string, blank: string | null, roots: Roots): void {
  const folder = statsAt(dirname(path));
  try {
    if (blank === null) mkdirSync(path);
    else writeFileSync(path, blank, { flag: 'wx' });
    if (folder && process.getuid?.() === 0) lchownSync(path, folder.uid, folder.gid);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    // Where we may not write, the agent may not either, unless it can change the mode.
    if (codeOf(error) === 'EROFS' || folder?.uid !== process.getuid?.()) return;
    throw new Failure(
      'LOCK_FAILED',
      `Cannot create ${roots.name(path)} to keep the agent from doing so: ${reasonOf(error)}`,
      'Make its folder writable, or create it yourself.',
    );
  }
}
