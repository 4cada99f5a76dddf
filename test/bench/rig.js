// The processes and files that the benchmark measures with.
import { execFile, spawn } from 'node:child_process';
import { createCipheriv, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { makeCertificates } from '../support/certificates.js';

export const PEERS_FOLDER = '/var/tmp/agent-vault-bench';
export const node = process.execPath;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const cli = here('../../bin/agent-vault.js');

export const home = mkdtempSync(join(tmpdir(), 'agent-vault-bench-'));
const children = [];
process.on('exit', () => {
  for (const child of children) child.kill();
  rmSync(home, { recursive: true, force: true });
});

export const cwd = join(home, 'project');
mkdirSync(cwd);
chmodSync(cwd, 0o777);
export const certificates = makeCertificates();
/** The API refuses a request without it, so a proxy that injects nothing gets no figure. */
export const secret = randomBytes(30).toString('base64url');
const certificatesPath = join(home, 'certificates.json');
export const caPath = join(home, 'ca.pem');
writeFileSync(certificatesPath, JSON.stringify({ ...certificates, secret }));
writeFileSync(caPath, certificates.ca);

// NODE_EXTRA_CA_CERTS is left out: it would double the time of `node -e 0`, which is a baseline.
const { PATH, DOCKER_HOST } = process.env;
const baseEnv = {
  PATH: `${dirname(node)}:${PATH}`,
  HOME: home,
  DOCKER_HOST,
  SSL_CERT_FILE: caPath,
};

export async function run(file, args, env, folder = cwd) {
  const start = performance.now();
  const { stdout } = await promisify(execFile)(file, args, {
    cwd: folder,
    env: { ...baseEnv, ...env },
    timeout: 300_000,
  });
  return { stdout, ms: performance.now() - start };
}

function start(file, args, env) {
  const child = spawn(file, args, {
    cwd,
    env: { ...baseEnv, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  children.push(child);
  return child;
}

async function firstLine(child) {
  const [chunk] = await Promise.race([
    once(child.stdout, 'data'),
    once(child, 'exit').then(() => Promise.reject(new Error('it ended'))),
  ]);
  return `${chunk}`.trim();
}

export async function startUpstream() {
  const child = start(node, [here('upstream.js'), certificatesPath]);
  return { ...JSON.parse(await firstLine(child)), pid: child.pid };
}

export async function startPeer(name) {
  return `http://127.0.0.1:${await firstLine(start(node, [here('peer.js'), name, certificatesPath, PEERS_FOLDER]))}`;
}

export const startRelay = (port) => firstLine(start(node, [here('relay.js'), port]));

/** A sandbox that stays. `ask` runs a line of shell in it, and gives the one line that that prints. */
export function startShell(args, env) {
  const shell = ['sh', '-c', 'while read -r line; do echo "[$(eval "$line")]"; done'];
  const child = start(node, [...args, '--', ...shell], env);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    pid: child.pid,
    ask: async (line) => (child.stdin.write(`${line}\n`), (await lines.next()).value),
    stop: () => (child.stdin.end(), once(child, 'exit')),
  };
}

export const startRun = (flags, env) =>
  startShell([...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? []), cli, 'run', ...flags], env);

export const startSandbox = (flags, env) => startRun(['--isolation=container', ...flags], env);

export async function startMitmproxy() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  server.close();
  const options = [
    `ssl_verify_upstream_trusted_ca=${caPath}`,
    `modify_headers=/~q/authorization/${secret}`,
  ];
  start('mitmdump', [
    '-q',
    '--listen-host',
    '127.0.0.1',
    '-p',
    `${port}`,
    ...options.flatMap((option) => ['--set', option]),
  ]);
  for (let attempt = 0; attempt < 100; attempt++, await sleep(200)) {
    const socket = net.connect(port, '127.0.0.1');
    if (
      await once(socket, 'connect').then(
        () => socket.destroy(),
        () => false,
      )
    )
      return `http://127.0.0.1:${port}`;
  }
  throw new Error('mitmdump did not start');
}

/** The variables that select a new vault with this many secrets and services, one of them the upstream. */
export async function makeVault(size) {
  const dir = mkdtempSync(join(home, 'vault-'));
  const env = { AGENT_VAULT_DIR: dir };
  const keys = ['api-key', ...Array.from({ length: size - 1 }, (_, n) => `key-${n}`)];
  const master = randomBytes(32);
  const sealed = (key) => {
    const iv = randomBytes(12);
    const cipher = createCipheriv('aes-256-gcm', master, iv);
    const bytes = Buffer.concat([
      cipher.update(key === 'api-key' ? secret : randomBytes(30).toString('base64url')),
      cipher.final(),
    ]);
    return {
      value: [iv, cipher.getAuthTag(), bytes].map((part) => part.toString('hex')).join(':'),
    };
  };
  writeFileSync(join(dir, 'vault.key'), master.toString('hex'));
  writeFileSync(
    join(dir, 'vault.json'),
    JSON.stringify({ secrets: Object.fromEntries(keys.map((key) => [key, sealed(key)])) }),
  );
  const services = keys
    .slice(1)
    .map(
      (token) => `  - { host: ${token}.example.com, auth: { type: bearer, token: ${token} } }\n`,
    );
  if (size > 1) writeFileSync(join(dir, 'services.yaml'), `services:\n${services.join('')}`);
  return env;
}

export const BOUND = ['--secret', 'API_KEY@localhost,host.docker.internal'];

/** Our proxy as users run it: inside `run`, with injection, scrubbing and the log. */
export async function startOurs(vault) {
  const child = start(
    node,
    [
      ...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? []),
      cli,
      'run',
      ...BOUND,
      '--',
      'sh',
      '-c',
      'echo $HTTPS_PROXY; cat',
    ],
    vault,
  );
  return {
    url: await firstLine(child),
    peakMegabytes: () =>
      Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]) / 1024,
    stop: () => (child.stdin.end(), once(child, 'exit')),
  };
}

export const works = (...command) =>
  run(...command).then(
    () => true,
    () => false,
  );
