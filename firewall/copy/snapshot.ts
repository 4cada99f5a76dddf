// A listing that is kept between runs, so that the next need not read a file that has not changed.
import type { Entries } from './entries.js';
import type { Path } from './names.js';
import { FOLDER, isApart, type Kind, type Print } from './prints.js';
import { pacer } from './reading.js';

type Row = [path: Path, print: Print, ino: number, size: number, changed: number, racy: 0 | 1];

const ROWS_AT_ONCE = 1000;

/** What is left out, the next look takes for new. */
export function snapshotOf(entries: Entries): Buffer {
  const rows: Row[] = [];
  const add = (path: Path) => {
    const entry = entries.get(path);
    if (!entry?.print || isApart(entry.print)) return;
    if (path)
      rows.push([path, entry.print, entry.ino, entry.size, entry.changed, entry.racy ? 1 : 0]);
    entry.children?.forEach(add);
  };
  add('');
  return Buffer.from(JSON.stringify(rows));
}

export async function restoreSnapshot(entries: Entries, snapshot: Buffer): Promise<void> {
  const pace = pacer();
  const rows = JSON.parse(snapshot.toString()) as Row[];
  // By index, since taking an array apart is slow until V8 has compiled the loop.
  const add = (row: Row) =>
    entries.add(row[0], {
      kind: row[1][0] as Kind,
      print: row[1],
      ino: row[2],
      size: row[3],
      changed: row[4],
      racy: row[5] === 1,
      children: row[1] === FOLDER ? new Set<Path>() : undefined,
    });
  for (let at = 0; at < rows.length; at += ROWS_AT_ONCE) {
    rows.slice(at, at + ROWS_AT_ONCE).forEach(add);
    await pace();
  }
}

export const inodesIn = (snapshot: Buffer): Map<Path, number> =>
  new Map((JSON.parse(snapshot.toString()) as Row[]).map(([path, , ino]) => [path, ino]));
