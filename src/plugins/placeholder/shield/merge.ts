// From an edited mask to the file's new content.
import { isAscii } from 'node:buffer';
import { decodeText, encodeText } from '../../../core.js';
import type { Finding } from '../find.js';
import { heldBy } from '../restore.js';
import type { Span } from '../text/spans.js';
import { nameOf, PLACEHOLDER, restoreFromVault } from '../text/spelling.js';
import { SMALL } from './disk.js';
import type { Inspector } from './inspect.js';
import type { Entry } from './journal.js';

/** The new content and the placeholders that stayed as text, or why the file must stay as it is. */
export type Merged = { bytes: Buffer; foreign: string[] } | { refused: string };

export function merge(
  original: Buffer,
  edit: Buffer | undefined,
  { findings, usual }: Entry,
  inspect: Inspector,
  vault: ReadonlyMap<string, string>,
): Merged {
  const tooLarge = { refused: `the edit makes it larger than ${SMALL / 2 ** 20} MiB` };
  if (!edit) return tooLarge;
  const [before, after] = [decodeText(original), decodeText(edit)];
  if (!before || !after) return { refused: 'the edit is not text' };
  const restored = restoreHeld(after.text, before.text, findings);
  if (!restored) return tooLarge;
  const { text, spans, foreign } = restored;

  const kept = new Set(spans.map(({ start, end }) => text.slice(start, end)));
  const isLost = ({ start, end, name }: Finding) => {
    const hidden = before.text.slice(start, end);
    // A value of `--secrets-from` has a key too, yet this file may be its only home.
    return !kept.has(hidden) && restoreFromVault(name, vault) !== hidden;
  };
  if (findings.some(isLost)) return { refused: 'the edit drops a secret that is not in the vault' };

  // A mask is plain ASCII if only the secrets had other characters.
  const bytes = encodeText(text, before.encoding === 'latin1' && isAscii(edit) ? before : after);
  if (bytes.length > SMALL) return tooLarge;
  if (decodeText(bytes)?.text !== text) return { refused: "the edit's encoding garbles a secret" };
  if (!covers(inspect(bytes, usual)?.findings ?? [], spans))
    return { refused: 'after the edit, the next run would not recognise and mask a secret' };
  return { bytes, foreign };
}

/** Like `restore`, but it tells where the secrets went, and stops if the text grows too large. */
function restoreHeld(edited: string, original: string, findings: Finding[]) {
  const held = heldBy(original, findings);
  const ownLines = new Set(original.split('\n'));
  const spans: Span[] = [];
  const foreign = new Set<string>();
  let text = '';
  for (const [number, line] of edited.split('\n').entries()) {
    if (number > 0) text += '\n';
    let copied = 0;
    // A placeholder that the real file has as text stays text.
    for (const { 0: placeholder, index } of ownLines.has(line) ? [] : line.matchAll(PLACEHOLDER)) {
      const value = held(nameOf(placeholder));
      if (value === undefined) {
        foreign.add(placeholder);
        continue;
      }
      text += line.slice(copied, index) + value;
      if (text.length > SMALL) return undefined;
      spans.push({ start: text.length - value.length, end: text.length });
      copied = index + placeholder.length;
    }
    text += line.slice(copied);
    if (text.length > SMALL) return undefined;
  }
  return { text, spans, foreign: [...foreign] };
}

/** Both lists are in order. */
function covers(findings: Span[], spans: Span[]): boolean {
  let next = 0;
  return spans.every(({ start, end }) => {
    while ((findings[next]?.end ?? Infinity) < end) next++;
    return (findings[next]?.start ?? Infinity) <= start;
  });
}
