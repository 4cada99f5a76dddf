import { spawnSync } from 'node:child_process';
import { chownSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { npmPackage } from '../registries/packages.js';
import { configure } from '../registries/support.js';
import { bundle } from '../support/bundle.js';
import { has, stranger } from '../support/cli.js';
import { deriveImage, engine, withEngine } from '../support/sandbox.js';
import { API, CLIENTS, OTHER, setUp } from './support.js';

async function writeProgram(user, name, contents) {
  await bundle(join(user.project, name), contents, CLIENTS);
  user.own();
}

test.skipIf(!CLIENTS).for([
  ['on the host', false],
  ['in a sandbox', true],
])('%s, axios 0.27, 1.6 and 1.13 work while a secret names 127.0.0.1', async ([, inside], t) => {
  t.skip(inside && !engine);
  const { user } = await setUp(inside, { 'http://other.example.test/': 'plain' });
  await writeProgram(
    user,
    'get.cjs',
    `(async () => {
      for (const axios of [require('axios0.27'), require('axios1.6'), require('axios1.13')])
        for (const url of process.argv.slice(2)) console.log((await axios.get(url)).data);
    })()`,
  );
  const { stdout } = await user.sh(`node get.cjs ${API} ${OTHER} http://other.example.test/`, [
    '--secret',
    'ACME@127.0.0.1',
    '--allow',
    'other.example.test',
  ]);
  expect(stdout).toBe('private\npublic\nplain\n'.repeat(3));
});

describe('on the host', () => {
  test.skipIf(!has('wget'))(
    "wget works, with the system's settings and the user's",
    { tags: 'heavy' },
    async () => {
      const { user, mock } = await setUp(false);
      user.env.SYSTEM_WGETRC = user.write(
        'wgetrc',
        'quiet = on\nhttps_proxy = http://127.0.0.1:1\n',
      );
      configure(user, { '.wgetrc': 'output_document = -\n' });
      expect(await user.sh(`wget ${API}`)).toMatchObject({ stdout: 'private', stderr: '' });
      expect(mock.seen).toHaveLength(1);
    },
  );

  const hasHttplib2 = spawnSync('/usr/bin/python3', ['-c', 'import httplib2']).status === 0;
  test.skipIf(!hasHttplib2)('httplib2 works', { tags: 'heavy' }, async () => {
    const { user } = await setUp(false);
    const code = `import httplib2; print(httplib2.Http().request('${API}')[1].decode())`;
    expect((await user.sh(`/usr/bin/python3 -c "${code}"`)).stdout).toBe('private\n');
  });

  test.skipIf(!CLIENTS).each([
    ['Yarn 4', '@yarnpkg/cli-dist'],
    ['Yarn 1', 'yarn'],
  ])("%s installs with a service's credential, and from localhost", async (_, yarn) => {
    const { user, mock } = await setUp(false, await npmPackage(API, 'plain'));
    const local = `http://localhost:${mock.plainPort}/`;
    Object.assign(mock.files, await npmPackage(local, '@near/lib'));
    const dependencies = { plain: '1.0.0', '@near/lib': '1.0.0' };
    user.write('package.json', JSON.stringify({ dependencies }));
    user.write('.npmrc', `registry=${API}\n@near:registry=${local}`);
    user.write('.yarnrc', 'disable-self-update-check true');
    user.write(
      '.yarnrc.yml',
      `npmRegistryServer: ${API}\nnpmScopes: { near: { npmRegistryServer: "${local}" } }
unsafeHttpWhitelist: [localhost]\nnodeLinker: node-modules\nenableTelemetry: false\nnpmMinimalAgeGate: 0`,
    );
    const script = `node ${CLIENTS}/${yarn}/bin/yarn.js install && node -e "require('plain'); require('@near/lib')"`;
    expect((await user.sh(script)).stdout).toContain('loaded plain\nloaded @near/lib');
  });

  test.skipIf(!has('curl'))(
    'a run goes on when its temporary files are swept',
    { tags: 'heavy' },
    async () => {
      const { user } = await setUp(false);
      const wait = 'until [ -s "$SSL_CERT_FILE" ]; do sleep 0.1; done';
      const script = `rm "$SSL_CERT_FILE"; ${wait}; curl -sS ${API}; mv "$TMPDIR"/* "$HOME/swept"; ${wait}; curl -sS ${API}`;
      expect(await user.sh(script)).toMatchObject({ stdout: 'privateprivate', stderr: '' });
      expect(readdirSync(user.tmp)).toEqual([]);
    },
  );

  test.skipIf(process.getuid() !== 0)(
    'a swept folder that someone else has made again is left alone, with a warning',
    { tags: 'heavy' },
    async () => {
      const { user } = await setUp(false);
      const run = user.start(['run', '--', 'sh', '-c', 'echo $SSL_CERT_FILE; cat'], {
        input: null,
      });
      await expect.poll(() => run.output().stdout).toContain('\n');
      const [folder, theirs] = [dirname(run.output().stdout), join(user.home, 'theirs')];
      mkdirSync(theirs);
      chownSync(theirs, stranger.uid, stranger.gid);
      renameSync(folder, join(user.home, 'swept'));
      renameSync(theirs, folder);
      await expect.poll(() => run.output().stderr).toContain("is now someone else's");
      run.child.stdin.end();
      await run.done;
      expect(readdirSync(folder)).toEqual([]);
    },
  );
});

withEngine('in a sandbox', () => {
  test.skipIf(!CLIENTS).each([
    ['the bundled image', async () => []],
    ['an image built on it', async () => ['--image', await deriveImage((base) => `FROM ${base}`)]],
  ])('of %s, an MCP server that is started with a bare environment works', async (_, flags) => {
    const { user } = await setUp(true);
    const sdk = (path) => `require('@modelcontextprotocol/sdk/${path}.js')`;
    await writeProgram(
      user,
      'server.cjs',
      `const server = new (${sdk('server/mcp')}.McpServer)({ name: 'server', version: '1' });
      server.registerTool('get', {}, async () => {
        const got = await fetch('${API}').then((answer) => answer.text(), ({ cause }) => cause.code);
        return { content: [{ type: 'text', text: [got, process.env.HTTPS_PROXY, process.env['A-B']].join() }] };
      });
      server.connect(new (${sdk('server/stdio')}.StdioServerTransport)());`,
    );
    await writeProgram(
      user,
      'client.cjs',
      `const client = new (${sdk('client/index')}.Client)({ name: 'client', version: '1' });
      const server = { command: 'node', args: ['server.cjs'], env: { 'A-B': 'kept' } };
      client.connect(new (${sdk('client/stdio')}.StdioClientTransport)(server)).then(async () => {
        console.log((await client.callTool({ name: 'get' })).content[0].text);
        await client.close();
      });`,
    );
    expect((await user.sh('node client.cjs', await flags())).stdout).toBe('private,,kept\n');
  });

  test("the agent's own server is reached by each of its names, and --env NO_PROXY is merged", async () => {
    const { user } = await setUp(true);
    const script = `node -e "require('http').createServer((_, r) => r.end('own ')).listen(8123, '0.0.0.0')" &
      curl -so /dev/null --retry 20 --retry-all-errors localhost:8123
      for host in 0.0.0.0 $(hostname) $(hostname -i) agent-vault-$AGENT_VAULT_RUN app.test x.mine.test; do
        curl -s $host:8123; node -e "fetch('http://$host:8123').then((r) => r.text()).then(console.log)"
      done
      curl -so /dev/null -w '%{http_code} ' unnamed.test:8123 -o /dev/null https://app.test; curl -s ${API}`;
    const direct = ['NO_PROXY=app.test, api.example.test', 'no_proxy=.mine.test', 'HTTPS_PROXY=x'];
    const { stdout, stderr } = await user.sh(
      script,
      direct.flatMap((one) => ['--env', one]),
    );
    expect(stdout).toBe(`${'own own \n'.repeat(6)}403 403 private`);
    expect(stderr).toContain('ignoring --env HTTPS_PROXY: ');
  });
});
