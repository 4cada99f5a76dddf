import { spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CertificateAuthority } from '../../proxy/connection/ca.ts';
import { has, scratch, start } from '../support/cli.js';
import { startProxy } from './support.js';

const HOSTS = [
  'api.example.com',
  `${'a'.repeat(60)}.${'b'.repeat(60)}.example.com`,
  '127.0.0.1',
  '2001:db8::1',
];

test.skipIf(!has('openssl')).each(HOSTS)(
  "the certificate for %s passes OpenSSL's strict check",
  (host) => {
    const ca = new CertificateAuthority();
    const path = join(scratch(), 'ca.pem');
    writeFileSync(path, ca.pem);
    const args = [
      'verify',
      '-x509_strict',
      '-purpose',
      'sslserver',
      '-CAfile',
      path,
      isIP(host) ? '-verify_ip' : '-verify_hostname',
      host,
    ];
    const { stdout, stderr } = spawnSync('openssl', args, {
      input: ca.certificateFor(host),
      encoding: 'utf8',
    });
    expect(stdout + stderr).toBe('stdin: OK\n');
  },
);

test.skipIf(!has('python3')).each(HOSTS)(
  "the certificate for %s passes Python's strict mode",
  async (host) => {
    const proxy = await startProxy({});
    const script = `
import socket, ssl, sys
host, port = sys.argv[1:]
context = ssl.create_default_context(cadata=sys.stdin.read())
context.verify_flags |= ssl.VERIFY_X509_STRICT
plain = socket.create_connection(('127.0.0.1', int(port)))
plain.sendall(('CONNECT %s:443 HTTP/1.1\\r\\n\\r\\n' % ('[%s]' % host if ':' in host else host)).encode())
plain.recv(1000)
print(context.wrap_socket(plain, server_hostname=host).version())`;
    const { stdout, stderr } = await start('python3', ['-c', script, host, `${proxy.port}`], {
      input: proxy.ca,
    }).done;
    expect(stdout + stderr).toMatch(/^TLSv1\.[23]\n$/);
  },
);

test('certificates are backdated a day, have their own positive serials, and no two runs share a CA', () => {
  const ca = new CertificateAuthority();
  const leaves = Array.from(
    { length: 50 },
    () => new X509Certificate(ca.certificateFor('example.com')),
  );
  expect(new Set(leaves.map(({ serialNumber }) => serialNumber)).size).toBe(50);
  for (const leaf of leaves) {
    expect(leaf.serialNumber).toMatch(/^[1-7][0-9A-F]{31}$/);
    expect(Date.now() - Date.parse(leaf.validFrom)).toBeGreaterThanOrEqual(86_400_000);
  }
  const signedBy = ({ pem }) => leaves[0].verify(new X509Certificate(pem).publicKey);
  expect([signedBy(ca), signedBy(new CertificateAuthority())]).toEqual([true, false]);
});
