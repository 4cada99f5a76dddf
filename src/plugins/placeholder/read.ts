import { openVault, vaultDir } from '../../core.js';
import { inUserFile, readUserFile } from './files.js';
import { secretFinder } from './find.js';
import { knownIn } from './known.js';
import { redact } from './redact.js';

/** A file with its secrets replaced, numbered as by `cat -n` unless `raw`. */
export async function read(path: string, raw: boolean): Promise<Iterable<string>> {
  const { text, bom } = await readUserFile(path);
  const find = inUserFile(path, secretFinder(knownIn(text, openVault(vaultDir()))));
  const shown = redact(text, find(text));
  return raw ? [bom ? `\uFEFF${shown}` : shown] : numbered(shown);
}

/** In pieces, since the numbers can make a file of short lines ten times as large. */
function* numbered(text: string): Generator<string> {
  let piece = '';
  for (let start = 0, line = 1; start < text.length; line++) {
    const lineEnd = text.indexOf('\n', start);
    const end = lineEnd < 0 ? text.length : lineEnd;
    piece += `${String(line).padStart(6)}\t${text.slice(start, end)}\n`;
    start = end + 1;
    if (piece.length < 65_536 && start < text.length) continue;
    yield piece;
    piece = '';
  }
}
