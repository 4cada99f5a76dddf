// The stores that we write, read by the tools that own their formats.
import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { expect, test } from 'vitest';
import { toTrust } from '../../src/sandbox/trust/certificates.ts';
import { certificatesInStore, javaStore } from '../../src/sandbox/trust/java.ts';
import { nssDatabase } from '../../src/sandbox/trust/nss.ts';
import { has, scratch } from '../support/cli.js';

const broken = '-----BEGIN CERTIFICATE-----\nMIIBAAAA\n-----END CERTIFICATE-----\n';
const roots = toTrust('', [broken, ...rootCertificates]);

test.skipIf(!has('python3')).each([1, 9, 10, 11, roots.length])(
  'SQLite finds an NSS database of %i CAs sound',
  (count) => {
    const path = join(scratch(), 'cert9.db');
    writeFileSync(path, nssDatabase(roots.slice(0, count)));
    const code = `import sqlite3, sys
for query in sys.argv[2:]: print(*sqlite3.connect(sys.argv[1]).execute(query).fetchone())`;
    const last = `SELECT hex(a11) FROM nssPublic WHERE id = ${2 * count - 1}`;
    const queries = ['PRAGMA integrity_check', 'SELECT count(*) FROM nssPublic', last];
    expect(execFileSync('python3', ['-c', code, path, ...queries], { encoding: 'utf8' })).toBe(
      `ok\n${2 * count}\n${roots[count - 1].toString('hex').toUpperCase()}\n`,
    );
  },
);

test.skipIf(!has('keytool'))(
  "keytool reads Java's store, which leaves out what is no certificate",
  { tags: 'heavy' },
  () => {
    const [path, store] = [join(scratch(), 'cacerts'), javaStore(roots)];
    writeFileSync(path, store);
    const args = ['-J-Duser.language=en', '-list', '-keystore', path, '-storepass', 'changeit'];
    expect(spawnSync('keytool', args, { encoding: 'utf8' }).stdout).toContain(
      `contains ${rootCertificates.length} entries`,
    );
    expect(certificatesInStore(store)).toEqual(roots);
  },
);
