import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Rules } from '../../proxy/policy/decide.ts';
import { refuseDenied } from '../../proxy/http/deny.ts';
import { checked, fromCatalog, readCatalog, servicesOf } from '../../src/services/catalog.ts';
import { parseServices } from '../../src/services/parse.ts';
import { matchProvider } from '../../src/services/providers.ts';
import { policyOf } from '../proxy/support.js';
import { newUser } from '../support/cli.js';

const path = (user) => join(user.vaultDir, 'services.yaml');
const stored = (user) => parseServices(readFileSync(path(user), 'utf8'), '').services;

/** As the first release wrote them, with changes that a user has made since. */
const RELEASED = `services:
  # only reads
  - name: github
    group: github
    host: api.github.com
    auth: { type: bearer, token: work-token }
    env: [GITHUB_TOKEN, GH_TOKEN, WORK_TOKEN]
    methods: [GET, HEAD]
    deny: [/orgs/*]
  - name: slack
    host: slack.com/api/*
    auth: { type: bearer, token: slack-bot-token }
    enabled: false
  - name: groq
    host: api.groq.com
    auth: { type: bearer, token: groq-api-key }
  - name: stripe
    host: stripe.example.com
    auth: { type: bearer, token: stripe-api-key }
`;

describe('an entry that is older than the catalog', () => {
  test("is named by service list, whose hint updates it and keeps the user's changes", async () => {
    const user = newUser();
    user.write('../.agent-vault/services.yaml', RELEASED);
    const { stderr } = await user.cli(['service', 'list']);
    expect(stderr).toContain("older than the catalog's: github, slack. ");
    const { stdout } = await user.cli(/: agent-vault (service .*)/.exec(stderr)[1].split(' '));
    expect(stdout).toContain('✓ Added service "github-raw" (raw.githubusercontent.com, GET HEAD)');

    const now = Object.fromEntries(stored(user).map((one) => [one.name, one]));
    expect(now.github).toMatchObject({ auth: { token: 'work-token' }, methods: ['GET', 'HEAD'] });
    expect(now.github.deny.map((rule) => rule.path)).toEqual(
      expect.arrayContaining(['/orgs/*', '/user/keys']),
    );
    expect(now['github-raw'].auth.token).toBe('work-token');
    expect(now['github-lfs-uploads'].methods).toEqual(['GET', 'HEAD']);
    expect([now['github-git'], now.stripe.keys]).toEqual([undefined, []]);
    expect([now.slack, now['slack-files']]).toMatchObject(
      Array(2).fill({ group: 'slack', enabled: false }),
    );
    expect(readFileSync(path(user), 'utf8')).toContain('# only reads');
    expect((await user.cli(['service', 'list'])).stderr).toBe('');
  });

  test('can be updated by name, and then equals a new one', async () => {
    const user = newUser();
    user.write('../.agent-vault/services.yaml', RELEASED.replace('    enabled: false\n', ''));
    await user.cli(['service', 'update', 'slack']);
    expect(stored(user).filter(({ group }) => group === 'slack')).toEqual(
      checked(fromCatalog('slack')),
    );
    const { services } = JSON.parse((await user.cli(['service', 'list', '--json'])).stdout);
    expect(services.filter((one) => one.outdated).map(({ name }) => name)).toEqual(['github']);
  });

  test('gains no key that the user had taken out, and one on a narrower path is left alone', async () => {
    const user = newUser();
    const auth = { type: 'basic', username: { value: 'AC1' }, password: 'twilio-auth-token' };
    const services = [
      { name: 'twilio', host: 'api.twilio.com', auth },
      { name: 'slack', host: 'slack.com/api/chat.*', auth: { type: 'bearer', token: 'a' } },
    ];
    user.write('../.agent-vault/services.yaml', JSON.stringify({ services }));
    await user.cli(['service', 'update']);
    expect(stored(user)).toMatchObject([{ catalog: 'twilio@2', substitutions: [] }, { deny: [] }]);
  });

  test("can be told from today's, since each change raises the revision", () => {
    const digest = (value) => createHash('sha256').update(JSON.stringify(value)).digest('hex');
    const lines = readCatalog().map(
      ({ name, revision = 1, services }) => `${name}@${revision} ${digest(services).slice(0, 8)}\n`,
    );
    return expect(lines.join('')).toMatchFileSnapshot('revisions.txt');
  });
});

