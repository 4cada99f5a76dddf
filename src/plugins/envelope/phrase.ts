import { randomInt } from 'node:crypto';

export const DEFAULT_WORDS = 4;
const [SHORTEST, FEWEST_DIFFERENT] = [12, 6];
const ROWS = ['abcdefghijklmnopqrstuvwxyz', 'qwertyuiopasdfghjklzxcvbnm'];

/** It catches the plainly weak. No rule can tell that a phrase is strong. */
export function weaknessOf(phrase: string): string | undefined {
  const text = phrase.trim().toLowerCase();
  const characters = Array.from(text);
  if (characters.length < SHORTEST) return `it has under ${SHORTEST} characters`;
  if (new Set(characters).size < FEWEST_DIFFERENT || /^(.{1,11}?)(?:\W?\1)+$/su.test(text))
    return 'it repeats itself';
  if (/^[\d\s./-]+$/.test(text)) return 'it is only a number';
  const words = text.replace(/[\d\s!.-]+$/, '');
  const isStock =
    /^(?:my)?(?:pass(?:word|phrase)|agent.?vault)$/.test(words) ||
    ROWS.some((row) => row.includes(words));
  return isStock ? 'it is among the first that anyone would try' : undefined;
}

/** Gives four random words and two digits, joined by hyphens: about 50 bits. */
export async function generatePassphrase(): Promise<string> {
  return (await drawPhrase(DEFAULT_WORDS)).phrase;
}

export async function drawPhrase(count: number): Promise<{ phrase: string; bits: number }> {
  const { wordlist } = await import('@scure/bip39/wordlists/english.js');
  const words = Array.from({ length: count }, () => wordlist[randomInt(wordlist.length)]);
  const digits = String(randomInt(100)).padStart(2, '0');
  return {
    phrase: [...words, digits].join('-'),
    bits: count * Math.log2(wordlist.length) + Math.log2(100),
  };
}
