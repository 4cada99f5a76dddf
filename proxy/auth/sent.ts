// What the client itself sent as a credential: a placeholder, or a token that a server gave it.
import { decodeOnce } from '../policy/paths.js';
import type { Header } from '../types.js';

const CREDENTIAL_PARAMETER = /key|token|secret|auth|pass/i;
/** Any placeholder, and what the scrubber left of a secret that the server echoed. */
const NO_TOKEN = /__agent[-_]vault[._]|<agent-vault:|\*{4}/;
/** Their other items have nothing to do with the credential. */
const LISTS = new Map([
  ['cookie', ';'],
  ['sec-websocket-protocol', ','],
]);

function basicPair(value: string): string | undefined {
  const encoded = /^basic +([\w+/=-]+)$/i.exec(value)?.[1];
  return encoded && Buffer.from(encoded, 'base64').toString('latin1');
}

function holds(value: string, placeholders: string[]): boolean {
  const readings = [value, decodeOnce(basicPair(value) ?? value)];
  return placeholders.some((one) => readings.some((reading) => reading.includes(one)));
}

/** Whether a header's value is a real token, and not a stand-in for the service's. */
export function isOtherToken(value: string, placeholders: string[]): boolean {
  const pair = basicPair(value);
  const token = pair?.replace(/^[^:]*:/, '') ?? value.replace(/^(?:bearer|basic|token)\b/i, '');
  return token.trim() !== '' && !NO_TOKEN.test(pair ?? value) && !holds(value, placeholders);
}

/** A host would take a placeholder for a second, wrong key. */
export function headersWithout(placeholders: string[], headers: Header[]): Header[] {
  if (placeholders.length === 0) return headers;
  return headers.flatMap(([name, value]): Header[] => {
    if (!holds(value, placeholders)) return [[name, value]];
    const separator = LISTS.get(name.toLowerCase());
    const rest = separator && value.split(separator).filter((item) => !holds(item, placeholders));
    return rest && rest.length > 0 ? [[name, rest.join(separator).trim()]] : [];
  });
}

/** Only parameters that name a credential go: a search for a placeholder's text stays one. */
export function urlWithout(placeholders: string[], url: string): string {
  const at = url.indexOf('?');
  if (at < 0 || placeholders.length === 0) return url;
  const all = url.slice(at + 1).split('&');
  const kept = all.filter(
    (one) => !CREDENTIAL_PARAMETER.test(one.split('=')[0] ?? '') || !holds(one, placeholders),
  );
  if (kept.length === all.length) return url;
  return url.slice(0, at) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}
