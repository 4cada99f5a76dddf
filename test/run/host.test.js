import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { encryptVaultV2 } from '../../src/index.ts';
import { certificates, newApiUser, startApi, TOKEN } from '../support/api.js';
import { binPath, has, start } from '../support/cli.js';

const printEnv = ['--', process.execPath, '-p', 'JSON.stringify(process.env)'];
const envOf = async (user, flags = [], env = {}) => {
  const { stdout, stderr } = await user.cli(['run', ...flags, ...printEnv], { env });
  return { env: JSON.parse(stdout), stderr };
};

test('stale proxy variables are replaced in both cases, and loopback bypasses unless it is named', async () => {
  const stale = {
    HTTPS_PROXY: 'http://127.0.0.1:1',
    all_proxy: 'socks5://127.0.0.1:1',
    No_Proxy: '*',
    npm_config_https_proxy: 'x',
  };
  const { env } = await envOf(newApiUser(), ['--secret', 'A@localhost:8443'], {
    ...stale,
    A: TOKEN,
  });
  expect(env.HTTPS_PROXY).toMatch(/^http:\/\/agent-vault:[0-9a-f]{48}@127\.0\.0\.1:\d+$/);
  expect(Object.fromEntries(Object.entries(env).filter(([name]) => /proxy/i.test(name)))).toEqual({
    ...Object.fromEntries(
      ['HTTP_PROXY', 'HTTPS_PROXY', 'http_proxy', 'https_proxy'].map((name) => [
        name,
        env.HTTPS_PROXY,
      ]),
    ),
    YARN_HTTP_PROXY: env.HTTPS_PROXY,
    YARN_HTTPS_PROXY: env.HTTPS_PROXY,
    NO_PROXY: '127.0.0.1,::1',
    no_proxy: '127.0.0.1,::1',
    NODE_USE_ENV_PROXY: '1',
  });
});

test("the CA variables name one bundle, with the system's roots and the user's but no private key", async () => {
  const user = newApiUser();
  const own = user.write(
    'own.pem',
    Buffer.from(
      `\uFEFF${certificates.key}${certificates.cert}`.replace(/\r?\n/g, '\r\n'),
      'utf16le',
    ),
  );
  const script =
    'for f in "$CURL_CA_BUNDLE" "$GIT_SSL_CAINFO" "$NODE_EXTRA_CA_CERTS" "$REQUESTS_CA_BUNDLE" "$DENO_CERT" "$CARGO_HTTP_CAINFO"; do [ "$f" = "$SSL_CERT_FILE" ] || exit 1; done; cat "$SSL_CERT_FILE"';
  // Not by `user.cli`, for which the quick pass hides most of the system's roots.
  const { status, stdout } = await start(
    process.execPath,
    [binPath(), 'run', '--', 'sh', '-c', script],
    { cwd: user.project, env: { ...user.env, REQUESTS_CA_BUNDLE: own } },
  ).done;
  expect(status).toBe(0);
  for (const pem of [certificates.ca, certificates.cert])
    expect(stdout).toContain(pem.replaceAll('\r', ''));
  expect(stdout.split('BEGIN CERTIFICATE').length).toBeGreaterThan(50);
  expect(stdout).not.toContain('PRIVATE KEY');
});

test('an inherited variable that holds a secret gets the placeholder, and one line names it', async () => {
  const user = newApiUser();
  await user.set('db-password', 'vaulted/value-0001');
  await user.set('pin', '1234');
  const inherited = {
    API_KEY: TOKEN,
    COPY: TOKEN,
    URL: 'db://me:vaulted%2Fvalue-0001@db',
    PIN: '1234',
    PORT: '12345',
  };
  const { env, stderr } = await envOf(user, ['--secret', 'API_KEY@example.com'], inherited);
  expect(env).toMatchObject({
    COPY: '__agent-vault.api-key__',
    URL: 'db://me:__agent-vault.db-password__@db',
    PIN: '__agent-vault.pin__',
    PORT: '12345',
  });
  expect(stderr).toBe('agent-vault: gave a placeholder in place of the secret in COPY, URL, PIN\n');
});

