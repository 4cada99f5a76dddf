// A folder of the project as a tar stream, with what the agent would be shown of it.
import { readdirSync, readlinkSync } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { pack, type Pack } from 'tar-stream';
import {
  nameOf,
  onDisk,
  type Path,
  pathOf,
  textOf,
  childOf,
  within,
} from '../../../../firewall/copy/names.js';
import {
  isReachable,
  openFile,
  type OpenFile,
  statsOf,
} from '../../../../firewall/copy/reading.js';
import { printable } from '../../../cli/terminal.js';
import type { MaskerMaker } from '../../../hooks.js';
import { listOf } from '../../wording.js';
import { HoldsSecret, Knowledge } from './knowledge.js';
import { MASKABLE, Screen } from './screen.js';
import { attempt } from '../../../files/disk.js';
import type { Glob } from '../../globs.js';
import { maskOf } from '../../secrets/inspect.js';
import { DEPENDENCY_FOLDERS } from '../../names.js';
import { except, unvaultedIn } from '../../secrets/detect.js';
import { searchProject } from '../../secrets/project.js';

export interface ArchiveSetting {
  project: string;
  root: string;
  vaultDir: string;
  env: NodeJS.ProcessEnv;
  mask: Glob[];
  secrets: () => ReadonlyMap<string, string>;
  makeMasker: MaskerMaker;
  notify: (line: string) => void;
}

export interface Part {
  /** Within the project. The archive's paths start there. */
  folder: string;
  ignores: (path: string) => boolean;
  /** Something in an ignored folder may count. */
  hasExceptions: boolean;
}

/** `--no-mask` does not count, since the archive outlasts the run. Git's own folders are left out. */
export async function maskedArchive(
  setting: ArchiveSetting,
  part: Part,
  added: { path: string; content: string },
): Promise<Readable> {
  const { project } = setting;
  const knowledge = new Knowledge(setting.secrets, setting.makeMasker);
  const screen = new Screen({ ...setting, noMask: [] }, knowledge);
  const search = { ...setting, secrets: setting.secrets(), notify: () => undefined };
  for (const { path, content } of (await searchProject(search)).secret)
    if (unvaultedIn(content).length > 0) screen.treatAsUsual(path);
  await learn(project, screen, knowledge);

  const top = pathOf(part.folder);
  const inner = (path: Path) => textOf(within(top, path));
  const archive = pack();
  const withheld: string[] = [];
  const fill = async () => {
    const enters = (path: Path) => part.hasExceptions || !part.ignores(inner(path));
    for (const path of walk(project, top, enters)) {
      const name = inner(path);
      if (name === added.path || part.ignores(name)) continue;
      const isSent =
        knowledge.plain.findInBinary(Buffer.from(name)).length === 0 &&
        (await addEntry(archive, name, path, { project, screen, knowledge }));
      if (!isSent) withheld.push(knowledge.plain.mask(name, knowledge.plain.find(name)));
    }
    archive.entry({ name: added.path }, added.content);
    archive.finalize();
    if (withheld.length > 0)
      setting.notify(
        `kept from the build, for a secret that cannot be masked: ${printable(listOf(withheld, 5))}`,
      );
  };
  fill().catch((error: unknown) => archive.destroy(error as Error));
  return Readable.from(archive as AsyncIterable<Buffer>);
}

function* walk(root: string, folder: Path, enters: (folder: Path) => boolean): Generator<Path> {
  for (const name of attempt(() => readdirSync(onDisk(root, folder), 'latin1').sort()) ?? []) {
    if (name.toLowerCase() === '.git') continue;
    const path = childOf(folder, name);
    yield path;
    if (statsOf(root, path)?.isDirectory() && enters(path)) yield* walk(root, path, enters);
  }
}

/** What the whole project's secret files hold is looked for in every file. */
async function learn(project: string, screen: Screen, knowledge: Knowledge): Promise<void> {
  await knowledge.update();
  const paths = [...walk(project, '', (folder) => !DEPENDENCY_FOLDERS.has(nameOf(folder)))];
  for (const path of paths)
    if (statsOf(project, path)?.isSymbolicLink()) await screen.noteLink(path);
  for (const path of paths.filter((one) => screen.standingOf(one) === 'usual')) {
    const file = attempt(() => openFile(project, path));
    if (!file) continue;
    screen.standingOf(path, file.stats);
    const judged = file.stats.size <= MASKABLE && screen.judge(path, file.whole(), true);
    file.close();
    if (typeof judged === 'object')
      for (const value of unvaultedIn(except(judged, screen.ownIn(path)))) knowledge.learn(value);
  }
  await knowledge.update();
}

interface Judges {
  project: string;
  screen: Screen;
  knowledge: Knowledge;
}

/** Gives false if it is withheld. */
async function addEntry(archive: Pack, name: string, path: Path, judges: Judges): Promise<boolean> {
  const { project, knowledge } = judges;
  const stats = statsOf(project, path);
  if (!stats) return true;
  const header = { name, mode: stats.mode & 0o777, mtime: stats.mtime };
  if (stats.isDirectory()) archive.entry({ ...header, type: 'directory' });
  if (stats.isSymbolicLink() && isReachable(project, path)) {
    const target = readlinkSync(onDisk(project, path), 'buffer');
    if (knowledge.holds(target)) return false;
    archive.entry({ ...header, type: 'symlink', linkname: target.toString() });
  }
  // As in a copy, a file that the user cannot read is left out.
  const file = stats.isFile() && attempt(() => openFile(project, path));
  if (!file) return true;
  try {
    const shown = await shownOf(path, file, judges);
    if (!shown) return false;
    const entry = archive.entry({ ...header, size: shown.size });
    await pipeline(shown.chunks, entry as unknown as NodeJS.WritableStream);
    return true;
  } finally {
    file.close();
  }
}

async function shownOf(path: Path, file: OpenFile, { screen, knowledge }: Judges) {
  const standing = screen.standingOf(path, file.stats);
  const whole = (bytes: Buffer) => ({ size: bytes.length, chunks: Readable.from([bytes]) });
  if (standing === 'emptied') return whole(Buffer.alloc(0));
  if (file.stats.size <= MASKABLE) {
    const bytes = file.whole();
    const judged = screen.judge(path, bytes, standing === 'usual');
    if (judged === 'withheld') return false;
    const content = except(judged, screen.ownIn(path));
    return whole(content ? maskOf(knowledge.full, content) : bytes);
  }
  if (standing === 'usual') return false;
  const screened = () => Readable.from(knowledge.screen(file.chunks()));
  try {
    await screened().forEach(() => undefined);
  } catch (error) {
    if (error instanceof HoldsSecret) return false;
    throw error;
  }
  return { size: file.stats.size, chunks: screened() };
}
