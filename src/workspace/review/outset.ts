// The files as the agent first saw them. A diff and a merge need those, whatever the user edits meanwhile.
import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onDisk, type Path } from '../../../firewall/copy/names.js';
import { isFile, isLink, type Kind, type Print, printOf } from '../../../firewall/copy/prints.js';
import { pacer } from '../../../firewall/copy/reading.js';
import { decodeText } from '../../files/text.js';
import { isDependency } from '../copy/in/screen.js';
import type { Parts } from '../copy/parts.js';
import { attempt } from '../../files/disk.js';
import { maskOf } from '../secrets/inspect.js';
import { Contents, type Span } from './contents.js';

const [BYTES, INDEX] = ['outset.bin', 'outset.json'];
/** A larger file is neither shown by lines nor merged. */
export const LARGEST_TEXT = 8 * 2 ** 20;
const MOST_BYTES = 256 * 2 ** 20;

/** What the agent was given for a path, if the host still has the file that it was made from. */
function asShown({ sides, restorer, knowledge }: Parts, path: Path): Buffer | undefined {
  const { copy, mask, hidden } = sides.agreed(path) ?? {};
  if (!copy || (sides.tree.entries.get(path)?.size ?? 0) > LARGEST_TEXT) return undefined;
  let bytes = isLink(copy)
    ? attempt(() => readlinkSync(onDisk(sides.tree.root, path), 'buffer'))
    : hidden
      ? Buffer.alloc(0)
      : restorer.original(path);
  const text = mask && bytes && decodeText(bytes);
  if (mask) bytes = text && maskOf(knowledge.full, { ...text, findings: mask.findings });
  return bytes && printOf(copy[0] as Kind, bytes) === copy ? bytes : undefined;
}

/** Keeps the text files in the copy's own folder, the smallest first. */
export async function saveOutset(parts: Parts, folder: string): Promise<void> {
  const { ledger, tree } = parts.sides;
  const sizeOf = (path: Path) => tree.entries.get(path)?.size ?? 0;
  const paths = [...ledger.paths()].filter((path) => !isDependency(path));
  const [contents, pace] = [new Contents(join(folder, BYTES), 'w+'), pacer()];
  const index = new Map<Print, Span>();
  try {
    for (const path of paths.sort((a, b) => sizeOf(a) - sizeOf(b))) {
      const print = ledger.get(path)?.copy ?? '';
      if (contents.size > MOST_BYTES) break;
      if (index.has(print) || !(isFile(print) || isLink(print))) continue;
      const bytes = asShown(parts, path);
      if (bytes && (!bytes.includes(0) || decodeText(bytes))) index.set(print, contents.put(bytes));
      await pace();
    }
    writeFileSync(join(folder, INDEX), JSON.stringify([...index]), { mode: 0o600 });
  } finally {
    contents.close();
  }
}

/** For a path that was not kept, `read` tries the host's file. */
export function openOutset(parts: Parts, folder: string) {
  const index = new Map(
    attempt(() => JSON.parse(readFileSync(join(folder, INDEX), 'utf8')) as [Print, Span][]),
  );
  const contents = attempt(() => new Contents(join(folder, BYTES), 'r'));
  return {
    read(path: Path, print: Print): Buffer | undefined {
      const span = index.get(print);
      const kept = span && attempt(() => contents?.read(span));
      return kept && printOf(print[0] as Kind, kept) === print ? kept : asShown(parts, path);
    },
    close: () => contents?.close(),
  };
}
