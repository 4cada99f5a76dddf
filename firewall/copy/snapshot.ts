// A listing that is kept between runs, so that the next need not read a file that has not changed.
import type { Entries } from './entries.js';
import type { Path } from './names.js';
import { FOLDER, isApart, type Kind, type Print } from './prints.js';
import { pacer } from './reading.js';

type Row = [path: Path, print: Print, ino: number, size: number, changed: number, racy: 0 | 1];

/** What is left out, the next look takes for new. */
export function snapshotOf(entries: Entries): Buffer {
  const rows: Row[] = [];
  const add = (path: Path) => {
    const { print, ino = 0, size = 0, changed = 0, racy, children = [] } = entries.get(path) ?? {};
    if (!print || isApart(print)) return;
    if (path) rows.push([path, print, ino, size, changed, racy ? 1 : 0]);
    for (const child of children) add(child);
  };
  add('');
  return Buffer.from(JSON.stringify(rows));
}

export async function restoreSnapshot(entries: Entries, snapshot: Buffer): Promise<void> {
  const pace = pacer();
  for (const [path, print, ino, size, changed, racy] of JSON.parse(snapshot.toString()) as Row[]) {
    const kind = print === FOLDER ? FOLDER : (print[0] as Kind);
    const entry = entries.set(path, kind, undefined, print);
    Object.assign(entry, { ino, size, changed, racy: racy === 1 });
    if (kind === FOLDER) await pace();
  }
}

export const inodesIn = (snapshot: Buffer): Map<Path, number> =>
  new Map((JSON.parse(snapshot.toString()) as Row[]).map(([path, , ino]) => [path, ino]));
