import { askHidden, Failure, hasControllingTerminal } from '../../../core.js';

export function requirePhraseTerminal(): void {
  if (hasControllingTerminal()) return;
  throw new Failure(
    'NO_TERMINAL',
    'The phrase must be typed on an interactive terminal (TTY), and there is none',
    'Run this in your own terminal. A phrase is never read from a pipe, a variable or a flag.',
  );
}

export async function askPhrase(label: string): Promise<string> {
  requirePhraseTerminal();
  const phrase = await askHidden(`${label}: `);
  if (phrase === '') throw new Failure('EMPTY_PHRASE', 'The phrase is empty', 'Try again.');
  return phrase;
}

/** Asks twice, since a slip of the finger would lock the text for good. */
export async function askNewPhrase(
  label: string,
  check?: (phrase: string) => void,
): Promise<string> {
  const phrase = await askPhrase(label);
  check?.(phrase);
  if ((await askHidden(`${label} (confirm): `)) === phrase) return phrase;
  throw new Failure('PHRASE_MISMATCH', 'Phrases do not match', 'Nothing was written. Try again.');
}
