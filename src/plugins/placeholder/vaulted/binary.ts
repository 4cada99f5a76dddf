import { formsOf } from './forms.js';
import { Search } from './search.js';

/** A string of this many bytes is searched at a time. */
const PIECE = 2 ** 20;

/**
 * Prepares to find the values in bytes that are no text, such as a database's. Escapes are not undone
 * there, and a short value is not looked for, since such bytes hold any short string by chance.
 */
export function binaryFinder(secrets: ReadonlyMap<string, string>): (bytes: Buffer) => string[] {
  const values = new Map<string, string>();
  for (const [text, { key }] of formsOf(secrets).anywhere) {
    const wide = Buffer.from(text, 'utf16le');
    // Without its last zero, the little-endian form is found in the big-endian one too.
    const forms = [
      Buffer.from(text),
      wide.subarray(0, wide.at(-1) ? undefined : -1),
      Buffer.from(text, 'latin1'),
    ];
    for (const form of forms) values.set(form.toString('latin1'), secrets.get(key) ?? '');
  }
  if (values.size === 0) return () => [];
  const search = new Search(values.keys());
  const longest = [...values.keys()].reduce((most, { length }) => Math.max(most, length), 0);
  return (bytes) => {
    const found = new Set<string>();
    for (let at = 0; at < bytes.length; at += PIECE)
      search.run(bytes.toString('latin1', at, at + PIECE + longest), (form) =>
        Boolean(found.add(values.get(form) ?? '')),
      );
    return [...found];
  };
}