test.skipIf(process.platform !== 'linux')(
  "the command cannot read the secret in its parent's environment",
  async () => {
    const { stdout } = await newApiUser().start(
      ['run', '--secret', 'API_KEY@example.com', '--', 'sh', '-c', 'cat /proc/$PPID/environ'],
      { env: { API_KEY: TOKEN } },
    ).done;
    expect(stdout).toContain(`API_KEY=${'*'.repeat(TOKEN.length)}\0`);
  },
);

describe.skipIf(!has('curl'))('the value of --secret', () => {
  async function setUp() {
    const [api, user] = [await startApi(), newApiUser()];
    const script = `curl -sS -u "me:$API_KEY" https://localhost:${api.port}/`;
    const args = [
      '--secret',
      `API_KEY@example.com,localhost:${api.port}`,
      '--',
      'sh',
      '-c',
      script,
    ];
    return {
      user,
      args,
      sent: () => api.seen.map(({ headers }) => atob(headers.authorization.slice(6)).slice(3)),
    };
  }

  test('comes from the variable, else a file of secrets, else the vault', async () => {
    const { user, args, sent } = await setUp();
    await user.set('api-key', 'from-the-vault');
    user.write('team.env', 'export API_KEY="from-a-file"\r\n');
    await user.cli(['run', '--secrets-from', 'team.env', ...args], {
      env: { API_KEY: 'from-a-variable' },
    });
    await user.cli(['run', '--secrets-from', 'team.env', ...args]);
    await user.cli(['run', ...args], { env: { API_KEY: '__agent-vault.api-key__' } });
    expect(sent()).toEqual(['from-a-variable', 'from-a-file', 'from-the-vault']);
  });

  test("may come from an envelope, as may a service's, and neither is stored", async () => {
    const { user, args, sent } = await setUp();
    const other = await startApi();
    const vault = await encryptVaultV2({
      plaintext: `API_KEY=${TOKEN}\nACME=acme-value-0001\n`,
      password: 'a phrase',
      opslimit: 1,
      memlimit: 2 ** 23,
    });
    user.write('team.vault', JSON.stringify(vault));
    await user.cli([
      'service',
      'add',
      'acme',
      '--host',
      `localhost:${other.port}`,
      '--auth-type',
      'bearer',
      '--token-key',
      'ACME',
    ]);
    const terminal = user.terminal([
      'run',
      '--secrets-from',
      'team.vault',
      ...args.slice(0, -1),
      `${args.at(-1)}; curl -sS https://localhost:${other.port}/`,
    ]);
    await expect.poll(terminal.screen).toMatch(/phrase/i);
    terminal.type('a phrase\r');
    const { status, screen } = await terminal.done;
    expect([status, sent(), other.seen[0].headers.authorization]).toEqual([
      0,
      [TOKEN],
      'Bearer acme-value-0001',
    ]);
    expect(screen).not.toMatch(new RegExp(`${TOKEN}|acme-value`));
    expect((await user.cli(['list'])).stdout).toBe('');
  });

  test('is not sent to a server that is not trusted, whatever NODE_TLS_REJECT_UNAUTHORIZED says', async () => {
    const { user, args, sent } = await setUp();
    const env = {
      API_KEY: TOKEN,
      NODE_TLS_REJECT_UNAUTHORIZED: '0',
      SSL_CERT_FILE: undefined,
    };
    expect((await user.cli(['run', ...args], { env })).stdout).toContain('upstream_certificate');
    await user.cli(['run', ...args], {
      env: { ...env, NODE_EXTRA_CA_CERTS: user.env.SSL_CERT_FILE },
    });
    expect(sent()).toEqual([TOKEN]);
  });
});