describe("an entry that takes the user's own host", () => {
  test.each([
    ['jira', 'https://acme.atlassian.net/jira/projects', ['acme.atlassian.net/rest/*']],
    ['gitlab', 'git.example.com:8443', ['git.example.com:8443/api/*', 'git.example.com:8443']],
    ['npm', 'http://localhost:4873/', ['http://localhost:4873']],
  ])('%s takes %s', async (name, host, expected) => {
    const { stdout } = await newUser().cli(['service', 'add', name, '--host', host]);
    for (const one of expected) expect(stdout).toContain(`(${one}, all methods)`);
  });

  test.each([[[]], [['--host', '*.myshopify.com']], [['--host', 'acme']]])(
    '%j is refused with an example',
    async (flags) => {
      const { status, stderr } = await newUser().cli(['service', 'add', 'shopify', ...flags]);
      expect([status, stderr]).toEqual([1, expect.stringContaining('--host your-store.')]);
    },
  );

  test("npm's is asked of npm, and is not the user's mirror", async () => {
    const user = newUser({ npm_config_registry: 'https://mirror.example.com/' });
    user.write(
      '../bin/npm',
      '#!/bin/sh\necho "${npm_config_registry:-https://usual.example.com/}"',
      {
        mode: 0o755,
      },
    );
    const env = { PATH: `${user.home}/bin:${user.env.PATH}` };
    await user.cli(['service', 'add', 'npm'], { env });
    expect(stored(user)[0].pattern.host).toBe('usual.example.com');
  });
});

const rules = new Rules(
  policyOf({ services: readCatalog().flatMap((entry) => servicesOf(entry)) }),
  true,
);

function verdict(line) {
  const [, method, host, url] = /^(\S+) ([^/]+)(.*)$/.exec(line);
  const target = { scheme: 'https', host, port: 443 };
  try {
    const { deny, service } = rules.decide(target, method, url);
    refuseDenied(deny, { method, headersDistinct: {} }, { target, url });
    return service.headers.length > 0 ? 'with the key' : 'without the key';
  } catch (error) {
    return error.reason;
  }
}

test.each(
  Object.entries({
    endpoint_denied: [
      'POST api.anthropic.com/api/oauth/claude_cli/create_api_key',
      'POST api.github.com/repositories/1/actions/runners/registration-token',
      'POST gitlab.com/api/v4/personal_access_tokens/self/rotate',
      'POST gitlab.com//api/v4/projects/a%2Fb/access_tokens/self/rotate.json',
      'GET gitlab.com/api/v4/projects/a%2Fb/variables/KEY',
      'PUT api.cloudflare.com/client/v4/user/tokens/1/value',
      'POST api.vercel.com/v3/user/tokens',
      'GET api.vercel.com/v3/env/pull/prj_1/production',
      'POST api.twilio.com/2010-04-01/Accounts/AC1/Keys.json',
      'GET api.twilio.com/2010-04-01/Accounts/AC1.json',
      'POST api.resend.com/api-keys',
      'POST api.sendgrid.com/v3/api_keys',
      'POST de.sentry.io/api/0/api-tokens/',
      'GET slack.com/api/auth.revoke',
      'POST npm.example.com/-/npm/v1/tokens',
      'GET api.supabase.com/v1/projects/a/api-keys',
    ],
    'with the key': [
      'PUT api.github.com/repos/a/b/contents/user/keys',
      'GET raw.githubusercontent.com/a/b/main/README.md',
      'GET gitlab.com/api/v4/personal_access_tokens/self',
      'GET gitlab.com/api/v4/projects/1/repository/files/tf%2Fvariables.tf/raw',
      'GET api.cloudflare.com/client/v4/user/tokens/verify',
      'POST api.twilio.com/2010-04-01/Accounts/AC1/Messages.json',
      'GET files.slack.com/files-pri/T1-F1/a.png',
      'POST api.cohere.ai/compatibility/v1/chat/completions',
      'GET uploads.linear.app/a/b',
    ],
    'without the key': [
      'GET codeload.github.com/a/b/tar.gz/main',
      'GET release-assets.githubusercontent.com/a',
      'PUT github-cloud.s3.amazonaws.com/alambic/a',
      'GET replicate.delivery/a/out.png',
      'PUT storage.googleapis.com/uploads.linear.app/a',
    ],
    host_not_allowed: ['PUT s3.amazonaws.com/a/b', 'PUT other.s3.amazonaws.com/a'],
    path_not_allowed: [
      'PUT storage.googleapis.com/other/a',
      'PUT storage.googleapis.com/uploads.linear.app/../other/a',
    ],
  }).flatMap(([expected, lines]) => lines.map((line) => [line, expected])),
)('%s: %s', (line, expected) => expect(verdict(line)).toBe(expected));

test('setup binds a key only to hosts that take it, and to none that is an example', () => {
  expect(matchProvider('HF_TOKEN').provider.hosts.map(({ host }) => host)).toEqual([
    'huggingface.co',
    'router.huggingface.co',
  ]);
  expect(matchProvider('SUPABASE_SERVICE_ROLE_KEY', 'some-value')).toBeUndefined();
});
