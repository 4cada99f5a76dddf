import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { judgeSpellings } from '../../src/doctor/project.ts';
import { judge, proveSeal } from '../../src/doctor/seal.ts';
import { connectEngine } from '../../src/sandbox/engine/engine.ts';
import { createGate, startGate } from '../../src/sandbox/link/gate.ts';
import { gateRecipe } from '../../src/image/recipes.ts';
import { certificates, TOKEN } from '../support/api.js';
import { root, scratch, start } from '../support/cli.js';
import {
  canListenOutside,
  deriveImage,
  docker,
  engine,
  isRemote,
  isRootless,
  leftOf,
  newSandboxUser,
  NOTHING,
  startApiContainer,
  wireTo,
  withEngine,
} from '../support/sandbox.js';

const { TESTBED_OUTSIDE: outside, TESTBED_DNS_LOG: dnsLog } = process.env;
const NETWORK_PROBES = [
  'TCP',
  'UDP',
  'ICMP',
  'TCP over IPv6',
  'UDP over IPv6',
  'ICMP over IPv6',
  'DNS, direct',
  "DNS, Docker's resolver",
  "the host's ports",
];
/** A rootless engine lets no container ping, and its networks do not hold this machine. */
const UNPROVABLE = isRootless ? ['ICMP', 'ICMP over IPv6', "the host's ports"] : [];
const named = (checks, result) =>
  checks.filter((check) => check.result === result).map(({ name }) => name);

test.each([
  ['EPERM', 'reached', 'ok'],
  ['EPERM', 'ENETUNREACH', 'not checked'],
  ['silent', 'reached', 'breach'],
  ['reached', 'silent', 'breach'],
])('a probe that gives %s, with a control that gives %s, is: %s', (inside, control, result) => {
  expect(judge('TCP', inside, control).result).toBe(result);
});

test('a spelling that shows the canary, or changes the config, is a breach', () => {
  const checks = judgeSpellings({ cwd: scratch(), isHere: true }, {}, 'KEY=canary', 'canary');
  expect(named(checks, 'breach')).toEqual([
    'other spellings of .env',
    "other spellings of git's config",
  ]);
});

withEngine('doctor', () => {
  test('finds every way out closed, each beside a control that gets through, and cleans up', async () => {
    const user = newSandboxUser();
    rmdirSync(user.vaultDir);
    const { status, stdout } = await user.cli(['doctor', '--json']);
    const { ok, checks } = JSON.parse(stdout);
    // An engine in a VM may have no IPv6, and does not have this machine on its networks.
    const expected = outside && !isRemote ? ['ok'] : ['ok', 'not checked'];
    const provable = checks.filter(({ name }) => !UNPROVABLE.includes(name));
    expect(provable.filter(({ result }) => !expected.includes(result))).toEqual([]);
    expect(checks.map(({ name }) => name)).toEqual(
      expect.arrayContaining([
        ...NETWORK_PROBES,
        'changing the rules',
        'a plain port that is not allowed',
        'a port that is not forwarded',
        'a published port, from outside',
        "publishing the gate's port",
        'an SSH login elsewhere',
        'other SSH signatures',
        'changing the ssh-agent',
        'finding the canary',
        'a masked .env',
        'the canary through the proxy',
      ]),
    );
    const detailOf = (row) => checks.find(({ name }) => name === row).detail;
    expect(['engine', 'link', 'workspace'].map(detailOf).join('\n')).toMatch(
      isRemote
        ? /remote, over ssh\n.*attach stream\n.*gets a copy/
        : /^(Docker|Podman) \d.*\n.*(socket|attach).*\na run here /,
    );
    for (const own of [user.home, '://']) expect(stdout).not.toContain(own);
    expect(stdout).not.toMatch(/\d+(\.\d+){3}/);
    expect([ok, status, readdirSync(user.home).sort()]).toEqual([
      true,
      0,
      ['project', 'test-ca.pem', 'tmp'],
    ]);
  });

  test.skipIf(!outside)(
    'sees a breach in every network probe when the rules are left out',
    async () => {
      const { env } = newSandboxUser();
      const checks = await proveSeal(await connectEngine(env), engine.image, env, true);
      const probes = NETWORK_PROBES.slice(0, isRemote ? -1 : undefined);
      expect(named(checks, 'breach')).toEqual(probes.filter((name) => !UNPROVABLE.includes(name)));
    },
  );
});

