// Writes a SQLite file of one table, by sqlite.org/fileformat.html. Node 20 has no SQLite, and the
// packages that do are native or take longer to load than a run takes to start.

type Value = Buffer | string | number | undefined;

const PAGE = 2 ** 14;
/** A longer row would need overflow pages. */
export const LONGEST_ROW = PAGE - 35;
const [LEAF, INTERIOR] = [13, 5];
const FILE_HEADER = 100;
const ROOT_PAGE = 2;

function varint(value: number): Buffer {
  const bytes = [value & 0x7f];
  for (let rest = value >>> 7; rest > 0; rest >>>= 7) bytes.unshift(0x80 | (rest & 0x7f));
  return Buffer.from(bytes);
}

/** A value's serial type and bytes. A number must fit in one byte. */
function field(value: Value): [type: number, bytes: Buffer] {
  if (value === undefined) return [0, Buffer.alloc(0)];
  if (typeof value === 'number') return [1, Buffer.of(value)];
  const bytes = Buffer.from(value);
  return [bytes.length * 2 + (typeof value === 'string' ? 13 : 12), bytes];
}

function cell(id: number, values: Value[]): Buffer {
  const fields = values.map(field);
  const types = Buffer.concat(fields.map(([type]) => varint(type)));
  // The header's size counts itself.
  const size = varint(types.length + (types.length < 127 ? 1 : 2));
  const record = Buffer.concat([size, types, ...fields.map(([, bytes]) => bytes)]);
  if (record.length > LONGEST_ROW) throw new RangeError('a row does not fit in a page');
  return Buffer.concat([varint(record.length), varint(id), record]);
}

function page(cells: Buffer[], { start = 0, lastChild = 0 } = {}): Buffer {
  const bytes = Buffer.alloc(PAGE);
  let [pointer, content] = [start + (lastChild ? 12 : 8), PAGE];
  for (const one of cells) {
    one.copy(bytes, (content -= one.length));
    pointer = bytes.writeUInt16BE(content, pointer);
  }
  bytes[start] = lastChild ? INTERIOR : LEAF;
  bytes.writeUInt16BE(cells.length, start + 3);
  bytes.writeUInt16BE(content, start + 5);
  if (lastChild) bytes.writeUInt32BE(lastChild, start + 8);
  return bytes;
}

/** The root, and below it the leaves if one page is too little. */
function tree(cells: Buffer[]): Buffer[] {
  let leaf: Buffer[] = [];
  let used = 8;
  const [leaves, pointers] = [[leaf], [] as Buffer[]];
  for (const [before, one] of cells.entries()) {
    if (used + 2 + one.length > PAGE) {
      const child = Buffer.alloc(4);
      child.writeUInt32BE(ROOT_PAGE + leaves.length);
      pointers.push(Buffer.concat([child, varint(before)]));
      leaves.push((leaf = []));
      used = 8;
    }
    leaf.push(one);
    used += 2 + one.length;
  }
  const root =
    pointers.length > 0 ? [page(pointers, { lastChild: ROOT_PAGE + leaves.length })] : [];
  return [...root, ...leaves.map((own) => page(own))];
}

/** The table also gets the column `id`, which counts its rows from 1. */
export function sqliteFile(
  table: string,
  columns: string[],
  rows: Record<string, Buffer>[],
): Buffer {
  const pages = tree(
    rows.map((row, index) => cell(index + 1, [undefined, ...columns.map((name) => row[name])])),
  );
  const sql = `CREATE TABLE ${table} (id INTEGER PRIMARY KEY, ${columns.join(', ')})`;
  const first = page([cell(1, ['table', table, table, ROOT_PAGE, sql])], { start: FILE_HEADER });
  first.write('SQLite format 3\0');
  first.writeUInt16BE(PAGE, 16);
  // The versions for writing and reading, no reserved bytes, and three fixed fractions.
  first.set([1, 1, 0, 64, 32, 32], 18);
  first.writeUInt32BE(1 + pages.length, 28);
  // The schema's format, and UTF-8.
  first.writeUInt32BE(4, 44);
  first.writeUInt32BE(1, 56);
  return Buffer.concat([first, ...pages]);
}
