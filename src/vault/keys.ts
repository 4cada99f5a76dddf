import { Failure } from '../errors.js';

/** Lower-case letters, digits and inner hyphens, as the source of a regular expression. */
export const KEY_PATTERN = '[a-z0-9](?:[a-z0-9-]*[a-z0-9])?';

const WHOLE_KEY = new RegExp(`^${KEY_PATTERN}$`);

export function isKey(text: string): boolean {
  return WHOLE_KEY.test(text);
}

/** The error leaves the text out, since it may be a value typed where the key belongs. */
export function checkKey(text: string): string {
  if (isKey(text)) return text;
  throw new Failure(
    'INVALID_KEY',
    'Invalid key format',
    'Use lower-case letters, digits and inner hyphens, as in "openai-key" for OPENAI_KEY.',
  );
}

/** `API_KEY` is `api-key`. */
export function keyForVariable(name: string): string {
  return name
    .toLowerCase()
    .replace(/[^a-z0-9-]/g, '-')
    .replace(/^-+|(?<!-)-+$/g, '');
}

/** `api-key` is `API_KEY`. */
export function variableForKey(key: string): string {
  return key.toUpperCase().replaceAll('-', '_');
}

/** Whether an error may quote what was given as a variable's name. `$NAME` puts a value there. */
export function isSurelyName(name: string, env: NodeJS.ProcessEnv): boolean {
  const isWords = name.split('_').every((part) => /^(?:[A-Z]{0,15}|[A-Z\d]{0,7})$/.test(part));
  return name !== '' && isWords && !Object.values(env).includes(name);
}