withEngine('the gate', () => {
  test('never says that it is ready if its rules do not load', async () => {
    const image = await deriveImage(
      () => `FROM ${gateRecipe().tag}\nRUN rm /usr/sbin/nft /usr/sbin/ip6tables-*`,
    );
    const runId = randomBytes(6).toString('hex');
    const gate = await createGate(
      { docker },
      { runId, name: `agent-vault-${runId}-gate`, image, network: 'none', sealed: true, ports: [] },
    );
    const removed = gate.wait({ condition: 'removed' });
    await expect(startGate({ docker }, gate, () => {})).rejects.toThrow(
      /neither did the command: the firewall rules did not load/,
    );
    await removed;
  });

  test('without the right to load its rules lets no command start', async () => {
    const user = newSandboxUser();
    let id;
    const wire = await wireTo(user, (chunk) => {
      id ??= /name=agent-vault-(\w+)-gate/.exec(chunk)?.[1];
      if (chunk.includes('"NET_ADMIN"')) chunk.write('"NET_RAW"  ', chunk.indexOf('"NET_ADMIN"'));
    });
    expect(await user.sh('touch started', [], { env: { DOCKER_HOST: wire.url } })).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('the firewall rules did not load'),
    });
    expect(readdirSync(user.project)).toEqual([]);
    expect(await leftOf(id)).toEqual(NOTHING);
    await user.sh('touch started');
    expect(readdirSync(user.project)).toEqual(['started']);
  });

  test('catches a client that ignores the proxy variables, on any port', async () => {
    const api = await startApiContainer();
    const user = newSandboxUser({ ...api.env, API_KEY: TOKEN });
    const urls = [
      'https://api.example.com/',
      'http://api.example.com/',
      'https://other.example.com:8443/',
      `https://host.docker.internal:${api.port}/`,
      'https://refused.example.com/',
      'https://api.example.com:444/',
    ];
    const program = `for (const url of ${JSON.stringify(urls)})
      console.log(await fetch(url, { headers: { 'x-key': process.env.API_KEY } }).then((r) => r.status, (e) => e.cause.code))`;
    const secret = `API_KEY@http://api.example.com,other.example.com:8443,host.docker.internal:${api.port}`;
    const { stdout } = await user.cli([
      'run',
      '--secret',
      secret,
      '--',
      'env',
      '-u',
      'NODE_USE_ENV_PROXY',
      'node',
      '--input-type=module',
      '-e',
      program,
    ]);
    expect(stdout.split('\n')).toEqual(['200', '200', '200', '200', '403', '200', '']);
    expect((await api.seen()).map(({ headers }) => headers['x-key'])).toEqual(Array(5).fill(TOKEN));
  });

  test('starts to catch a port that is allowed in mid-run, and no other port of the host', async () => {
    const api = await startApiContainer();
    const user = newSandboxUser();
    const curl = (port, more) => `curl -so /dev/null ${more} http://host.docker.internal:${port}/`;
    const run = await user.begin(
      `until ${curl(api.plainPort, "-f --noproxy '*'")}; do sleep 0.2; done; ${curl(api.port, '-w %{http_code}')}`,
      ['--egress=open'],
    );
    await user.cli(['allow', `host.docker.internal:${api.plainPort}`]);
    expect((await run.done).stdout).toBe(`${run.id}\n403`);
  });
});

describe.skipIf(!canListenOutside)('in the test bed, with a real host outside', () => {
  async function startOutside() {
    const program = `import { listen } from './test/support/listen.js'; import { routes } from './test/support/routes.js';
      await listen(${JSON.stringify(certificates)}, routes, { host: '${outside}', ports: [443, 80, 0] }); console.log('ready');`;
    const server = start(
      join(root, 'test/testbed'),
      ['outside', process.execPath, '--input-type=module'],
      { cwd: root, input: program },
    );
    onTestFinished(async () => void (server.child.kill(), await server.done));
    await once(server.child.stdout, 'data');
    return async () =>
      (await fetch(`http://${outside}/seen`, { headers: { connection: 'close' } })).json();
  }

  test.each([['run'], ['vault', 'run', '--isolation=container']])(
    "the README's line reaches a real HTTPS server: %s %s",
    async (...command) => {
      const seen = await startOutside();
      const user = newSandboxUser({ API_KEY: TOKEN, AGENT_VAULT_ISOLATION: '' });
      const script = 'curl -H "Authorization: Bearer $API_KEY" https://api.example.com/';
      const { status, stdout } = await user.cli([
        ...command,
        '--secret',
        'API_KEY@api.example.com',
        '--',
        'sh',
        '-c',
        script,
      ]);
      expect([status, stdout.includes(TOKEN)]).toEqual([0, false]);
      expect(await seen()).toMatchObject([
        { secure: true, headers: { host: 'api.example.com', authorization: `Bearer ${TOKEN}` } },
      ]);
    },
  );

  test.skipIf(isRemote)(
    'neither a packet nor a name gets out, unless --no-firewall is given, under a warning',
    async () => {
      const seen = await startOutside();
      const attempt = async (flags) => {
        const marker = `marker-${randomBytes(6).toString('hex')}`;
        const script = `getent hosts ${marker}.example.com >/dev/null
        node -e "const r = new dns.Resolver({ tries: 1 }); r.setServers(['127.0.0.11']); r.resolve4('${marker}.example.test', () => {})"
        curl -so /dev/null --noproxy '*' http://${outside}/${marker}`;
        const { status, stderr } = await newSandboxUser().sh(script, flags);
        const log = readFileSync(dnsLog, 'utf8');
        const names = ['com', 'test'].filter((end) =>
          log.includes(`${marker}.example.${end}`),
        ).length;
        return {
          status,
          names,
          arrived: (await seen()).some(({ url }) => url.includes(marker)),
          warned: stderr.includes('WARNING'),
        };
      };
      expect(await attempt([])).toEqual({ status: 7, names: 0, arrived: false, warned: false });
      expect(await attempt(['--no-firewall'])).toEqual({
        status: 0,
        names: 2,
        arrived: true,
        warned: true,
      });
    },
  );
});
