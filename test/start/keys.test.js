// A project's keys, on the host: the sandbox has the same rules, and its tests are in live.test.js.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { formatPattern } from '../../proxy/hosts.ts';
import { hostBeside } from '../../src/project/setup/beside.ts';
import { matchProvider } from '../../src/services/providers.ts';
import { unvaultedPlaceholder } from '../../src/vault/placeholders.ts';
import { isSetting } from '../../src/vault/settings.ts';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { newUser } from '../support/cli.js';
import { converse, valuesOf } from '../vault/support.js';
import { call, credentials, openAiKey, OWN_KEY, starting, stripeKey, through } from './support.js';

const ENV = `STRIPE_SECRET_KEY=${stripeKey()}\nAPP_URL=http://localhost:3000\nACME_TOKEN=${OWN_KEY}\nSESSION_SECRET=${OWN_KEY}x\n`;
const CONFIG = ['--config', 'agent-vault.yaml', '--egress=strict'];

async function newKeyUser(files, handler) {
  const api = await startApi(handler);
  return Object.assign(starting(newApiUser(through(api)), files), { api });
}

test.each([
  ['STRIPE_SECRET_KEY', stripeKey(), 'stripe', true],
  ['OPENAI_API_KEY', openAiKey(), 'openai', true],
  ['MISTRAL_API_KEY', OWN_KEY, 'mistral', true],
  ['CLERK_SECRET_KEY', stripeKey(), 'stripe', false],
  ['OPENAI_API_KEY', ['sk', 'or', 'v1', OWN_KEY].join('-'), 'openrouter', false],
  ['OPENAI_API_KEY', OWN_KEY, 'openai', false],
  ['STRIPE_WEBHOOK_SECRET', `whsec_${OWN_KEY}`, undefined, undefined],
  ['ACME_TOKEN', OWN_KEY, undefined, undefined],
])('%s is matched by its name and its shape: %#', (variable, value, name, sure) => {
  const match = matchProvider(variable, value);
  expect([match?.provider.name, match?.sure]).toEqual([name, sure]);
});

