// Endpoints that are refused. A grant must match its path exactly; a refusal must match any way
// in which a server might read it.
import type { IncomingMessage } from 'node:http';
import type { Admitted } from '../policy/admit.js';
import { items } from './headers.js';
import { decodeOnce, mayClimb } from '../policy/paths.js';
import { Refusal } from '../refusal.js';
import type { DenyRule } from '../types.js';

export const METHOD_OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

/** Stands for a slash that was encoded, and so may belong to a name, as in GitLab's `group%2Fproject`. */
const INNER_SLASH = '\u2215';

/** Reading a path in every way takes time, and servers take none that is longer. */
const LONGEST_PATH = 8192;

/** Throws if one of the rules covers the request. */
export function refuseDenied(
  rules: DenyRule[],
  request: IncomingMessage,
  { target, url }: Admitted,
): void {
  if (rules.length === 0) return;
  const methods = methodsOf(request, url);
  const inForce = rules.filter((rule) => rule.methods?.some((one) => methods.has(one)) ?? true);
  if (inForce.length === 0) return;
  const path = url.replace(/\?.*/s, '');
  const readings = path.length > LONGEST_PATH || mayClimb(path) ? undefined : readingsOf(path);
  if (!readings || readings.some((reading) => reading.split('/').includes('..'))) {
    const message = `Some paths of ${target.host} are denied, and this one could lead to any. Write it without "..", encoded once, in at most ${LONGEST_PATH} bytes.`;
    throw new Refusal('endpoint_denied', message, target);
  }
  const rule = inForce.find((one) => readings.some((reading) => covers(one, reading)));
  if (!rule) return;
  const written = [rule.methods?.join(), rule.path].filter(Boolean).join(' ');
  const message = `The rule "${written}" denies this request to ${target.host}. It is for the user to do outside.`;
  throw new Refusal('endpoint_denied', message, target);
}

/** Frameworks let a header or the query name the method, and answer HEAD with the code for GET. */
function methodsOf({ method = '', headersDistinct }: IncomingMessage, url: string): Set<string> {
  const query = new URLSearchParams(/\?(.*)/s.exec(url)?.[1]?.replaceAll(';', '&'));
  const claimed = [
    ...METHOD_OVERRIDES.flatMap((name) => items(headersDistinct[name]?.join())),
    ...[...query].flatMap(([name, value]) => (/^_method$/i.test(name.trim()) ? value : [])),
  ];
  const methods = new Set([method, ...claimed].map((one) => one.trim().toUpperCase()));
  return methods.has('HEAD') ? methods.add('GET') : methods;
}

/** Each server on the way may decode the path before one of them splits it. */
function readingsOf(path: string): string[] {
  const readings = new Set<string>();
  for (let text = path, last = ''; text !== last; last = text, text = decodeOnce(text)) {
    for (const whole of new Set([text, text.replace(/[?#\0].*/s, '')])) {
      for (const segments of [whole.split('/'), folded(whole).split(/[/\\]/)]) {
        const reading = joined(segments.map(plainSegment));
        // Rails takes what follows a last dot for a format, as in tokens.json.
        readings.add(reading).add(reading.replace(/\.[^/.]*$/, ''));
      }
    }
  }
  return [...readings];
}

const joined = (segments: string[]) => `/${segments.filter(Boolean).join('/')}`;

/** From bytes to text, with full-width letters and slashes as the plain ones. */
const folded = (bytes: string) =>
  Buffer.from(Buffer.from(bytes, 'latin1').toString().normalize('NFKC')).toString('latin1');

/** Without parameters, letter case, or the blanks and dots that some servers trim. */
function plainSegment(written: string): string {
  if (/^[\w-]*$/.test(written)) return written.toLowerCase();
  let bytes = written;
  for (let last = ''; bytes !== last; bytes = decodeOnce(bytes)) last = bytes;
  const text = Buffer.from(folded(bytes), 'latin1').toString().replace(/;.*/s, '');
  let end = text.length;
  while (end > 0 && /[\s.\p{Cc}]/u.test(text.charAt(end - 1))) end--;
  if (end === 0 && /\..*\./s.test(text)) return '..';
  // Through upper case, the dotless i becomes an i.
  return text.slice(0, end).trimStart().toUpperCase().toLowerCase().replaceAll('/', INNER_SLASH);
}

const compiled = new WeakMap<DenyRule, RegExp[]>();

/** One search for each piece between stars: a single pattern could take a long path's square. */
function covers(rule: DenyRule, reading: string): boolean {
  const pieces = compiled.get(rule) ?? piecesOf(rule.path);
  compiled.set(rule, pieces);
  let at = 0;
  return pieces.every((piece) => {
    piece.lastIndex = at;
    const isFound = piece.test(reading);
    at = piece.lastIndex;
    return isFound;
  });
}

function piecesOf(glob: string): RegExp[] {
  const segments = Buffer.from(glob).toString('latin1').split('/').map(plainSegment);
  const plain = joined(segments).slice(glob.startsWith('*') ? 1 : 0);
  return plain.split('*').map((piece, index, all) => {
    const source = piece
      .split(/(?<=\/)(?:\{[^/]*\}|:[^/]+)(?=\/|$)/)
      .map((text) => text.replace(/[\\^$.+?()[\]{}|]/g, '\\$&'))
      .join('[^/]+');
    return new RegExp(
      `${index === 0 ? '^' : ''}${source}${index === all.length - 1 ? '$' : ''}`,
      'g',
    );
  });
}
