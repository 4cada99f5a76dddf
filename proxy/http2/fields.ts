// Between HTTP/2's fields and the headers that a request's path works with.
import type { Header } from '../types.js';

export type Fields = Record<string, string | string[]>;

/** RFC 9113, section 8.2.2, bars these. */
const OF_A_CONNECTION = new Set([
  'connection',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
]);

const NOTHING = Object.create(null) as object;

/** An object in which any name is safe, `__proto__` too. V8 keeps one with no prototype as a slow table. */
export const byName = <T>() => Object.create(NOTHING) as Record<string, T>;

/** As HTTP/1.1 would have them: with no pseudo-header, and the cookies on one line. */
export function rawHeadersOf(raw: string[]): string[] {
  const headers: string[] = [];
  let cookies: string[] | undefined;
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at] ?? '';
    const value = raw[at + 1] ?? '';
    if (name === 'cookie') (cookies ??= []).push(value);
    else if (!name.startsWith(':')) headers.push(name, value);
  }
  if (cookies) headers.push('cookie', cookies.join('; '));
  return headers;
}

export function fieldsOf(headers: Header[]): Fields {
  const fields = byName<string | string[]>();
  for (const [written, padded] of headers) {
    const name = written.toLowerCase();
    if (OF_A_CONNECTION.has(name)) continue;
    // HTTP/1.1 passes over blanks around a value, and HTTP/2 takes them for an error.
    const value = withoutBlanks(padded);
    const before = fields[name];
    if (before === undefined) fields[name] = value;
    else if (typeof before === 'string') fields[name] = [before, value];
    else before.push(value);
  }
  return fields;
}

/** Node will not send some fields twice. Joined by commas, they mean the same. */
export function sendFields<T>(fields: Fields, send: (fields: Fields) => T): T {
  try {
    return send(fields);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_HTTP2_HEADER_SINGLE_VALUE') throw error;
    for (const [name, value] of Object.entries(fields))
      if (typeof value !== 'string' && name !== 'set-cookie') fields[name] = value.join(', ');
    return send(fields);
  }
}

/** `trim` would also take 0xA0, which here is a byte of UTF-8. */
function withoutBlanks(value: string): string {
  let start = 0;
  let end = value.length;
  while (value[start] === ' ' || value[start] === '\t') start++;
  while (end > start && (value[end - 1] === ' ' || value[end - 1] === '\t')) end--;
  return value.slice(start, end);
}
