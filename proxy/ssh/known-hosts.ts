// What a known_hosts file says of one host. The format is in sshd(8).
import { createHmac } from 'node:crypto';
import { isAmong, isSignedBy, parseKey, type PublicKey, readKeyLine } from './keys.js';

export interface KnownHost {
  /** The name that a certificate must be for. */
  name: string;
  keys: Buffer[];
  authorities: Buffer[];
  revoked: Buffer[];
}

const LINE = /^(?:(@\S+)[ \t]+)?([^\s#@]\S*)[ \t]+(\S.*)/;

export const entryName = (name: string, port: number): string =>
  port === 22 ? name : `[${name}]:${port}`;

/** Like ssh, it passes over lines that it cannot read. A key that any line revokes is revoked for all hosts. */
export function lookUp(text: string, name: string, port: number): KnownHost {
  const lines = text.split(/[\r\n]+/).flatMap((line) => {
    const [, marker = '', hosts = '', rest = ''] = LINE.exec(line.trim()) ?? [];
    const key = readKeyLine(rest);
    return key ? { marker, hosts, key } : [];
  });
  const revoked = lines
    .filter(({ marker }) => marker === '@revoked')
    .map(({ key }) => parseKey(key)?.blob ?? key);
  const usual = lines.filter(({ marker }) => ['', '@cert-authority'].includes(marker));
  const under = (entry: string) => usual.filter(({ hosts }) => namesHost(hosts, entry));
  const exact = under(entryName(name, port));
  // With none for the port, ssh takes those for the bare name.
  const found = exact.length > 0 || port === 22 ? exact : under(name);
  const marked = (wanted: string) =>
    found.filter(({ marker, key }) => marker === wanted && parseKey(key)).map(({ key }) => key);
  return { name, keys: marked(''), authorities: marked('@cert-authority'), revoked };
}

/** Whether the holder of a key is that host. */
export function vouchesFor(known: KnownHost, key: PublicKey, now = Date.now()): boolean {
  const { certificate } = key;
  if (isAmong(key.blob, known.revoked)) return false;
  if (certificate && isAmong(certificate.authority, known.revoked)) return false;
  if (isAmong(key.blob, known.keys)) return true;
  if (!certificate || !isAmong(certificate.authority, known.authorities)) return false;
  const [authority, seconds] = [parseKey(certificate.authority), BigInt(Math.floor(now / 1000))];
  return (
    certificate.isForHost &&
    !certificate.hasCriticalOptions &&
    certificate.validAfter <= seconds &&
    seconds < certificate.validBefore &&
    authority !== undefined &&
    isSignedBy(authority, certificate.signed, certificate.signature) &&
    // One that names no host would pass for every host of the authority's.
    certificate.principals.some((principal) => matches(principal, known.name))
  );
}

function namesHost(hosts: string, entry: string): boolean {
  if (hosts.startsWith('|')) {
    const [, version, salt = '', hash] = hosts.split('|');
    const hmac = createHmac('sha1', Buffer.from(salt, 'base64'));
    return version === '1' && hmac.update(entry).digest('base64') === hash;
  }
  const matching = hosts
    .toLowerCase()
    .split(',')
    .filter((pattern) => matches(pattern.replace(/^!/, ''), entry));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

/** `*` and `?` are the only wildcards. A regular expression could take exponential time on many stars. */
function matches(pattern: string, text: string): boolean {
  let [at, star, resume] = [0, -1, 0];
  for (let index = 0; index < text.length;) {
    if (pattern[at] === '*') [star, resume] = [at++, index];
    else if (pattern[at] === '?' || pattern[at] === text[index]) [at, index] = [at + 1, index + 1];
    else if (star < 0) return false;
    else [at, index] = [star + 1, ++resume];
  }
  return /^\**$/.test(pattern.slice(at));
}
