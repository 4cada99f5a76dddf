import { existsSync, readFileSync } from 'node:fs';
import { reasonOf } from '../errors.js';
import { decodeText } from '../files/text.js';

/** Debian and Arch's, Fedora's, SUSE's, then macOS and Alpine's. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

/** The CA files that upstreams are verified against, beside the system's. */
const UPSTREAM_VARIABLES = ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE'];

/** Where Node, OpenSSL, curl, git, Python, Deno, cargo, the AWS CLI, gRPC and npm look for a CA file. */
export const CA_VARIABLES = [
  ...UPSTREAM_VARIABLES,
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'REQUESTS_CA_BUNDLE',
  'PIP_CERT',
  'HTTPLIB2_CA_CERTS',
  'DENO_CERT',
  'CARGO_HTTP_CAINFO',
  'AWS_CA_BUNDLE',
  'GRPC_DEFAULT_SSL_ROOTS_FILE_PATH',
  // A `cafile` in an npmrc would go before Node's variable.
  'npm_config_cafile',
];

/** Lists of PEM certificates. */
export interface Trust {
  system: string[];
  /** What the user's CA variables add to those. */
  own: string[];
  /** What an upstream's certificate must chain to. */
  upstream: string[];
}

export function readTrust(env: NodeJS.ProcessEnv, notify: (line: string) => void): Trust {
  const systemPath = SYSTEM_BUNDLES.find((path) => existsSync(path));
  const system = systemPath ? certificatesIn(systemPath) : nodeRoots();
  const known = new Set(system);
  const files = new Map<string | undefined, string[]>([[systemPath, []]]);
  const named = (variable: string): string[] => {
    const path = env[variable];
    if (path && !files.has(path)) {
      try {
        const found = certificatesIn(path);
        if (found.length === 0) throw new Error('it holds no PEM certificate');
        files.set(
          path,
          found.filter((pem) => !known.has(pem)),
        );
      } catch (error) {
        files.set(path, []);
        notify(`ignoring ${variable} (${path}): ${reasonOf(error)}`);
      }
    }
    return (path && files.get(path)) || [];
  };
  return {
    system,
    own: [...new Set(CA_VARIABLES.flatMap(named))],
    upstream: [...system, ...UPSTREAM_VARIABLES.flatMap(named)],
  };
}

/** Only the certificates: such a file may hold a private key too, and the agent gets a copy. */
function certificatesIn(path: string): string[] {
  const text = decodeText(readFileSync(path))?.text.replace(/\r\n?/g, '\n') ?? '';
  return (
    text
      .match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g)
      ?.map((pem) => `${pem}\n`) ?? []
  );
}

function nodeRoots(): string[] {
  return process.getBuiltinModule('node:tls').rootCertificates.map((pem) => `${pem}\n`);
}
