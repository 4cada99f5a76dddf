// On Linux, Chromium takes more CAs only from NSS, whose database is a table of PKCS #11 objects with
// a column for each attribute. Policy files would be simpler, but the headless shell reads none.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import type forge from 'node-forge';
import { LONGEST_ROW, sqliteFile } from './sqlite.js';

const require = createRequire(import.meta.url);

const COLUMN = {
  class: 'a0',
  token: 'a1',
  private: 'a2',
  label: 'a3',
  value: 'a11',
  certificateType: 'a80',
  issuer: 'a81',
  serial: 'a82',
  subject: 'a101',
  id: 'a102',
  email: 'ace534352',
  serverAuth: 'ace536358',
  clientAuth: 'ace536359',
  codeSigning: 'ace53635a',
  emailProtection: 'ace53635b',
  stepUp: 'ace536360',
  sha1: 'ace5363b4',
  md5: 'ace5363b5',
};
type Attributes = Partial<Record<keyof typeof COLUMN, Buffer>>;

const word = (hex: string) => Buffer.from(hex.padStart(8, '0'), 'hex');
const [CERTIFICATE, TRUST, X509] = [word('1'), word('ce534353'), word('0')];
const [TRUSTED_CA, MUST_VERIFY] = [word('ce534352'), word('ce534353')];
const [YES, NO] = [Buffer.of(1), Buffer.of(0)];

/** The content of `cert9.db`, in which each certificate may vouch for servers. */
export function nssDatabase(certificates: Buffer[]): Buffer {
  const rows = certificates
    // A row repeats parts of its certificate.
    .filter((der) => der.length < LONGEST_ROW / 3)
    .flatMap(objectsFor)
    .map((object) =>
      Object.fromEntries(
        Object.entries(object).map(([name, value]) => [COLUMN[name as keyof Attributes], value]),
      ),
    );
  return sqliteFile('nssPublic', Object.values(COLUMN), rows);
}

/** The text of a `pkcs11.txt` that opens the database in `folder` beside the user's own. */
export function nssModules(folder: string): string {
  return `library=libsoftokn3.so
name=agent-vault
parameters=configdir='sql:${folder}' flags=readOnly,noKeyDB,noModDB

`;
}

function objectsFor(der: Buffer, index: number): Attributes[] {
  const asn1 = require('node-forge/lib/asn1.js') as typeof forge.asn1;
  const partsOf = (node: forge.asn1.Asn1 | undefined) => (node?.value ?? []) as forge.asn1.Asn1[];
  const fields = partsOf(partsOf(asn1.fromDer(der.toString('latin1'), false))[0]);
  // The version comes first, unless it is 1.
  const [serial, , issuer, , subject] = fields
    .slice(fields[0]?.tagClass === asn1.Class.CONTEXT_SPECIFIC ? 1 : 0)
    .map((node) => Buffer.from(asn1.toDer(node).getBytes(), 'latin1'));
  const [sha1, md5] = ['sha1', 'md5'].map((hash) => createHash(hash).update(der).digest());
  const label = Buffer.from(`agent-vault ${index}`);
  const both = { token: YES, private: NO, label, issuer, serial };
  return [
    { ...both, class: CERTIFICATE, certificateType: X509, value: der, subject, id: sha1 },
    {
      ...both,
      class: TRUST,
      sha1,
      md5,
      serverAuth: TRUSTED_CA,
      clientAuth: MUST_VERIFY,
      codeSigning: MUST_VERIFY,
      emailProtection: MUST_VERIFY,
      stepUp: NO,
    },
  ];
}
