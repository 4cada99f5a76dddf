// What the kinds with a token that expires share.
import { createHash, generateKeyPairSync } from 'node:crypto';
import * as v from 'valibot';
import { DEFAULT_PORTS, isLoopback, parseAuthority } from '../../../proxy/hosts.js';
import type { HostPattern } from '../../../proxy/types.js';
import { list, matching, text } from '../../files/yaml.js';
import { commaList, type KindFlag } from './kind.js';

/** Whether a secret may be sent there. */
export function isSafeUrl(written: string): boolean {
  const url = URL.canParse(written) ? new URL(written) : undefined;
  const host = url && parseAuthority(url.host)?.host;
  if (!host || url.username || url.password || url.hash || written.includes('*')) return false;
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(host));
}

export const safeUrl = v.pipe(
  text,
  v.check(isSafeUrl, 'must be a whole https:// URL with no password, or http:// on localhost'),
);

/** Providers show these as numbers, which YAML then reads as such. */
export const idText = v.union(
  [
    text,
    v.pipe(
      v.number(),
      v.safeInteger('is too long for a number, so put it in quotes'),
      v.transform(String),
    ),
  ],
  'must be text or a number',
);

export const scopes = v.pipe(
  list(matching(/^[!#-[\]-~]+$/, 'must be one scope, with no space or quote')),
  v.nonEmpty('needs a scope'),
);

export const SCOPES_FLAG: KindFlag = {
  field: 'scopes',
  helpValue: 'A,B',
  summary: 'what the token may do, for oauth2 or google',
  parse: commaList,
};

/** `a=b,c=d`. What has no `=` gets no value, and the schema says so. */
export const pairList = (given: string): Record<string, string | null> =>
  Object.fromEntries(
    commaList(given).map((pair) => {
      const [name = '', value = null] = pair.split(/=(.*)/s);
      return [name, value];
    }),
  );

/** With its port, so that it goes before any service on the same host. */
export function patternAt(url: URL, path = url.pathname): HostPattern {
  const scheme = url.protocol === 'http:' ? 'http' : 'https';
  const { host = '', port = DEFAULT_PORTS[scheme] } = parseAuthority(url.host) ?? {};
  return { scheme, host, port, path };
}

export const identityOf = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex');

let throwAway: string | undefined;

/** No server knows it. Making one takes a good part of a second, so only a run that needs it does. */
export function throwAwayKey(): string {
  return (throwAway ??= generateKeyPairSync('rsa', { modulusLength: 2048 })
    .privateKey.export({ type: 'pkcs8', format: 'pem' })
    .toString());
}
