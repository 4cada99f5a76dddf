// Real clients, through the real CLI.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { bundle } from '../support/bundle.js';
import { has } from '../support/cli.js';
import { inBothModes } from './modes.js';

const STARS = '*'.repeat(TOKEN.length);
const secret = ['--secret', 'API_KEY@api.example.com'];
const withKey = { env: { API_KEY: TOKEN } };

/** Node 22.21 and later read the proxy variables. Node 20's fetch has to be told of them. */
const FETCH = `import { EnvHttpProxyAgent, setGlobalDispatcher } from 'undici';
  if (process.version.startsWith('v20.')) setGlobalDispatcher(new EnvHttpProxyAgent());`;

const writeProgram = (user, contents) => bundle(join(user.project, 'program.mjs'), contents);

inBothModes(({ setUp, sandboxed }) => {
  const needs = (program) => test.skipIf(!sandboxed && !has(program));

  needs('curl')('the server gets the key, and the command sees only its placeholder', async () => {
    const { api, user } = await setUp();
    const script =
      'echo "$API_KEY"; env; curl -sS -H "Authorization: Bearer $API_KEY" https://api.example.com/a?q=1';
    const { status, stdout, stderr } = await user.sh(script, secret, withKey);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toMatch(/^__agent-vault\.api-key__\n/);
    expect(stdout).toContain(`"authorization":"Bearer ${STARS}"`);
    expect(stdout).not.toContain(TOKEN);
    expect(await api.seen()).toMatchObject([
      { secure: true, headers: { authorization: `Bearer ${TOKEN}` } },
    ]);
    expect(await user.log()).toMatchObject([
      { host: 'api.example.com', path: '/a', keys: ['api-key'], decision: 'injected', status: 200 },
    ]);
  });

  needs('curl')(
    `another host is ${sandboxed ? 'refused, with the reason' : 'tunnelled'}`,
    async () => {
      const { api, user } = await setUp();
      const { stdout, stderr } = await user.sh(
        'curl -sS -w "%{http_code}" -H "X-Key: $API_KEY" https://other.example.com/',
        secret,
        withKey,
      );
      expect(stdout).toMatch(
        sandboxed
          ? /agent-vault bind API_KEY@other.example.com.*403$/s
          : /__agent-vault.api-key__.*200$/s,
      );
      expect(stderr).toMatch(
        sandboxed
          ? /^agent-vault: other.example.com was sent the placeholder of API_KEY.*\n.*never used.*\n$/
          : /^agent-vault: never used: --secret API_KEY@.*\n$/,
      );
      expect(await api.seen()).toHaveLength(sandboxed ? 0 : 1);
    },
  );

  needs('git')('git shows a refusal, which for a push names what brings a login', async () => {
    const { user } = await setUp();
    const script = `cd; git init -q; git -c user.name=n -c user.email=n@example.com commit -q --allow-empty -m a
      git ls-remote https://github.com/repo.git
      for host in github.com git.example.com; do git push https://$host/repo.git HEAD:refs/heads/a; done`;
    const { stderr } = await user.sh(script, ['--egress=strict']);
    expect(stderr.match(/(?<=^remote: agent-vault: .* run: agent-vault ).*/gm), stderr).toEqual([
      'allow github.com',
      'service add github',
      'service add git --host git.example.com',
    ]);
    expect(stderr).toContain('To lend one: agent-vault service add git --host git.example.com\n');
  });

  test.runIf(sandboxed)('git names the cure where an allowed host asks for a login', async () => {
    const { user } = await setUp();
    const clone = 'git clone -q https://git.example.com/repo.git ~/one 2>&1';
    const { stdout } = await user.sh(clone, ['--allow', 'git.example.com']);
    const [, hint] = /to run: agent-vault (.*)/.exec(stdout) ?? [];
    expect(hint, stdout).toBe('service add git --host git.example.com');
    await user.cli([...hint.split(' '), '--username', 'me']);
    await user.set('git-example-com-token', TOKEN);
    expect(await user.sh(clone)).toMatchObject({ status: 0, stderr: '' });
  });

  needs('git')(
    'after `service add github`, git clones and pushes over Basic, and the API gets a bearer',
    { tags: 'heavy' },
    async () => {
      const { api, user } = await setUp();
      await user.set('github-token', TOKEN);
      await user.cli(['service', 'add', 'github']);
      const script = `set -e; cd
      git clone -q https://github.com/repo.git one 2>/dev/null
      (cd one; head -c 3000000 /dev/urandom >big; git add big; git -c user.name=n -c user.email=n@example.com commit -qm first; git push -q origin HEAD:main)
      git clone -q https://github.com/repo.git two; cmp one/big two/big
      curl -sSo /dev/null https://api.github.com/user; echo "$GH_TOKEN $GITHUB_TOKEN"`;
      expect(await user.sh(script)).toMatchObject({
        status: 0,
        stderr: '',
        stdout: '__agent-vault.github-token__ __agent-vault.github-token__\n',
      });
      const sent = new Set(
        (await api.seen()).map(({ headers }) => `${headers.host} ${headers.authorization}`),
      );
      expect(sent).toEqual(
        new Set([
          `github.com Basic ${btoa(`x-access-token:${TOKEN}`)}`,
          `api.github.com Bearer ${TOKEN}`,
        ]),
      );
    },
  );

  needs('gh')('after `service add github`, gh authenticates', async () => {
    const { api, user } = await setUp();
    await user.set('github-token', TOKEN);
    await user.cli(['service', 'add', 'github']);
    expect((await user.sh('gh api user --jq .headers.authorization')).stdout).toBe(
      `Bearer ${STARS}\n`,
    );
    expect((await api.seen())[0]).toMatchObject({
      url: '/user',
      headers: { authorization: `Bearer ${TOKEN}` },
    });
  });

  needs('npm')(
    'npm installs a scoped package from a private registry',
    { tags: 'heavy' },
    async () => {
      const { api, user } = await setUp('clients.js');
      user.write(
        '.npmrc',
        'registry=https://api.example.com/\n//api.example.com/:_authToken=${API_KEY}\nupdate-notifier=false\n',
      );
      user.write('package.json', '{}');
      user.own();
      expect(
        await user.sh(
          'npm install --no-audit --no-fund --fetch-retries 0 --loglevel error @scope/name',
          secret,
          withKey,
        ),
      ).toMatchObject({ status: 0, stderr: '' });
      expect(
        readFileSync(join(user.project, 'node_modules/@scope/name/package.json'), 'utf8'),
      ).toContain('1.0.0');
      expect(await api.seen()).toMatchObject(
        ['/@scope%2fname', '/name.tgz'].map((url) => ({
          url,
          headers: { authorization: `Bearer ${TOKEN}` },
        })),
      );
    },
  );

  needs('python3')('Python gets through', async () => {
    const { api, user } = await setUp();
    const script = `import os, urllib.request as r; print(r.urlopen(r.Request('https://api.example.com/', headers={'X-Api-Key': os.environ['API_KEY']})).status)`;
    expect(
      await user.cli(['run', ...secret, '--', 'python3', '-c', script], withKey),
    ).toMatchObject({ stdout: '200\n' });
    expect((await api.seen())[0].headers['x-api-key']).toBe(TOKEN);
  });

  test(
    "Node's fetch, the Anthropic and OpenAI SDKs streaming, and a WebSocket get through",
    { tags: 'heavy' },
    async () => {
      const { api, user } = await setUp('clients.js');
      await writeProgram(
        user,
        `${FETCH}
      import Anthropic from '@anthropic-ai/sdk';
      import OpenAI from 'openai';
      import { WebSocket } from 'undici';
      const headers = { authorization: process.env.API_KEY };
      const request = { model: 'any', max_tokens: 9, messages: [], stream: true };
      console.log((await (await fetch('https://api.example.com/', { headers })).json()).headers.authorization);
      for await (const event of await new Anthropic().messages.create(request)) console.log(event.delta.text);
      for await (const event of await new OpenAI().chat.completions.create(request)) console.log(event.choices[0].delta.content);
      const socket = new WebSocket('wss://api.example.com/', { headers, dispatcher: new EnvHttpProxyAgent() });
      socket.onmessage = ({ data }) => (console.log(data), socket.close());`,
      );
      for (const name of ['anthropic', 'openai']) {
        await user.set(`${name}-api-key`, TOKEN);
        await user.cli(['service', 'add', name]);
      }
      const { stdout, stderr, status } = await user.sh(
        'node --no-warnings program.mjs',
        secret,
        withKey,
      );
      expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
      expect(stdout.split('\n')).toEqual([
        STARS,
        'key ',
        STARS,
        'key ',
        `Bearer ${STARS}`,
        STARS,
        '',
      ]);
      expect(
        (await api.seen()).map(({ headers }) => headers['x-api-key'] ?? headers.authorization),
      ).toEqual([TOKEN, TOKEN, `Bearer ${TOKEN}`, TOKEN]);
    },
  );

  needs('curl')(
    'changes to services, allowed hosts and secrets reach a running agent',
    async () => {
      const { api, user } = await setUp();
      const script =
        'while read -r host; do curl -so /dev/null -w "%{http_code}\\n" "https://$host.example.com/"; done';
      const { child, output, done } = user.start(
        ['run', '--egress=strict', '--', 'sh', '-c', script],
        { input: null },
      );
      const lines = () => output().stdout.split('\n').slice(0, -1);
      const ask = async (host) => {
        const before = lines().length;
        child.stdin.write(`${host}\n`);
        await expect.poll(() => lines().length, { timeout: 90_000 }).toBe(before + 1);
        return lines().at(-1);
      };
      expect([await ask('api'), await ask('docs')]).toEqual(['403', '403']);
      await user.cli(['allow', 'docs.example.com']);
      await user.cli([
        'service',
        'add',
        'acme',
        '--host',
        'api.example.com',
        '--auth-type',
        'bearer',
        '--token-key',
        'ACME',
      ]);
      expect([await ask('api'), await ask('docs')]).toEqual(['502', '200']);
      await user.set('acme', TOKEN);
      expect(await ask('api')).toBe('200');
      await user.cli(['service', 'disable', 'acme']);
      expect(await ask('api')).toBe('403');
      user.write('../.agent-vault/services.yaml', 'services: [');
      expect(await ask('docs')).toBe('503');
      child.stdin.end();
      expect((await done).stderr).toMatch(
        /every request is refused until.*\n.*refused 3 requests to api.example.com, docs.example.com/,
      );
      expect((await api.seen()).map(({ headers }) => headers.authorization)).toEqual([
        undefined,
        `Bearer ${TOKEN}`,
      ]);
    },
  );

  needs('curl')(
    'agent-vault.internal lists the services, hosts and placeholders of the run',
    async () => {
      const { user } = await setUp();
      await user.set('openai-api-key', TOKEN);
      for (const name of ['openai', 'github']) await user.cli(['service', 'add', name]);
      const { stdout } = await user.sh(
        'curl -sS http://agent-vault.internal/',
        [...secret, '--service', 'openai', '--allow', 'docs.example.com'],
        withKey,
      );
      expect(stdout).not.toContain(TOKEN);
      expect(JSON.parse(stdout)).toMatchObject({
        egress: sandboxed ? 'strict' : 'open',
        services: [
          {
            name: 'openai',
            host: 'api.openai.com',
            env: { OPENAI_API_KEY: '__agent-vault.openai-api-key__' },
          },
        ],
        secrets: [
          {
            variable: 'API_KEY',
            placeholder: '__agent-vault.api-key__',
            hosts: ['api.example.com'],
          },
        ],
        allowed: ['docs.example.com'],
      });
    },
  );
});