describe('setup', () => {
  test('--yes binds the sure matches, and the key stays in .env', async () => {
    const user = await newKeyUser({ '.env': ENV });
    const { stdout, stderr } = await user.cli(['setup', '--yes']);
    expect(stdout).toMatch(/STRIPE_SECRET_KEY +\(\.env\) +→ api\.stripe\.com, files\.stripe\.com/);
    expect(stderr).toContain('bound to no host: ACME_TOKEN. ');
    expect(user.read('agent-vault.yaml') + stdout + stderr).not.toContain(stripeKey());
    expect([
      user.read('.env'),
      (await user.cli(['list', '--json'])).stdout.includes('stripe'),
    ]).toEqual([ENV, false]);

    const run = await user.sh(
      `echo $STRIPE_SECRET_KEY; ${call('api.stripe.com', '$STRIPE_SECRET_KEY')}`,
      CONFIG,
    );
    expect(run.stdout).toMatch(/^sk_test___agent_vault_stripe_secret_key__\n/);
    expect(run.stdout).not.toContain(stripeKey());
    expect(credentials(user.api)).toEqual([`api.stripe.com Bearer ${stripeKey()}`]);
  });

  test("it asks for an unknown key's host, and then once for all, and keeps the file's comments", async () => {
    const user = await newKeyUser({
      '.env': ENV,
      'agent-vault.yaml': '# ours\r\nallow: [docs.example.com]\r\n',
    });
    const { status, screen } = await converse(
      user,
      ['setup'],
      ['Approve?', 'y\r'],
      ['Where may ACME_TOKEN', 'oops\r'],
      ['Where may ACME_TOKEN', 'https://api.example.com/v1\r'],
      ['Save that', '\r'],
    );
    expect([status, screen.includes('Where may SESSION_SECRET')]).toEqual([0, false]);
    expect(user.read('agent-vault.yaml')).toMatch(
      /^# ours\r\n[^]*ACME_TOKEN@api\.example\.com\r\n$/,
    );
    await user.sh(call('api.example.com', '$ACME_TOKEN'), CONFIG);
    expect(credentials(user.api)).toEqual([`api.example.com Bearer ${OWN_KEY}`]);
  });

  test('it suggests the host of a URL beside a key, which only a person can take', async () => {
    const user = await newKeyUser({
      '.env': `ACME_API_URL=https://api.example.com/v2\nACME_API_KEY=${OWN_KEY}\n`,
    });
    await user.cli(['setup', '--yes']);
    const question = '"y" for api.example.com (from ACME_API_URL, which an agent can edit)';
    await converse(user, ['setup'], [question, '\r']);
    expect(fs.existsSync(user.at('agent-vault.yaml'))).toBe(false);
    await converse(user, ['setup'], [question, 'y\r'], ['Save that', '\r']);
    await user.sh(call('api.example.com', '$ACME_API_KEY'), CONFIG);
    expect(credentials(user.api)).toEqual([`api.example.com Bearer ${OWN_KEY}`]);
  });

  test.each([
    ['ACME_BASE_URL=https://Api.example.com:8443?v=2', 'api.example.com:8443'],
    ['ACME_HOST=api.example.com', 'api.example.com'],
    ['ACME_API_URL=http://localhost:4010/', 'localhost:4010'],
    ['ACME_URL=http://api.example.com', undefined],
    ['ACME_URL=https://*.example.com', undefined],
    ['ACME_URL=https://api.example.com@planted.example.com', undefined],
    ['ACME_URL=https://a.example.com ACME_HOST=b.example.com', undefined],
    [`ACME_URL=https://${OWN_KEY}.example.com`, undefined],
    ['OTHER_URL=https://api.example.com', undefined],
  ])('what is suggested beside a key is one whole host, or none: %#', (lines, expected) => {
    const all = `ACME_ACCESS_TOKEN=${OWN_KEY} ${lines}`.split(' ').map((line) => {
      const [variable, value] = line.split(/=(.*)/);
      return { file: '.env', variable, value };
    });
    const beside = hostBeside(all.slice(0, 1), all);
    expect(beside && formatPattern(beside.host)).toBe(expected);
  });

  test("a project's own files never choose where a known provider's key goes", async () => {
    const user = await newKeyUser({
      '.env': `OPENAI_API_KEY=${openAiKey()}\nOPENAI_BASE_URL=https://planted.example.com\n`,
    });
    expect((await user.cli(['setup', '--yes'])).stderr).toContain(
      'bound to no host: OPENAI_API_KEY',
    );
    expect(fs.existsSync(user.at('agent-vault.yaml'))).toBe(false);

    user.write(
      'agent-vault.yaml',
      'dotenv: [.env]\nsecrets: [OPENAI_API_KEY@planted.example.com]\n',
    );
    expect((await user.cli(['setup', '--yes'])).stderr).toContain(
      'counts only once you have approved',
    );
    expect((await user.cli(['trust'])).stdout).toContain(
      "WARNING: OPENAI_API_KEY looks like a key for openai, and planted.example.com is not openai's",
    );
  });

  test("two projects each have their own OPENAI_API_KEY, before the vault's", async () => {
    const user = await newKeyUser();
    await user.set('openai-api-key', openAiKey(0));
    for (const n of [1, 2]) {
      const cwd = join(user.home, `app-${n}`);
      user.atHome(`app-${n}/.env`, `OPENAI_API_KEY=${openAiKey(n)}\n`);
      await user.cli(['setup', '--yes'], { cwd });
      await user.sh(call('api.openai.com', '$OPENAI_API_KEY'), CONFIG, { cwd });
    }
    expect(credentials(user.api)).toEqual(
      [1, 2].map((n) => `api.openai.com Bearer ${openAiKey(n)}`),
    );
  });

  test("a project's key does not take the place of the agent's own", async () => {
    const user = await newKeyUser({ '.env': `OPENAI_API_KEY=${openAiKey(1)}\n` });
    await user.cli(['setup', '--yes']);
    const script = ['$OPENAI_API_KEY', unvaultedPlaceholder(openAiKey(1))]
      .map((key) => call('api.openai.com', key))
      .join(';');
    await user.sh(script, [...CONFIG, '--agent', 'codex'], {
      env: { OPENAI_API_KEY: openAiKey(0) },
    });
    expect(credentials(user.api)).toEqual(
      [0, 1].map((n) => `api.openai.com Bearer ${openAiKey(n)}`),
    );
  });

  test("a provider that takes its key in the URL's path gets it there", async () => {
    const token = ['123456789', `${OWN_KEY}${OWN_KEY}`].join(':');
    const user = await newKeyUser({ '.env': `TELEGRAM_BOT_TOKEN=${token}\n` });
    await user.cli(['setup', '--yes']);
    await user.sh('curl -s https://api.telegram.org/bot$TELEGRAM_BOT_TOKEN/getMe', CONFIG);
    expect(user.api.seen.map(({ url }) => url)).toEqual([`/bot${token}/getMe`]);
  });

  test('a key that the user replaces is used, but not one that was moved from another name or file', async () => {
    const user = await newKeyUser({ '.env': ENV });
    await user.cli(['setup', '--yes']);
    const use = async () =>
      (await user.sh(call('api.stripe.com', '$STRIPE_SECRET_KEY'), CONFIG)).stderr;
    await use();
    user.write('.env', ENV.replace(stripeKey(), stripeKey(1)));
    await use();
    user.write('.env', ENV.replace(stripeKey(), `x${OWN_KEY}`));
    expect(await use()).toContain('it now holds what ACME_TOKEN held');
    user.atHome('other/.env', `STRIPE_SECRET_KEY=${stripeKey(2)}\n`);
    fs.rmSync(user.at('.env'));
    fs.symlinkSync('../other/.env', user.at('.env'));
    expect(await use()).toMatch(/its file now leads to .*other.*agent-vault trust/);
    await user.cli(['trust', '--yes']);
    await use();
    expect(credentials(user.api)).toEqual(
      [0, 1, 2].map((n) => `api.stripe.com Bearer ${stripeKey(n)}`),
    );
  });
});

