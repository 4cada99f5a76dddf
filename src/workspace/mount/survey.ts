import { type Dirent, readdirSync } from 'node:fs';
import { pacer } from '../../../firewall/copy/reading.js';
import { codeOf } from '../../errors.js';
import type { Mount } from '../../sandbox/layout.js';
import { statsAt } from '../../files/disk.js';
import type { Glob } from '../globs.js';
import { DEPENDENCY_FOLDERS, RUN_BY_HOST } from '../names.js';

/** What one walk over the mounts finds, by real path. It follows no link. */
export interface Survey {
  files: string[];
  links: string[];
  pipes: string[];
  /** Each `.git`, of whatever kind, and each mount that is a git folder. They are not entered. */
  dotGits: string[];
  /** Other folders that git would take for a repository. */
  bare: string[];
  runByHost: string[];
  /** The folders that were passed over. */
  skipped: string[];
  unreadable: string[];
}

const GIT_FOLDER = /(?:\.git|\/\.bare)$/;

/** A test for the dependency folders that no glob of `--mask` names. */
export function passesOver(mask: Glob[]): (name: string) => boolean {
  const named = new Set(mask.flatMap(({ text }) => text.split('/')));
  return (name) => DEPENDENCY_FOLDERS.has(name) && !named.has(name);
}

export async function surveyMounts(
  { project, mounts }: { project: string; mounts: Mount[] },
  skips: (name: string) => boolean,
): Promise<Survey> {
  const sources = [...new Set(mounts.map(({ source }) => source))];
  const gitFolders = sources.filter(
    (at) => at !== project && GIT_FOLDER.test(at) && statsAt(`${at}/HEAD`),
  );
  const folders = sources.filter((at) => !gitFolders.includes(at) && statsAt(at)?.isDirectory());
  const found = await survey(folders, skips);
  found.dotGits.push(...gitFolders);
  found.files.push(...sources.filter((source) => statsAt(source)?.isFile()));
  found.pipes.push(...sources.filter((source) => statsAt(source)?.isFIFO()));
  return found;
}

export async function survey(folders: string[], skips: (name: string) => boolean): Promise<Survey> {
  const found: Survey = {
    files: [],
    links: [],
    pipes: [],
    dotGits: [],
    bare: [],
    runByHost: [],
    skipped: [],
    unreadable: [],
  };
  const pace = pacer();
  // A set visits what is added while it is iterated, and a mount inside another only once.
  const queue = new Set(folders);
  for (const folder of queue) {
    await pace();
    for (const entry of list(folder, found.unreadable)) {
      const { name } = entry;
      const path = `${folder}/${name}`;
      // A Mac's disk ignores case, and so do the tools that look for these.
      const dotted = name.startsWith('.') ? name.toLowerCase() : name;
      if (RUN_BY_HOST.has(dotted)) found.runByHost.push(path);
      if (name.length === 4 && name.toUpperCase() === 'HEAD' && looksBare(folder))
        found.bare.push(folder);
      if (dotted === '.git') found.dotGits.push(path);
      else if (entry.isFile()) found.files.push(path);
      else if (entry.isSymbolicLink()) found.links.push(path);
      else if (entry.isFIFO()) found.pipes.push(path);
      else if (!entry.isDirectory()) continue;
      else if (skips(name)) found.skipped.push(path);
      else queue.add(path);
    }
  }
  return found;
}

function list(folder: string, unreadable: string[]): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (!hasVanished(folder, error)) unreadable.push(folder);
    return [];
  }
}

/** A name that is not UTF-8 also seems to be gone, since Node has changed it. */
export function hasVanished(path: string, error: unknown): boolean {
  return codeOf(error) === 'ENOENT' && !path.includes('\uFFFD');
}

function looksBare(folder: string): boolean {
  return ['objects', 'commondir'].some((name) => statsAt(`${folder}/${name}`));
}
