// A made-up CA and a server certificate, encoded by other code than the proxy's.
import { generateKeyPairSync } from 'node:crypto';
import forge from 'node-forge';

const NAMES = [
  'localhost',
  'host.docker.internal',
  '*.example.com',
  '*.example.test',
  'api.anthropic.com',
  'api.openai.com',
  'api.stripe.com',
  'api.telegram.org',
  'api.twilio.com',
  'slack.com',
  'generativelanguage.googleapis.com',
  'github.com',
  'api.github.com',
  'api.githubcopilot.com',
  '*.individual.githubcopilot.com',
  'openrouter.ai',
  'opencode.ai',
  'oauth2.googleapis.com',
  'cloudcode-pa.googleapis.com',
];

const PKCS8 = { type: 'pkcs8', format: 'pem' };
const newKey = () => generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export(PKCS8);

export function makeCertificates(names = NAMES, key = newKey()) {
  const privateKey = forge.pki.privateKeyFromPem(key);
  const issuer = [{ name: 'commonName', value: `Test CA ${Math.random()}` }];
  const sign = (serial, subject, extensions) => {
    const certificate = forge.pki.createCertificate();
    certificate.serialNumber = serial;
    certificate.publicKey = forge.pki.setRsaPublicKey(privateKey.n, privateKey.e);
    certificate.validity.notBefore = new Date(Date.now() - 86_400_000);
    certificate.validity.notAfter = new Date(Date.now() + 86_400_000);
    certificate.setSubject(subject);
    certificate.setIssuer(issuer);
    certificate.setExtensions(extensions);
    certificate.sign(privateKey, forge.md.sha256.create());
    return forge.pki.certificateToPem(certificate);
  };
  const altNames = [...names.map((value) => ({ type: 2, value })), { type: 7, ip: '127.0.0.1' }];
  return {
    key,
    ca: sign('01', issuer, [
      { name: 'basicConstraints', cA: true, critical: true },
      { name: 'keyUsage', keyCertSign: true, digitalSignature: true, critical: true },
      { name: 'subjectKeyIdentifier' },
    ]),
    cert: sign(
      '02',
      [{ name: 'commonName', value: 'api' }],
      // Python 3.13 and later want the key's identifier.
      [
        { name: 'subjectAltName', altNames },
        { name: 'authorityKeyIdentifier', keyIdentifier: true },
      ],
    ),
  };
}