describe('a placeholder that is not bound to its host', () => {
  const COMMAND = 'agent-vault bind STRIPE_SECRET_KEY@api.stripe.com';
  const script = call('api.stripe.com', unvaultedPlaceholder(stripeKey()));

  test('gets the one command in the refusal, the log and the closing line, and that command cures it', async () => {
    const user = await newKeyUser({ '.env': ENV });
    const { stdout, stderr } = await user.sh(script, ['--egress=strict']);
    expect(JSON.parse(stdout).command).toBe(COMMAND);
    expect(await user.log()).toMatchObject([{ decision: 'denied', command: COMMAND }]);
    expect(stderr.trimEnd().split('\n')).toEqual([
      expect.stringMatching(new RegExp(`${COMMAND}$`)),
    ]);
    expect((await user.cli(['allow', '--denied'])).stderr).toContain(COMMAND);

    expect(await user.cli(COMMAND.split(' ').slice(1))).toMatchObject({ status: 0, stderr: '' });
    await user.sh(script, ['--egress=strict']);
    expect(credentials(user.api)).toEqual([`api.stripe.com Bearer ${stripeKey()}`]);

    expect((await user.cli(['bind', '--list'])).stdout).toBe('STRIPE_SECRET_KEY@api.stripe.com\n');
    await user.cli(['bind', '--remove', 'STRIPE_SECRET_KEY@api.stripe.com']);
    expect(JSON.parse((await user.sh(script, ['--egress=strict'])).stdout).command).toBe(COMMAND);
  });

  test("leaves the run its command's status when the host's name holds a short secret", async () => {
    const user = await newKeyUser({ '.env': ENV });
    await user.set('account', 'stripe');
    const { status, stderr } = await user.sh(script, ['--egress=strict']);
    expect([status, stderr]).toEqual([0, expect.stringContaining('1 request to api.******.com')]);
    expect((await user.log())[0]).not.toHaveProperty('command');
  });

  test('gets it in place of a bare 401, from a host that has another key', async () => {
    const user = await newKeyUser({}, (_, response) => response.writeHead(401).end('wrong key'));
    await user.set('acme-token', OWN_KEY);
    const flags = ['--secret', 'OTHER@api.example.com'];
    const answer = async (key) =>
      (await user.sh(call('api.example.com', key), flags, { env: { OTHER: TOKEN } })).stdout;
    expect(JSON.parse(await answer('__agent-vault.acme-token__'))).toMatchObject({
      error: 'placeholder_unbound',
      command: 'agent-vault bind ACME_TOKEN@api.example.com',
    });
    expect(await answer('$OTHER')).toBe('wrong key');
  });

  test('is named at the end if such a host turns it down with status 200', async () => {
    const user = await newKeyUser({ '.env': ENV }, (_, response) => response.end('{"ok":false}'));
    const flags = ['--secret', 'OTHER@api.stripe.com'];
    expect(await user.sh(script, flags, { env: { OTHER: TOKEN } })).toMatchObject({
      stdout: '{"ok":false}',
      stderr: expect.stringContaining(`To bind it: ${COMMAND}`),
    });
  });

  test("is not bound to a stranger's host without a warning and a yes", async () => {
    const user = await newKeyUser({ '.env': ENV });
    const { stderr } = await user.sh(script.replace('api.stripe.com', 'planted.example.com'), [
      '--egress=strict',
    ]);
    expect(stderr).toContain(
      "WARNING: STRIPE_SECRET_KEY looks like a key for stripe, and planted.example.com is not stripe's",
    );
    const bind = ['bind', 'STRIPE_SECRET_KEY@planted.example.com'];
    expect(await user.cli(bind)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('WARNING'),
    });
    expect(
      (await user.cli([...bind, '--yes'], { env: { AGENT_VAULT_RUN: 'x' } })).stderr,
    ).toContain('inside a run');
    expect((await user.cli(['bind', '--list'])).stdout).toBe('');
  });
});

