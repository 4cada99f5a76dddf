// What `--reveal` does to a sandbox's masks and variables.
import type { Finding, MaskerMaker } from '../../hooks.js';
import type { Revealed } from '../plan/reveal.js';

/** A value as a .env file may have it. */
function spellingsOf(value: string): string[] {
  const escaped = JSON.stringify(value).slice(1, -1);
  const lines = [value.replaceAll('\n', '\r\n'), value.replaceAll('\n', '\\n')];
  return [value, escaped, escaped.replaceAll('$', '\\$'), ...lines];
}

/** Its maskers pass over a revealed value, and over whatever looks like a secret inside one. */
export function revealing(makeMasker: MaskerMaker, revealed: Revealed[]): MaskerMaker {
  const values = revealed.flatMap((one) => one.values);
  if (values.length === 0) return makeMasker;
  const spellings = [...new Set(values.flatMap(spellingsOf))];
  const isShown = (text: string, { start, end }: Finding) =>
    spellings.some((one) =>
      text.slice(Math.max(0, end - one.length), start + one.length).includes(one),
    );
  return async (secrets, unvaulted) => {
    const others = new Map([...secrets].filter(([, value]) => !values.includes(value)));
    const masker = await makeMasker(others, unvaulted);
    return { ...masker, find: (text) => masker.find(text).filter((one) => !isShown(text, one)) };
  };
}

/** Where files differ, the code's own choice among them must hold. */
export const revealedVariables = (revealed: Revealed[]): Record<string, string> =>
  Object.fromEntries(
    revealed.flatMap(({ variable, values: [value, other] }) =>
      value === undefined || other !== undefined ? [] : [[variable, value]],
    ),
  );

export const describeRevealed = (revealed: Revealed[]): string | false =>
  revealed.length > 0 &&
  `the agent sees the REAL value of ${revealed.map(({ variable, source }) => `${variable} (from ${source})`).join(', ')}`;
