import type { IncomingMessage } from 'node:http';
import type { Admitted } from './admit.js';
import { readableCodings } from './codings.js';
import type { Grant } from './decide.js';
import { endToEnd, without } from './headers.js';
import { hostHeader } from './hosts.js';
import { Refusal } from './refusal.js';
import { percentEncode } from './spellings.js';
import { asBytes, substitutionsIn, type Swapper, swapperOf } from './swap.js';
import type { Header, Service, Target } from './types.js';

/** A request's head as the upstream will get it, less the headers that frame its body. */
export interface Outgoing {
  target: Target;
  method: string;
  url: string;
  headers: Header[];
  guarded: boolean;
}

export const CREDENTIAL_HEADER = /key|token|secret|auth/i;
const METHOD_OVERRIDES = ['x-http-method-override', 'x-http-method', 'x-method-override'];

/** Puts the grant's credentials into a request's head, and adds their keys to `used`. */
export function inject(
  request: IncomingMessage,
  { target, url }: Admitted,
  { service, bindings, scrubber, guarded }: Grant,
  used: Set<string>,
): Outgoing {
  let headers = endToEnd(request);
  const replaced = service?.headers.map(([name]) => name.toLowerCase()) ?? [];
  let overruled = false;
  for (const header of headers) {
    const [name, sent] = header;
    if (bindings.length > 0 && CREDENTIAL_HEADER.test(name)) {
      for (const binding of bindings) swapHeader(header, swapperOf(binding), used);
    }
    // A secret that was bound for this one run, perhaps a narrower one, goes before the service's.
    overruled ||= header[1] !== sent && replaced.includes(name.toLowerCase());
    if (scrubber && /^accept-encoding$/i.test(name)) header[1] = readableCodings(sent);
  }
  if (service) {
    const key = service.missing.find(
      (name) => !overruled || service.substitutions.some((s) => s.key === name),
    );
    if (key !== undefined) {
      const message = `The service "${service.name}" needs the secret "${key}", which is not in the vault.`;
      throw new Refusal('secret_missing', message, target, key);
    }
    headers = without(
      headers,
      ...(overruled ? [] : replaced),
      ...(service.methods ? METHOD_OVERRIDES : []),
    );
    const inAnyHeader = substitutionsIn('header', service);
    if (inAnyHeader) for (const header of headers) swapHeader(header, inAnyHeader, used);
    if (!overruled) {
      for (const [name, value] of service.headers) headers.push([name, asBytes(value)]);
      for (const headerKey of service.headerKeys) used.add(headerKey);
    }
  }
  if (used.size > 0 && headers.some(([, value]) => /[^\t -~\x80-\xff]/.test(value))) {
    const keys = [...used];
    const message = `The secret "${keys.join('" or "')}" holds a line break or a control character, which a header cannot carry.`;
    throw new Refusal('secret_unusable', message, target, keys[0]);
  }
  headers.unshift(['Host', hostHeader(target)]);
  const method = request.method ?? 'GET';
  return { target, method, url: swapUrl(url, service, used), headers, guarded };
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