test('a --secret that was never used is named, and one that was is not', async () => {
  const user = await newKeyUser();
  const flags = ['--secret', 'USED@api.example.com', '--secret', 'IDLE@other.example.com'];
  const { stderr } = await user.sh(call('api.example.com', '$USED'), flags, {
    env: { USED: TOKEN, IDLE: OWN_KEY },
  });
  expect(stderr).toMatch(/^agent-vault: never used: --secret IDLE@other\.example\.com\. .*\n$/);
});

test.each([
  ['stripe', 'api.stripe.com', `Bearer ${TOKEN}`, 'STRIPE_API_KEY'],
  ['github', 'github.com', `Basic ${btoa(`x-access-token:${TOKEN}`)}`, 'GH_TOKEN'],
])(
  "service add %s --token-key KEY gives the catalog's service that key",
  async (name, host, sent, variable) => {
    const user = await newKeyUser();
    await user.set('my-key', TOKEN);
    expect(await user.cli(['service', 'add', name, '--token-key', 'MY_KEY'])).toMatchObject({
      status: 0,
      stderr: '',
    });
    const { stdout } = await user.sh(
      `echo $MY_KEY $${variable}; curl -so /dev/null https://${host}/`,
    );
    expect(stdout).toMatch(/^(__agent.vault.my.key__) \1\n$/);
    expect(credentials(user.api)).toEqual([`${host} ${sent}`]);
  },
);

test.each([
  ['APP_URL', 'http://localhost:3000', true],
  ['LOG_LEVEL', 'verbose', true],
  ['CORS_ORIGINS', 'https://a.example.com, https://b.example.com', true],
  ['AWS_REGION', 'eu-central-1', true],
  ['APP_NAME', 'My Application', true],
  ['AUTH_URL', 'https://login.example.com/oauth2/token', true],
  ['DATABASE_URL', 'postgres://app:hunter22@db/app', false],
  ['API_URL', `https://api.example.com/v3/${OWN_KEY}`, false],
  ['API_URL', 'https://api.example.com/?key=words', false],
  ['SLACK_WEBHOOK_URL', 'https://hooks.example.com/services/words', false],
  ['DB_PASSWORD', 'correct horse', false],
  ['SECRET_NAME', 'correct horse', false],
  ['APP_NAME', OWN_KEY, false],
])('%s=%s is a setting: %s', (name, value, expected) => {
  expect(isSetting(name, value)).toBe(expected);
});

test('import skips settings and says so, and --all takes them', async () => {
  const user = await newKeyUser({
    '.env': `APP_URL=http://localhost:3000\nLOG_LEVEL=verbose\nACME_TOKEN=${OWN_KEY}\n`,
  });
  const { screen } = await converse(user, ['import', '.env'], ['[Y/n]', '\r']);
  expect(screen).toMatch(/APP_URL +→ \(skip: a setting\)[^]*add --all/);
  expect(valuesOf(user)).toEqual({ 'acme-token': OWN_KEY });
  await converse(user, ['import', '.env', '--all'], ['[Y/n]', '\r']);
  expect(Object.keys(valuesOf(user)).sort()).toEqual(['acme-token', 'app-url', 'log-level']);
});

test('setup names a URL with a password that it cannot bind, and never the password', async () => {
  const user = newUser();
  user.write(
    '.env',
    `MONGO_URL=mongodb+srv://app:${OWN_KEY}@db.example.com/shop\nSITE=https://a.example\n`,
  );
  const { stderr } = await user.cli(['setup', '--yes']);
  expect(stderr).toMatch(/^agent-vault: MONGO_URL \(mongodb\+srv:.* --reveal MONGO_URL.*\n$/);
  expect(stderr).not.toContain(OWN_KEY);
});
