import type { IncomingMessage } from 'node:http';
import type { Admitted } from '../policy/admit.js';
import { headersWithout, isOtherToken, urlWithout } from '../auth/sent.js';
import { readableCodings } from '../scrub/codings.js';
import type { Grant } from '../policy/decide.js';
import { endToEnd, without } from './headers.js';
import { hostHeader } from '../hosts.js';
import { METHOD_OVERRIDES, refuseDenied } from './deny.js';
import { readableMessageCodings } from '../http2/grpc.js';
import { matchesPath, pathOf } from '../policy/paths.js';
import { Refusal } from '../refusal.js';
import { percentEncode } from '../scrub/spellings.js';
import { asBytes, substitutionsIn, type Swapper, swapperOf } from './swap.js';
import type { Header, Service, Target } from '../types.js';

/** A request's head as the upstream will get it, less the headers that frame its body. */
export interface Outgoing {
  target: Target;
  method: string;
  url: string;
  headers: Header[];
  guarded: boolean;
  /** It has a token of the client's own, where the service's would be. */
  keptToken?: boolean;
}

export const CREDENTIAL_HEADER = /key|token|secret|auth/i;

/** Puts the grant's credentials into a request's head, and adds their keys to `used`. */
export function inject(
  request: IncomingMessage,
  admitted: Admitted,
  { service, bindings, placeholders, scrubber, guarded }: Grant,
  used: Set<string>,
): Outgoing {
  const { target } = admitted;
  let headers = endToEnd(request);
  const bound = new Set<string>();
  let overruled = false;
  for (const header of headers) {
    const [name, sent] = header;
    if (bindings.length > 0 && CREDENTIAL_HEADER.test(name)) {
      for (const binding of bindings) swapHeader(header, swapperOf(binding), bound);
    }
    // A secret that was bound for this one run, perhaps a narrower one, goes before the service's.
    overruled ||= header[1] !== sent && (service?.headers.some(named(name)) ?? false);
    if (scrubber && /^accept-encoding$/i.test(name)) header[1] = readableCodings(sent);
    if (scrubber && /^grpc-accept-encoding$/i.test(name)) header[1] = readableMessageCodings(sent);
  }
  const deny = bindings.flatMap(({ key, deny: rules = [] }) => (bound.has(key) ? rules : []));
  refuseDenied(deny, request, admitted);
  for (const key of bound) used.add(key);

  const added = service && !overruled ? headersToAdd(service, headers, admitted.url) : [];
  if (service) {
    const key = service.missing.find(
      (name) => added.length > 0 || service.substitutions.some((s) => s.key === name),
    );
    if (key !== undefined) throw Refusal.missing(service.name, key, target);
    headers = without(
      headers,
      ...added.map(([name]) => name.toLowerCase()),
      ...(service.methods ? METHOD_OVERRIDES : []),
    );
    const inAnyHeader = substitutionsIn('header', service);
    if (inAnyHeader) for (const header of headers) swapHeader(header, inAnyHeader, used);
    if (added.length > 0) for (const headerKey of service.headerKeys) used.add(headerKey);
  }
  headers = headersWithout(placeholders, headers);
  for (const [name, value] of added) headers.push([name, asBytes(value)]);
  if (used.size > 0 && headers.some(([, value]) => /[^\t -~\x80-\xff]/.test(value))) {
    const keys = [...used];
    const message = `The secret "${keys.join('" or "')}" holds a line break or a control character, which a header cannot carry.`;
    throw new Refusal('secret_unusable', message, target, keys[0]);
  }
  headers.unshift(['Host', hostHeader(target)]);
  return {
    target,
    method: request.method ?? 'GET',
    url: urlWithout(placeholders, swapUrl(admitted.url, service, used)),
    headers,
    guarded,
    keptToken: !overruled && added.length < (service?.headers.length ?? 0),
  };
}

const named =
  (name: string) =>
  ([other]: Header) =>
    other.toLowerCase() === name.toLowerCase();

/** Beside a token of its own, a client gets only those headers in which it sent a stand-in. */
function headersToAdd({ headers, keep, placeholders = [] }: Service, sent: Header[], url: string) {
  if (!keep?.some((glob) => matchesPath(glob, pathOf(url)))) return headers;
  const isTaken = ([name]: Header) =>
    sent.filter(named(name)).some(([, value]) => isOtherToken(value, placeholders));
  if (!headers.some(isTaken)) return headers;
  return headers.filter((header) => !isTaken(header) && sent.some(named(header[0])));
}

function swapHeader(header: Header, swapper: Swapper, used: Set<string>): void {
  const [, scheme, encoded] = /^(basic +)([\w+/=-]+)$/i.exec(header[1]) ?? [];
  if (scheme !== undefined && encoded !== undefined) {
    const decoded = Buffer.from(encoded, 'base64').toString('latin1');
    const swapped = swapper.replace(decoded, used);
    if (swapped !== decoded) {
      header[1] = scheme + Buffer.from(swapped, 'latin1').toString('base64');
      return;
    }
  }
  header[1] = swapper.replace(header[1], used);
}

function swapUrl(url: string, service: Service | undefined, used: Set<string>): string {
  if (!service?.substitutions.length) return url;
  const [, path = '', query = '', fragment = ''] = /^([^?#]*)([^#]*)(.*)$/s.exec(url) ?? [];
  // A path may hold ":" and "@" as they are, and Telegram's tokens have a colon.
  const inPath = (value: string) => percentEncode(value).replace(/%3A|%40/g, decodeURIComponent);
  return (
    (substitutionsIn('path', service)?.replace(path, used, inPath) ?? path) +
    (substitutionsIn('query', service)?.replace(query, used, percentEncode) ?? query) +
    fragment
  );
}