test.each([
  [['--secret', `${TOKEN}@example.com`], 'NAME@HOST'],
  [['--secret', `API_KEY=${TOKEN}@example.com`], 'NAME@HOST'],
  [['--secret', `made_${'0'.repeat(20)}@example.com`], 'NAME@HOST'],
  [['--secret', 'HOME@example.com/path'], 'has a path'],
  [['--allow', `https://me:${TOKEN}@example.com`], 'not a host'],
  [['--service', 'nothing'], 'no service "nothing"'],
  [['--secrets-from', 'nothing.env'], 'File not found'],
  [['--isolation', TOKEN], 'host, container'],
  ...[
    '--image=a',
    '--mount=a:/b',
    '--keep',
    '--no-firewall',
    '--home-volume-shared',
    '--share-agent-dir',
    '--env=A',
    '--memory=1g',
    '--cpus=1',
    '--user=1',
    '--mask=a',
    '--no-mask=a',
  ].map((flag) => [[flag], `${flag.split('=')[0]} requires --isolation=container`]),
])('%j is refused before the command starts, and no value is repeated', async (flags, cause) => {
  const { status, stdout, stderr } = await newApiUser().sh('echo started', flags);
  expect({ status, stdout }).toEqual({ status: 125, stdout: '' });
  expect(stderr).toContain(cause);
  expect(stderr).not.toMatch(/made[-_]/);
});

test('a misspelt AGENT_VAULT_ISOLATION does not fall back to the host', async () => {
  expect(await newApiUser({ AGENT_VAULT_ISOLATION: 'containr' }).sh('echo started')).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringContaining('Mend or unset AGENT_VAULT_ISOLATION'),
  });
});

test("a secret in the command's arguments is warned of", async () => {
  const { stderr } = await newApiUser().sh(`: ${TOKEN}`, ['--secret', 'API_KEY@example.com'], {
    env: { API_KEY: TOKEN },
  });
  expect(stderr).toMatch(/^agent-vault: WARNING: the command's arguments hold a secret/);
});

test('a preset takes only its own model key, by the name of the command', async () => {
  const user = newApiUser();
  await user.set('openai-api-key', 'vaulted-value-0001');
  for (const name of ['claude', 'codex'])
    user.write(`bin/${name}`, '#!/bin/sh\necho "$ANTHROPIC_API_KEY,$OPENAI_API_KEY"', {
      mode: 0o755,
    });
  const env = { PATH: join(user.project, 'bin') + delimiter + user.env.PATH };
  expect(
    (await user.cli(['run', 'claude'], { env: { ...env, ANTHROPIC_API_KEY: TOKEN } })).stdout,
  ).toBe('__agent-vault.anthropic-api-key__,\n');
  expect((await user.cli(['run', '--', 'bin/codex'])).stdout).toBe(
    ',__agent-vault.openai-api-key__\n',
  );
});

test.each([
  'set a --stdin',
  'rm a',
  'import a',
  'allow example.com',
  'service add github',
  'service set -f a',
  'service remove a',
  'service enable a',
  'service disable a',
])('`%s` refuses to run from inside a run', async (command) => {
  const { status, stderr } = await newApiUser().cli([
    'run',
    '--',
    process.execPath,
    binPath(),
    ...command.split(' '),
  ]);
  expect([status, stderr]).toEqual([1, expect.stringContaining('from inside a run')]);
});

test.skipIf(!has('curl'))(
  'curl rejecting our CA is logged, and the log holds no value, token or query',
  async () => {
    const [api, user] = [await startApi(), newApiUser()];
    const url = `https://localhost:${api.port}`;
    const script = `echo $HTTPS_PROXY; curl -s --cacert ../test-ca.pem ${url}; curl -s -d body-text "${url}/$(cat stolen)/$HTTPS_PROXY?query-text"`;
    user.write('stolen', TOKEN);
    const { stdout } = await user.sh(script, ['--secret', 'API_KEY@localhost'], {
      env: { API_KEY: TOKEN },
    });
    expect(await user.log()).toMatchObject([
      { reason: 'ca_rejected' },
      { method: 'POST', bytesSent: 9 },
    ]);
    const token = /:(\w+)@/.exec(stdout)[1];
    expect(readFileSync(join(user.vaultDir, 'audit.jsonl'), 'utf8')).not.toMatch(
      new RegExp(`${TOKEN}|${token}|body-text|query-text`),
    );
  },
);

test.each(['~', 'no/such/home', ''])('a run ends though HOME is %j', async (HOME) => {
  const user = newApiUser();
  const env = { HOME, AGENT_VAULT_DIR: user.vaultDir };
  expect(await user.cli(['run', '--', 'echo', 'ran'], { env })).toMatchObject({
    status: 0,
    stdout: 'ran\n',
  });
});
