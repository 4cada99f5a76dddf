import { describe, expect, test } from 'vitest';
import { gatewayIn } from '../../src/agents/gateway.ts';
import { inBothModes } from '../run/modes.js';
import { startApi, TOKEN } from '../support/api.js';
import { newUser } from '../support/cli.js';
import { engine } from '../support/sandbox.js';
import { fakeAgent } from './support.js';

const KEYS = [
  ['ANTHROPIC_BASE_URL', 'claude', 'ANTHROPIC_API_KEY', 'api.anthropic.com'],
  ['OPENAI_BASE_URL', 'opencode', 'OPENAI_API_KEY', 'api.openai.com'],
  ['OPENAI_BASE_URL', 'pi', 'OPENAI_API_KEY', 'api.openai.com'],
  ['GOOGLE_GEMINI_BASE_URL', 'gemini', 'GEMINI_API_KEY', 'generativelanguage.googleapis.com'],
];

const keysByHost = (seen) => seen.map(({ headers }) => [headers.host, headers['x-key']]);

inBothModes(({ setUp, newUser, sandboxed }) => {
  /** Runs a stand-in that prints its gateway, and then sends its key to each URL. */
  async function send(user, [baseUrl, agent, variable], urls, env, flags = []) {
    const script = `echo "$${baseUrl}"
      for url in ${urls.join(' ')}; do curl -sSo /dev/null -H "X-Key: $${variable}" "$url"; done`;
    const image = sandboxed ? ['--image', engine.image] : [];
    const { status, stdout, stderr } = await user.cli(
      ['run', ...image, ...flags, '--', fakeAgent(user, agent, script)],
      { env: { [variable]: TOKEN, ...env } },
    );
    expect(status, stderr).toBe(0);
    return stdout.trim();
  }

  // These name real APIs' hosts.
  describe.skipIf(!process.env.TESTBED_OUTSIDE).each(KEYS)('%s', (...key) => {
    const [baseUrl, , variable, provider] = key;
    const urls = ['https://gateway.example.com/v1', `https://${provider}/v1`];
    const allow = ['--allow', `gateway.example.com,${provider}`];
    const placeholder = `__agent-vault.${variable.toLowerCase().replaceAll('_', '-')}__`;

    test('is passed on, and only the host that it names gets the key', async () => {
      const { user, api } = await setUp();
      const env = { [baseUrl]: urls[0] };
      expect(await send(user, key, urls, env, ['--allow', provider])).toBe(urls[0]);
      expect(keysByHost(await api.seen())).toEqual([
        ['gateway.example.com', TOKEN],
        [provider, placeholder],
      ]);
    });

    test('when empty, leaves the key to the provider', async () => {
      const { user, api } = await setUp();
      await send(user, key, urls, { [baseUrl]: '' }, allow);
      expect(keysByHost(await api.seen())).toEqual([
        ['gateway.example.com', placeholder],
        [provider, TOKEN],
      ]);
    });
  });

  test.each([
    ['localhost', KEYS[0]],
    ['localhost', KEYS[1]],
    ['127.0.0.1', KEYS[2]],
  ])('a gateway at http://%s:PORT gets the key, and another port does not', async (host, key) => {
    const [gateway, other] = [await startApi(), await startApi()];
    const seenAs = sandboxed ? 'host.docker.internal' : host;
    const otherUrl = `http://${seenAs}:${other.plainPort}`;
    const passed = await send(
      newUser(),
      key,
      [`$${key[0]}/models`, otherUrl],
      { [key[0]]: `http://${host}:${gateway.plainPort}/v1` },
      ['--allow', otherUrl],
    );
    expect(passed).toBe(`http://${seenAs}:${gateway.plainPort}/v1`);
    expect(gateway.seen).toMatchObject([{ url: '/v1/models', headers: { 'x-key': TOKEN } }]);
    expect(other.seen).toMatchObject([{ headers: { 'x-key': expect.stringMatching(/^__agent/) } }]);
  });

  test.each([
    ['https://localhost', '127.0.0.1', 'port'],
    ['http://127.0.0.2', '127.0.0.2', 'plainPort'],
  ])('a gateway at %s:PORT keeps its name, and gets the key', async (origin, host, port) => {
    const gateway = await startApi(undefined, { host });
    const url = `${origin}:${gateway[port]}`;
    expect(await send(newUser(), KEYS[0], [url], { ANTHROPIC_BASE_URL: url })).toBe(url);
    expect(gateway.seen).toMatchObject([{ headers: { 'x-key': TOKEN } }]);
  });
});

test.each([
  'gateway.example.com',
  'localhost:4000',
  'http:localhost:4000',
  'ftp://gateway.example.com',
  'https://*.example.com',
])('%s is no gateway, and stops the run', async (url) => {
  const user = newUser({ ANTHROPIC_API_KEY: TOKEN, ANTHROPIC_BASE_URL: url });
  const { stdout, stderr } = await user.cli(['run', '--', fakeAgent(user, 'claude', 'echo ran')]);
  expect(stderr).toContain('ANTHROPIC_BASE_URL is not an http:// or https:// URL');
  expect(stdout).toBe('');
});

test("a password in a gateway's URL is kept out of a sandbox, and out of the error", () => {
  const env = { URL: `https://me:${TOKEN}@gateway.example.com` };
  expect(() => gatewayIn(env, 'URL', true)).toThrow(
    /^URL holds a user or a password, which the agent would see$/,
  );
  expect(gatewayIn(env, 'URL', false).url).toBe(env.URL);
});
