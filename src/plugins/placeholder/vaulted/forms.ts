import { SHORTEST_INSIDE } from '../../../core.js';
import { ENCODINGS } from '../text/spelling.js';
import { withoutLineBreaks } from './views.js';

/** A string that gives a vaulted value away. */
export interface Form {
  key: string;
  /** For a piece of base64: whether the character on each side also holds bits of the value. */
  edges?: { before: boolean; after: boolean };
}

/** What Windows-1252 keeps in the bytes from 0x80, which Latin-1 reads as control characters. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** The strings to look for: those that count anywhere, and those that count as a whole value. */
export function formsOf(secrets: ReadonlyMap<string, string>) {
  const anywhere = new Map<string, Form>();
  const whole = new Map<string, Form>();
  const add = (value: string, text: string, form: Form) => {
    const short = Math.min(value.length, text.length) < SHORTEST_INSIDE;
    if (text) (short ? whole : anywhere).set(text, form);
  };
  for (const [key, value] of secrets) {
    for (const text of spellingsOf(value)) add(value, text, { key });
    if (value.length < SHORTEST_INSIDE) continue;
    const hex = Buffer.from(value).toString('hex');
    for (const text of [hex, hex.toUpperCase()]) add(value, text, { key });
    for (const offset of [0, 1, 2]) {
      const { text, edges } = base64At(offset, value);
      add(value, text, { key, edges });
      add(value, text.replaceAll('+', '-').replaceAll('/', '_'), { key, edges });
    }
  }
  // Last, so that a value outranks another one's encoding.
  for (const [key, value] of secrets) add(value, value, { key });
  return { anywhere, whole };
}

function spellingsOf(value: string): string[] {
  return [
    ...[...ENCODINGS.values()].map((encode) => encode(value)),
    value.replaceAll(' ', '+'),
    value.normalize('NFC'),
    value.normalize('NFD'),
    withoutLineBreaks(value).trim(),
    // How it reads in a file that is not valid UTF-8.
    Buffer.from(value).toString('latin1'),
    value.replace(/[\u0100-\u2122]/g, (character) => {
      const index = WINDOWS_1252.indexOf(character);
      return index < 0 ? character : String.fromCharCode(0x80 + index);
    }),
  ];
}

/** The characters that the value alone decides, when `offset` other bytes come before it. */
function base64At(offset: number, value: string) {
  const bytes = Buffer.from('\0'.repeat(offset) + value);
  const [from, to] = [Math.ceil((offset * 8) / 6), Math.floor((bytes.length * 8) / 6)];
  return {
    text: bytes.toString('base64').slice(from, to),
    edges: { before: offset > 0, after: bytes.length % 3 > 0 },
  };
}
