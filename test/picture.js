// npm run picture [FILE]: draws the README's picture from a real `start`, against a local HTTPS API. It needs Docker.
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { makeCertificates } from './support/certificates.js';
import { listen } from './support/listen.js';

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const KEY = ['real', '7Kq2Vx9Lm4Tz8Rw3'].join('-');
const COMMANDS = [
  'cat .env',
  'curl https://api.example.com/me \\\n    -H "Authorization: Bearer $API_KEY"',
  'curl https://other.example.com/ | jq .error',
];

/** Gives the lines that the agent saw, and those that came to any host. */
async function record(folder) {
  const certificates = makeCertificates();
  const api = await listen(certificates, ({ headers }, response) =>
    response.end(`Hello, ${headers.authorization}\n`),
  );
  const cwd = join(folder, 'shop');
  const env = {
    ...process.env,
    API_KEY: undefined,
    AGENT_VAULT_DIR: join(folder, 'vault'),
    NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem'),
    ...Object.fromEntries(
      ['HTTPS_PROXY', 'https_proxy'].map((name) => [name, `http://127.0.0.1:${api.proxyPort}`]),
    ),
  };
  mkdirSync(cwd);
  writeFileSync(env.NODE_EXTRA_CA_CERTS, certificates.ca);
  writeFileSync(join(cwd, '.env'), `API_KEY=${KEY}\nPORT=3000\n`);
  const shell = 'for line; do echo; printf "$ %s\\n" "$line"; eval "$line" 2>/dev/null; done';
  const flags = [
    '--dotenv=.env',
    '--secret=API_KEY@api.example.com',
    '--state=run',
    '--no-own-setup',
    '--no-registries',
  ];
  const args = [at('bin/agent-vault.js'), 'start', ...flags, 'sh', '-c', shell, '-', ...COMMANDS];
  const running = promisify(execFile)(process.execPath, args, { cwd, env });
  running.child.stdin.end();
  const { stdout } = await running.finally(api.close);
  const got = api.seen.flatMap(({ method, url, headers }) => [
    `${method} ${url}`,
    `Host: ${headers.host}`,
    `Authorization: ${headers.authorization}`,
  ]);
  if (stdout.includes(KEY) || got.length !== 3 || !got[2].endsWith(KEY))
    throw new Error(`The run went wrong:\n${stdout}`);
  return [stdout.trim().split(/\r?\n/), got];
}

const [LINE, MARGIN, LEFT, RIGHT] = [21, 20, 440, 410];

function panel(x, width, height, title, lines, firstRow) {
  const texts = lines.flatMap((line, row) => {
    const marked = line
      .replace(/[&<]/g, (sign) => `&#${sign.charCodeAt(0)};`)
      .replace(/__agent-vault\S+__|\*{4,}/, '<tspan fill="#79c0ff">$&</tspan>')
      .replace(KEY, '<tspan fill="#ffa657">$&</tspan>');
    const colour = /^(\$| {4})/.test(line) ? '#9ea7b3' : '#f0f6fc';
    const y = 72 + (firstRow + row) * LINE;
    return line
      ? `<text x="${x + MARGIN}" y="${y}" fill="${colour}" xml:space="preserve">${marked}</text>`
      : [];
  });
  return [
    `<rect x="${x}" width="${width}" height="${height}" rx="8" fill="#161b22"/>`,
    `<text x="${x + MARGIN}" y="34" fill="#7ee787" font-weight="bold">${title}</text>`,
    ...texts,
  ];
}

function draw([saw, got]) {
  const [width, height] = [LEFT + 10 + RIGHT, 72 + saw.length * LINE];
  const requestRow = saw.findIndex((line) => line.startsWith('$ curl'));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14">`,
    ...panel(0, LEFT, height, 'What the agent sees', saw, 0),
    ...panel(LEFT + 10, RIGHT, height, 'What the API gets', got, requestRow),
    '</svg>\n',
  ].join('\n');
}

const folder = mkdtempSync(join(tmpdir(), 'agent-vault-picture-'));
try {
  writeFileSync(process.argv[2] ?? at('docs/picture.svg'), draw(await record(folder)));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
