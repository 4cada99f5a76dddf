// Encoders disagree on what they escape and how. Searching the text with its escapes undone finds
// a value however it was written.
import type { Span } from '../text/spans.js';

export interface View {
  text: string;
  /** Where a stretch of this view stands in the original. */
  locate: (span: Span) => Span;
}

export interface Escape {
  pattern: RegExp;
  /** Each match holds one of these, which are far quicker to look for. */
  clues: string[];
  /** Every character that a match may have, but for the one after a backslash. */
  letters: string;
  /** Never longer than what it decodes. Without one, the match is dropped. */
  decode?: (escape: string) => string;
}

const HEX = '0123456789abcdefABCDEF';
const CONTROLS: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

const PERCENT: Escape = {
  clues: ['%'],
  letters: `%${HEX}`,
  pattern: /%[c-f][\da-f](?:%[89ab][\da-f]){1,3}|%[0-7][\da-f]/gi,
  decode: (escape) =>
    escape.length === 3
      ? String.fromCharCode(parseInt(escape.slice(1), 16))
      : Buffer.from(escape.replaceAll('%', ''), 'hex').toString(),
};

const BACKSLASH: Escape = {
  clues: ['\\'],
  letters: `\\uxnrt${HEX}`,
  pattern: /\\(?:u[\da-fA-F]{4}|x[\da-fA-F]{2}|[bfnrt]|[^\w\r\n])/g,
  decode: (escape) =>
    escape.length > 2
      ? String.fromCharCode(parseInt(escape.slice(2), 16))
      : (CONTROLS[escape.charAt(1)] ?? escape.charAt(1)),
};

const ENTITY: Escape = {
  clues: ['&'],
  letters: `&#x;${HEX}${Object.keys(ENTITIES).join('')}`,
  pattern: /&(?:amp|lt|gt|quot|apos|#\d{1,6}|#x[\da-fA-F]{1,5});/g,
  decode: (escape) =>
    ENTITIES[escape.slice(1, -1)] ?? String.fromCodePoint(Number(`0${escape.slice(2, -1)}`)),
};

/** As in SQL, YAML, CSV, Compose files and single-quoted shell words. */
export const DOUBLED: Escape = {
  clues: ["'", '"', '$'],
  letters: `'"$\\`,
  pattern: /'\\''|'"'"'|''|""|\$\$/g,
  decode: (escape) => escape.charAt(0),
};

/** Wrapped base64, and a value of several lines that was indented or saved with other line ends. */
export const LINE_BREAK: Escape = {
  clues: ['\n', '\r'],
  letters: '\r\n \t',
  pattern: /[\r\n][\r\n \t]*/g,
};

/** Each step decodes what the one before it gave, as for JSON inside JSON. */
export type Chain = [Escape, ...Escape[]];

export const CHAINS: Chain[] = [
  [PERCENT, PERCENT],
  [BACKSLASH, BACKSLASH, PERCENT],
  [ENTITY],
  [DOUBLED],
  [LINE_BREAK],
];

export function withoutLineBreaks(text: string): string {
  return text.replace(LINE_BREAK.pattern, '');
}

/** The text itself, then each decoding that changes it. */
export function* viewsOf(text: string, chains: Chain[]): Generator<View> {
  const original: View = { text, locate: (span) => span };
  yield original;
  for (const chain of chains) {
    let view = original;
    for (const escape of chain) {
      const mayHold = escape.clues.some((clue) => view.text.includes(clue));
      if (mayHold && view.text.search(escape.pattern) >= 0) yield (view = decoded(view, escape));
      else if (view === original) break;
    }
  }
}

function decoded({ text, locate }: View, escape: Escape): View {
  const { pattern, decode } = escape;
  const plain = decode ? text.replace(pattern, decode) : text.replace(pattern, '');
  // Few texts hold a value, so these are worked out only for one that does.
  let origins: Uint32Array | undefined;
  const originOf = (index: number) =>
    (origins ??= originsIn(text, escape, plain.length))[index] ?? text.length;
  return {
    text: plain,
    locate: ({ start, end }) =>
      locate({ start: originOf(start), end: decode ? originOf(end) : originOf(end - 1) + 1 }),
  };
}

/** For each character of the decoded text, where it stands in `text`. */
function originsIn(text: string, { pattern, decode }: Escape, size: number): Uint32Array {
  const origins = new Uint32Array(size);
  let length = 0;
  let copied = 0;
  for (const { 0: escape, index } of text.matchAll(pattern)) {
    while (copied < index) origins[length++] = copied++;
    for (let left = decode?.(escape).length ?? 0; left > 0; left--) origins[length++] = index;
    copied += escape.length;
  }
  while (copied < text.length) origins[length++] = copied++;
  return origins;
}
