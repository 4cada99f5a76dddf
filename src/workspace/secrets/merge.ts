// From an edited mask to the file's new content.
import { isAscii } from 'node:buffer';
import { decodeText, encodeText } from '../../files/text.js';
import type { Finding, Masker } from '../../hooks.js';
import { MOST_MOVED, MovedSecrets } from '../../vault/moved.js';

/** The new content and the placeholders that stayed as text, or why the file must stay as it is. */
export type Merged =
  { bytes: Buffer; findings: Finding[]; foreign: string[] } | { refused: string };

export interface MergeRules {
  masker: Masker;
  /** Where a secret that the edit puts under another name is marked. */
  vaultDir: string;
  /** The largest file that could be masked again. */
  limit: number;
  /** Secrets that the file held earlier in the run. */
  alsoHeld?: { finding: Finding; hidden: string }[];
  /** Why the file may not lose this secret, if it may not. */
  refuseDrop: (finding: Finding, hidden: string) => string | undefined;
  /** The secrets that the next run would find in this content. */
  findAgain: (bytes: Buffer) => Finding[];
}

export function merge(
  original: Buffer,
  findings: Finding[],
  edit: Buffer | undefined,
  { masker, vaultDir, limit, alsoHeld = [], refuseDrop, findAgain }: MergeRules,
): Merged {
  const tooLarge = { refused: `the edit makes it larger than ${limit / 2 ** 20} MiB` };
  if (!edit) return tooLarge;
  const [before, after] = [decodeText(original), decodeText(edit)];
  if (!before || !after) return { refused: 'the edit is not text' };
  let source = before.text;
  const earlier = alsoHeld.map(({ finding, hidden }) => {
    source += `\n${hidden}`;
    return { ...finding, start: source.length - hidden.length, end: source.length };
  });
  const restored = masker.restore(after.text, source, [...findings, ...earlier], limit);
  if (!restored) return tooLarge;
  const { text } = restored;

  const kept = new Set(restored.findings.map(({ start, end }) => text.slice(start, end)));
  for (const finding of findings) {
    const hidden = before.text.slice(finding.start, finding.end);
    const refused = kept.has(hidden) ? undefined : refuseDrop(finding, hidden);
    if (refused) return { refused };
  }

  // A mask is plain ASCII if only the secrets had other characters.
  const bytes = encodeText(text, before.encoding === 'latin1' && isAscii(edit) ? before : after);
  if (bytes.length > limit) return tooLarge;
  if (decodeText(bytes)?.text !== text) return { refused: "the edit's encoding garbles a secret" };
  const found = findAgain(bytes);
  const paysFor = (today: Span[]) => covers(found, stillSecret(restored.findings, findings, today));
  // A file that is one password is known by its name, which the masker is not told.
  const pays = () => paysFor(masker.find(before.text)) && paysFor(findAgain(original));
  if (!covers(found, restored.findings) && !pays())
    return { refused: 'after the edit, the next run would not recognise and mask a secret' };
  if (!new MovedSecrets(vaultDir).mark(before.text, after.text, text))
    return { refused: `the edit moves more than ${MOST_MOVED} secrets` };
  return { bytes, findings: restored.findings, foreign: restored.foreign };
}

type Span = Pick<Finding, 'start' | 'end'>;

/**
 * An earlier release may have made the mask, and hidden what is no secret by `today`'s findings in the
 * same file. Gives the parts of the restored values that the edit must not lay bare.
 */
function stillSecret(restored: Finding[], masked: Finding[], today: Span[]): Span[] {
  const parts = new Map<string, Span[]>();
  let next = 0;
  for (const { start, end, name } of masked.filter(({ keys }) => keys.length === 0)) {
    while ((today[next]?.end ?? Infinity) <= start) next++;
    const inside: Span[] = [];
    for (let i = next, one; (one = today[i]) && one.start < end; i++)
      inside.push({ start: Math.max(one.start - start, 0), end: Math.min(one.end, end) - start });
    if (!parts.get(name)?.length) parts.set(name, inside);
  }
  return restored.flatMap(
    (whole) =>
      parts
        .get(whole.name)
        ?.map(({ start, end }) => ({ start: whole.start + start, end: whole.start + end })) ??
      whole,
  );
}

/** Both lists are in order. */
function covers(found: Span[], restored: Span[]): boolean {
  let next = 0;
  return restored.every(({ start, end }) => {
    while ((found[next]?.end ?? Infinity) < end) next++;
    return (found[next]?.start ?? Infinity) <= start;
  });
}
