// The values to look for in a text. A command's is known by the traces that it left, so no command runs.
import {
  findTraced,
  runCommand,
  type Trace,
  traceOf,
  updateVault,
  type Vault,
} from '../../core.js';
import { ENCODINGS, keyNeededBy, nameOf, PLACEHOLDER } from './text/spelling.js';

const DECODINGS = new Map<string | undefined, (text: string) => string>([
  ['url', decodeURIComponent],
  ['json', (text) => JSON.parse(`"${text}"`) as string],
  ['base64', (text) => Buffer.from(text, 'base64').toString()],
]);

/** It gives the vault's own map unless the text holds a command's value. */
export function knownIn(text: string, { values, commands }: Vault): ReadonlyMap<string, string> {
  const found = [...commands].flatMap(([key, { traces }]) => {
    const held = findTraced(text, traces).map(
      ([{ encoding }, piece]) => DECODINGS.get(encoding)?.(piece) ?? piece,
    );
    // A key stands for one value, and a file may hold older ones too.
    return [...new Set(held)].map((value, n) => [n ? `${key}-earlier-${n}` : key, value] as const);
  });
  return found.length > 0 ? new Map([...found, ...values]) : values;
}

/** Runs the commands of the keys that a text has placeholders for, and gives their values. */
export async function fetchFor(text: string, { commands }: Vault): Promise<Map<string, string>> {
  const values = new Map<string, string>();
  if (commands.size === 0) return values;
  for (const [placeholder] of text.matchAll(PLACEHOLDER)) {
    const key = keyNeededBy(nameOf(placeholder)) ?? '';
    const source = commands.get(key);
    if (source && !values.has(key)) values.set(key, await runCommand(key, source.command));
  }
  return values;
}

/** Comes before the values go into a file, or the next `read` could show them. */
export async function noteWritten(dir: string, values: Map<string, string>): Promise<void> {
  if (values.size === 0) return;
  const tracesOf = (value: string): Trace[] => [
    traceOf(value),
    ...[...ENCODINGS].map(([encoding, encode]) => traceOf(encode(value), encoding)),
  ];
  await updateVault(dir, (vault) => {
    for (const [key, value] of values) vault.trace(key, tracesOf(value), true);
  });
}
