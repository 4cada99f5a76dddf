/** Text as one word of a shell's, in single quotes. */
export const inQuotes = (text: string): string => `'${text.replaceAll("'", String.raw`'\''`)}'`;

/** The same for a hint, which has quotes only where it needs them. */
export const shellWord = (text: string): string =>
  /^[\w/.@+-]+$/.test(text) ? text : inQuotes(text);
