// Java reads no PEM file. It trusts a key store, and every release of it reads the JKS format.
import { createHash } from 'node:crypto';
import { isCertificate } from './certificates.js';

const [MAGIC, VERSION, TRUSTED_CERTIFICATE] = [0xfeedfeed, 2, 2];
/** That of every JDK's own store. It only keys a checksum. */
const PASSWORD = 'changeit';
const LONG_SEQUENCE = Buffer.of(0x30, 0x82);

/** An entry's tag, alias, date, kind and length take no more than this. */
const ENTRY_HEAD = 40;

export function javaStore(certificates: Buffer[]): Buffer {
  const room = Buffer.alloc(certificates.reduce((sum, der) => sum + ENTRY_HEAD + der.length, 12));
  let at = 0;
  const integer = (value: number) => (at = room.writeUInt32BE(value, at));
  const text = (ascii: string) =>
    (at = room.writeUInt16BE(ascii.length, at) + room.write(ascii, at + 2));
  for (const value of [MAGIC, VERSION, certificates.length]) integer(value);
  for (const [index, der] of certificates.entries()) {
    integer(TRUSTED_CERTIFICATE);
    text(`ca-${index}`);
    // The date on which it was added stays zero.
    at += 8;
    text('X.509');
    integer(der.length);
    at += der.copy(room, at);
  }
  const body = room.subarray(0, at);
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
