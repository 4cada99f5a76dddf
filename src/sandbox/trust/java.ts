// Java reads no PEM file. It trusts a key store, and every release of it reads the JKS format.
import { createHash } from 'node:crypto';
import { isCertificate } from './certificates.js';

const [MAGIC, VERSION, TRUSTED_CERTIFICATE] = [0xfeedfeed, 2, 2];
/** That of every JDK's own store. It only keys a checksum. */
const PASSWORD = 'changeit';
const LONG_SEQUENCE = Buffer.of(0x30, 0x82);

function integer(value: number, size = 4): Buffer {
  const bytes = Buffer.alloc(size);
  bytes.writeUIntBE(value, 0, size);
  return bytes;
}

const text = (ascii: string) => [integer(ascii.length, 2), Buffer.from(ascii)];

export function javaStore(certificates: Buffer[]): Buffer {
  const body = Buffer.concat([
    ...[MAGIC, VERSION, certificates.length].map((value) => integer(value)),
    ...certificates.flatMap((der, index) => [
      integer(TRUSTED_CERTIFICATE),
      ...text(`ca-${index}`),
      // When it was added.
      Buffer.alloc(8),
      ...text('X.509'),
      integer(der.length),
      der,
    ]),
  ]);
  const checksum = createHash('sha1')
    .update(Buffer.from(PASSWORD, 'utf16le').swap16())
    .update('Mighty Aphrodite')
    .update(body);
  return Buffer.concat([body, checksum.digest()]);
}

/** A JDK's store is JKS or PKCS #12 with no password, and both hold certificates as plain DER. */
export function certificatesInStore(store: Buffer): Buffer[] {
  const found: Buffer[] = [];
  let at = store.indexOf(LONG_SEQUENCE);
  while (at >= 0 && at + 4 <= store.length) {
    const der = store.subarray(at, at + 4 + store.readUInt16BE(at + 2));
    const isOne = der[4] === 0x30 && isCertificate(der);
    if (isOne) found.push(der);
    at = store.indexOf(LONG_SEQUENCE, at + (isOne ? der.length : 1));
  }
  return found;
}
