// Finds out from the project what became of a change that a kill interrupted.
import { readlinkSync } from 'node:fs';
import { onDisk, type Path } from '../../../firewall/copy/names.js';
import {
  FOLDER,
  kindOf,
  newHash,
  type Print,
  printFrom,
  printOf,
  sameContent,
} from '../../../firewall/copy/prints.js';
import { openFile, statsOf } from '../../../firewall/copy/reading.js';
import type { FileChange } from './store.js';

/** How far a change got, if it began at all. */
export function outcomeOf(change: FileChange, project: string): FileChange | undefined {
  const now = printAt(project, change.path);
  // A folder takes a file's place in two steps, and the other way round too.
  const isHalfway = !now && [change.before?.print, change.after].includes(FOLDER);
  const isMade =
    now === change.after || (now !== change.before?.print && sameContent(now, change.after));
  return isMade || isHalfway ? { ...change, after: now } : undefined;
}

function printAt(project: string, path: Path): Print | undefined {
  const stats = statsOf(project, path);
  if (!stats) return undefined;
  if (stats.isDirectory()) return FOLDER;
  if (stats.isSymbolicLink()) return printOf('l', readlinkSync(onDisk(project, path), 'buffer'));
  const [file, hash] = [openFile(project, path), newHash()];
  try {
    for (const chunk of file?.chunks() ?? []) hash.update(chunk);
  } finally {
    file?.close();
  }
  return file ? printFrom(kindOf(stats) ?? 'f', hash) : '?special';
}
