// Servers that check signatures with other code than the proxy's: botocore, and MinIO.
import { spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import http from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { vi } from 'vitest';
import { pairs } from '../../proxy/http/headers.ts';
import { root } from '../support/cli.js';
import { freePort } from '../support/ports.js';

export const { REGISTRY_CLIENTS } = process.env;
const PYTHON = '/usr/bin/python3';
const MINIO = `${REGISTRY_CLIENTS}/conda/bin/minio`;

export const hasBotocore = spawnSync(PYTHON, ['-c', 'import botocore']).status === 0;
export const hasMinio = existsSync(MINIO);

export const ACCOUNT = {
  id: ['MADEUP', 'KEYID', '000000001'].join(''),
  secret: 'made/up+1'.repeat(4),
};
export const SESSION = {
  id: ['MADEUP', 'KEYID', '000000002'].join(''),
  secret: 'made/up+2'.repeat(4),
  token: `${'made//up+session'.repeat(20)}==`,
};

export const sha256 = (data) => createHash('sha256').update(data).digest('hex');

/** `handler(then)` answers 403 to a bad signature, and gives a good request to `then`. */
export function startVerifier() {
  const python = spawn(PYTHON, [join(root, 'test/aws/verify.py')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const waiting = [];
  createInterface(python.stdout).on('line', (line) => waiting.shift()(JSON.parse(line)));
  const check = ({ method, url, rawHeaders }, hash) => {
    const headers = {};
    for (const [written, bytes] of pairs(rawHeaders)) {
      const name = written.toLowerCase().replace(':authority', 'host');
      const value = Buffer.from(bytes, 'latin1').toString();
      headers[name] = name in headers ? `${headers[name]},${value}` : value;
    }
    const accounts = [ACCOUNT, SESSION];
    python.stdin.write(`${JSON.stringify({ method, url, headers, hash, accounts })}\n`);
    return new Promise((resolve) => waiting.push(resolve));
  };
  const handler = (then) => (request, response) => {
    const hash = createHash('sha256');
    request.on('data', (chunk) => hash.update(chunk));
    request.once('end', async () => {
      request.record.hash = hash.digest('hex');
      const fault = await check(request, request.record.hash);
      if (!fault) return then(request, response);
      response
        .writeHead(403)
        .end(`<ErrorResponse><Error><Code>${fault}</Code></Error></ErrorResponse>`);
    });
  };
  return { handler, stop: () => python.kill() };
}

/** An S3 server on loopback, which knows ACCOUNT. `relay` hands it a request, with its Host. */
export async function startMinio(domain) {
  const port = await freePort();
  const home = mkdtempSync(join(tmpdir(), 'agent-vault-test-'));
  const env = {
    HOME: home,
    MINIO_ROOT_USER: ACCOUNT.id,
    MINIO_ROOT_PASSWORD: ACCOUNT.secret,
    MINIO_DOMAIN: domain,
    MINIO_BROWSER: 'off',
    MINIO_UPDATE: 'off',
  };
  const args = ['server', '--quiet', '--address', `127.0.0.1:${port}`, join(home, 'data')];
  const server = spawn(MINIO, args, { env, stdio: 'ignore' });
  const stop = async () => {
    if (server.kill('SIGKILL')) await once(server, 'exit');
    rmSync(home, { recursive: true });
  };
  const isReady = async () => (await fetch(`http://127.0.0.1:${port}/minio/health/cluster`)).ok;
  await vi.waitUntil(() => isReady().catch(() => false), { timeout: 100_000, interval: 100 });
  const relay = (request, response) => {
    const { method, url: path, rawHeaders: headers } = request;
    const onward = http.request({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.rawHeaders)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  };
  return { port, relay, stop };
}

export const VALUES = {
  'aws-id': ACCOUNT.id,
  'aws-secret': ACCOUNT.secret,
  'session-id': SESSION.id,
  'session-secret': SESSION.secret,
  'session-token': SESSION.token,
};
export const KEYS = { access_key_id: 'aws-id', secret_access_key: 'aws-secret' };
export const SESSION_KEYS = {
  access_key_id: 'session-id',
  secret_access_key: 'session-secret',
  session_token: 'session-token',
};
export const awsService = (host, auth = KEYS) => ({
  name: 'aws',
  host,
  auth: { type: 'aws-sigv4', ...auth },
});

export const NO_SIGNATURE = '0'.repeat(64);
export const credential = (service, id = '__agent-vault.aws-id__', region = 'eu-west-1') =>
  `${id}/20200101/${region}/${service}/aws4_request`;

/** The headers of a client that has placeholders. Its signature is worth as much as these zeros. */
export const signed = (service, more = {}, ...rest) => ({
  Authorization: `AWS4-HMAC-SHA256 Credential=${credential(service, ...rest)}, SignedHeaders=${['host', 'x-amz-date', ...Object.keys(more)].join(';').toLowerCase()}, Signature=${NO_SIGNATURE}`,
  'X-Amz-Date': '20200101T000000Z',
  ...more,
});

export function presigned(service, { age = 0, id } = {}) {
  const made = new Date(Date.now() - age * 1000).toISOString().replace(/[-:]|\.\d+/g, '');
  return new URLSearchParams({
    'X-Amz-Algorithm': 'AWS4-HMAC-SHA256',
    'X-Amz-Credential': credential(service, id),
    'X-Amz-Date': made,
    'X-Amz-Expires': 600,
    'X-Amz-SignedHeaders': 'host',
    'X-Amz-Signature': NO_SIGNATURE,
  });
}
