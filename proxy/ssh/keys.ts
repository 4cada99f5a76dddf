// Public keys, certificates and signatures, as SSH writes them. The mathematics is node:crypto's.
import { createHash, createPublicKey, type JsonWebKey, verify } from 'node:crypto';
import { Malformed, parse, type Reader, strings } from './wire.js';

export interface PublicKey {
  /** Its encoding, without any certificate. */
  blob: Buffer;
  type: string;
  fields: Buffer[];
  certificate?: Certificate;
}

export interface Certificate {
  isForHost: boolean;
  principals: string[];
  /** In seconds. */
  validAfter: bigint;
  validBefore: bigint;
  hasCriticalOptions: boolean;
  authority: Buffer;
  signed: Buffer;
  signature: Buffer;
}

interface Kind {
  fields: number;
  /** The hash of each kind of signature that such a key makes. */
  hashes: Map<string, string | null>;
  jwk: (fields: Buffer[]) => JsonWebKey;
  /** A signature as node:crypto takes it. */
  plain: (signature: Buffer, fields: Buffer[]) => Buffer | undefined;
}

const NONE = Buffer.alloc(0);
const CERTIFIED = '-cert-v01@openssh.com';
const HOST_CERTIFICATE = 2;

const unsigned = (number: Buffer) => (number[0] === 0 ? number.subarray(1) : number);
const padded = (number: Buffer, size: number) =>
  Buffer.concat([Buffer.alloc(Math.max(size - number.length, 0)), number]);
const base64 = (bytes: Buffer) => bytes.toString('base64url');

function ecdsa(bits: number, hash: string): [string, Kind] {
  const [name, size] = [`ecdsa-sha2-nistp${bits}`, Math.ceil(bits / 8)];
  const kind: Kind = {
    fields: 2,
    hashes: new Map([[name, hash]]),
    jwk: ([, point = NONE]) => ({
      kty: 'EC',
      crv: `P-${bits}`,
      x: base64(point.subarray(1, 1 + size)),
      y: base64(point.subarray(1 + size)),
    }),
    plain: (signature) =>
      parse(signature, (reader) =>
        Buffer.concat([reader.string(), reader.string()].map((n) => padded(unsigned(n), size))),
      ),
  };
  return [name, kind];
}

const KINDS = new Map<string, Kind>([
  [
    'ssh-ed25519',
    {
      fields: 1,
      hashes: new Map([['ssh-ed25519', null]]),
      jwk: ([x = NONE]) => ({ kty: 'OKP', crv: 'Ed25519', x: base64(x) }),
      plain: (signature) => signature,
    },
  ],
  [
    'ssh-rsa',
    {
      fields: 2,
      // Not SHA-1, which can be made to collide.
      hashes: new Map([
        ['rsa-sha2-256', 'sha256'],
        ['rsa-sha2-512', 'sha512'],
      ]),
      jwk: ([e = NONE, n = NONE]) => ({
        kty: 'RSA',
        e: base64(unsigned(e)),
        n: base64(unsigned(n)),
      }),
      plain: (signature, [, n = NONE]) => padded(signature, unsigned(n).length),
    },
  ],
  ecdsa(256, 'sha256'),
  ecdsa(384, 'sha384'),
  ecdsa(521, 'sha512'),
]);

/** Gives nothing for a kind of key whose signatures cannot be checked here. */
export function parseKey(bytes: Buffer): PublicKey | undefined {
  return parse(bytes, (reader) => {
    const name = reader.text();
    const type = name.endsWith(CERTIFIED) ? name.slice(0, -CERTIFIED.length) : name;
    const kind = KINDS.get(type);
    if (!kind) throw new Malformed();
    // A certificate's nonce.
    if (type !== name) reader.string();
    const fields = Array.from({ length: kind.fields }, () => reader.string());
    const key = { blob: strings(type, ...fields), type, fields };
    return type === name ? key : { ...key, certificate: readCertificate(reader) };
  });
}

function readCertificate(reader: Reader): Certificate {
  const [, role] = [reader.uint64(), reader.uint32(), reader.string()];
  const principals = parse(reader.string(), (list) => {
    const names: string[] = [];
    while (!list.done) names.push(list.text());
    return names;
  });
  if (!principals) throw new Malformed();
  const [validAfter, validBefore] = [reader.uint64(), reader.uint64()];
  const [critical] = [reader.string(), reader.string(), reader.string()];
  return {
    isForHost: role === HOST_CERTIFICATE,
    principals,
    validAfter,
    validBefore,
    hasCriticalOptions: critical.length > 0,
    authority: reader.string(),
    signed: reader.past,
    signature: reader.string(),
  };
}

export function isSignedBy({ type, fields }: PublicKey, data: Buffer, signature: Buffer): boolean {
  const kind = KINDS.get(type);
  const parts = parse(signature, (reader) => ({ name: reader.text(), bytes: reader.string() }));
  const hash = parts && kind?.hashes.get(parts.name);
  const plain = parts && kind?.plain(parts.bytes, fields);
  if (!kind || !plain || hash === undefined) return false;
  try {
    const key = createPublicKey({ key: kind.jwk(fields), format: 'jwk' });
    return verify(hash, data, { key, dsaEncoding: 'ieee-p1363' }, plain);
  } catch {
    // Its numbers make no key.
    return false;
  }
}

/** Reads `TYPE BASE64 [COMMENT]`, of any kind of key or certificate. */
export function readKeyLine(line: string): Buffer | undefined {
  const [, type, encoded] = /^\s*([\w@.-]+)[ \t]+([A-Za-z\d+/]+=*)(?:\s|$)/.exec(line) ?? [];
  if (!type || !encoded) return undefined;
  const [blob, start] = [Buffer.from(encoded, 'base64'), strings(type)];
  return blob.length > start.length && start.equals(blob.subarray(0, start.length))
    ? blob
    : undefined;
}

/** Only for what `readKeyLine` gave. */
export const keyLine = (blob: Buffer): string =>
  `${blob.toString('latin1', 4, 4 + blob.readUInt32BE())} ${blob.toString('base64')}`;

/** As `ssh-add -l` shows it. */
export const fingerprint = (blob: Buffer): string =>
  `SHA256:${createHash('sha256')
    .update(parseKey(blob)?.blob ?? blob)
    .digest('base64')
    .replace(/=+$/, '')}`;

export const isAmong = (blob: Buffer, others: Buffer[]): boolean =>
  others.some((other) => other.equals(blob));
