import type { IncomingMessage } from 'node:http';
import type { Header } from '../types.js';

/** Headers about one connection, and those that frame a body, which the sender sets anew. */
const NOT_PASSED = new Set([
  'connection',
  'content-length',
  'host',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

export function pairs(raw: string[]): Header[] {
  const headers: Header[] = [];
  for (let i = 0; i < raw.length; i += 2) headers.push([raw[i] ?? '', raw[i + 1] ?? '']);
  return headers;
}

/** The inverse of `pairs`. Array's own `flat` is many times slower. */
export function flatten(headers: Header[]): string[] {
  const raw: string[] = [];
  for (const [name, value] of headers) raw.push(name, value);
  return raw;
}

/** The items of a comma-separated header, in lower case. */
export function items(value: string | undefined): string[] {
  return (
    value
      ?.toLowerCase()
      .split(',')
      .map((item) => item.trim())
      .filter(Boolean) ?? []
  );
}

/** The headers that go on to the next hop, in their order and letter case. */
export function endToEnd(message: IncomingMessage): Header[] {
  const named = items(message.headers.connection);
  return pairs(message.rawHeaders).filter(([name]) => {
    const lower = name.toLowerCase();
    return !NOT_PASSED.has(lower) && !named.includes(lower);
  });
}

export function without(headers: Header[], ...names: string[]): Header[] {
  return headers.filter(([name]) => !names.includes(name.toLowerCase()));
}

/** A message's head as bytes, for a socket that Node's HTTP layer has let go of. */
export function head(firstLine: string, headers: Header[]): Buffer {
  const lines = headers.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  return Buffer.from(`${firstLine}\r\n${lines}\r\n`, 'latin1');
}
