// npm run bench [-- SECTION...]. Each figure is measured beside its baseline, in turns, on Linux.
import { existsSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PASSWORD, postgresBin, startPostgres } from '../databases/servers.js';
import { callsPerSecond } from './grpc.js';
import { eventDelays, requestsPerSecond } from './load.js';
import { compare, inTurns, median, print, show, skip } from './report.js';
import * as rig from './rig.js';
import { costs, inside, starts } from './sandboxes.js';

const { cli, node, run, works } = rig;

const api = await rig.startUpstream();
const { port, quickPort, grpcPort } = api;
const vault = await rig.makeVault(1);
const hasEngine = await works('docker', ['version']);
const CURL = ['-sSfk', '-o', '/dev/null', '-H', 'Authorization: __agent-vault.api-key__'];
const curl = (proxy, path, ...more) =>
  run('curl', [...CURL, '-x', proxy, ...more, `https://localhost:${port}${path}`]);
const ours = (args, env = vault) => run(node, [cli, ...args], env);

const sections = {
  async requests() {
    const peers = [
      ['a bare Node pipe', await rig.startPeer('bare'), 0.75],
      ['http-mitm-proxy as shipped', await rig.startPeer('shipped'), 1.6],
    ];
    if (await works('mitmdump', ['--version']))
      peers.push(['mitmproxy', await rig.startMitmproxy(), 7]);
    else skip('mitmproxy', 'apt-get install mitmproxy');
    if (existsSync(join(rig.PEERS_FOLDER, 'node_modules/mockttp')))
      peers.push(['mockttp', await rig.startPeer('mockttp')]);
    else skip('mockttp', 'npm run bench:peers');
    const proxy = await rig.startOurs(vault);
    const rate = (url) => requestsPerSecond(url, quickPort, { seconds: 1 });
    const [own, ...rates] = await inTurns(21, [
      () => rate(proxy.url),
      // Now and then mockttp takes a port that is used again for a loop. A peer gets a second try.
      ...peers.map(
        ([, url]) =>
          () =>
            rate(url).catch(() => sleep(1000).then(() => rate(url))),
      ),
    ]);
    for (const [index, [name, , least]] of peers.entries())
      compare('1 KiB requests, 16 connections', '/s', own, name, rates[index], { least });
    await proxy.stop();
  },

  async grpc() {
    const [proxy, relay] = [await rig.startOurs(vault), await rig.startPeer('relay')];
    // Both take some thousands of calls to reach their speed.
    for (const url of [proxy.url, relay]) await callsPerSecond(url, grpcPort, { seconds: 5 });
    const [own, bare] = await inTurns(
      15,
      [proxy.url, relay].map((url) => () => callsPerSecond(url, grpcPort)),
    );
    compare('unary gRPC calls of 1 KiB, 16 at once', '/s', own, 'a bare Node relay', bare, {
      least: 0.7,
    });
    await proxy.stop();
  },

  async download() {
    const [path, speed] = [`/bytes/${400e6}`, ['--http1.1', '-w', '%{speed_download}']];
    const rate = ({ stdout }) => Number(stdout) / 1e6;
    const [proxy, bare] = [await rig.startOurs(vault), await rig.startPeer('bare')];
    const [own, baseline, newer] = await inTurns(5, [
      ...[proxy.url, bare].map((url) => () => curl(url, path, ...speed).then(rate)),
      () => curl(proxy.url, path, ...speed, '--http2').then(rate),
    ]);
    compare('a 400 MB download', 'MB/s', own, 'a bare Node pipe', baseline, { least: 0.7 });
    compare('the same to a client of HTTP/2', 'MB/s', newer, 'HTTP/1.1', own);
    await proxy.stop();
  },

  sandbox: () => (hasEngine ? inside(api, vault) : skip('in the sandbox', 'no Docker engine')),

  costs: () => (hasEngine ? costs(api, vault) : skip('processor time', 'no Docker engine')),

  async pgbench() {
    const image = 'agent-vault-test/databases';
    if (!postgresBin || !(await works('docker', ['image', 'inspect', image])))
      return skip('pgbench', 'apt-get install postgresql; test/images/build databases');
    const server = await startPostgres(rig.certificates);
    const url = (at) => `postgres://scram:${encodeURIComponent(PASSWORD)}@127.0.0.1:${at}/postgres`;
    await run('pgbench', ['-i', url(server.port)]);
    const [relay, direct] = [url(await rig.startRelay(server.port)), { DB: url(server.port) }];
    const [bound, forwarded] = [
      ['--secret', `DB@postgres://localhost:${server.port}`],
      ['--env', 'DB', '--forward', `${server.port}`],
    ].map((flags) => rig.startSandbox(['--image', image, ...flags], { ...vault, ...direct }));
    const rate = (text) => Number(/tps = ([\d.]+)/.exec(text)[1]);
    for (const [what, clients, mode, least] of [
      ['pgbench -S, 16 clients', 16, 'disable', 0.7],
      ['the same over TLS', 16, 'require', 0.7],
      ['the same with one client and no TLS', 1, 'disable'],
    ]) {
      const line = `PGSSLMODE=${mode} pgbench -nS -c ${clients} -T 1 "$DB" | grep tps`;
      const [own, bare, plain] = await inTurns(9, [
        () => bound.ask(line).then(rate),
        () => run('sh', ['-c', line], { DB: relay }).then(({ stdout }) => rate(stdout)),
        () => forwarded.ask(line).then(rate),
      ]);
      compare(what, '/s', own, 'a bare Node relay', bare, { least });
      compare('', '/s', own, '--forward alone', plain);
    }
    await Promise.all([bound.stop(), forwarded.stop()]);
    await server.stop();
  },

  async start() {
    writeFileSync(join(rig.cwd, 'small.conf'), 'HOST=example.com\nPORT=8080\n');
    const commands = [
      ['run -- true', 5],
      ['has api-key', 2.5],
      ['read small.conf', 2.5],
    ];
    const time = (running) => running.then(({ ms }) => ms);
    const [baseline, ...times] = await inTurns(31, [
      () => time(run(node, ['-e', '0'])),
      ...commands.map(
        ([line]) =>
          () =>
            time(ours(line.split(' '))),
      ),
    ]);
    for (const [index, [line, most]] of commands.entries())
      compare(line, 'ms', times[index], 'node -e 0', baseline, { most });
    if (!hasEngine) return skip('run --isolation=container -- true', 'no Docker engine');
    await starts(vault);
  },

  async memory() {
    const big = join(rig.cwd, 'big');
    await run('truncate', ['-s', '1GB', big]);
    for (const [what, ...request] of [
      ['to a slow reader', `/bytes/${1e9}`, '--limit-rate', '80M'],
      ['from a fast writer', '/slow', '-T', big],
    ]) {
      const proxy = await rig.startOurs(vault);
      await curl(proxy.url, ...request);
      const peak = proxy.peakMegabytes();
      print(
        `peak memory, 1 GB ${what}`,
        show(peak, 'MB'),
        '',
        '',
        `under 200 MB: ${peak < 200 ? 'met' : 'MISSED'}`,
      );
      await proxy.stop();
    }
    await run('rm', [big]);
  },

  async events() {
    const proxy = await rig.startOurs(vault);
    const [own, direct] = await inTurns(
      3,
      [proxy.url, undefined].map((url) => () => eventDelays(url, port).then(median)),
    );
    print(
      'the delay added to a server-sent event',
      show(own - direct, 'ms'),
      `direct: ${show(direct, 'ms')}`,
    );
    await proxy.stop();
  },

  async scale() {
    const vaults = [await rig.makeVault(100), await rig.makeVault(1000)];
    const [small, large] = await inTurns(
      7,
      vaults.map((env) => () => ours(['run', '--', 'true'], env).then(({ ms }) => ms)),
    );
    compare('1,000 secrets and services: a start', 'ms', large, '100', small, { most: 10 });
    for (const [what, name, setups] of [
      ['1,000 secrets and services', '100', vaults.map((env) => [env, 16])],
      [
        '160 connections',
        '16',
        [
          [vault, 16],
          [vault, 160],
        ],
      ],
    ]) {
      const proxies = await Promise.all(setups.map(([env]) => rig.startOurs(env)));
      const micros = await inTurns(
        3,
        proxies.map(
          ({ url }, n) =>
            async () =>
              1e6 / (await requestsPerSecond(url, quickPort, { connections: setups[n][1] })),
        ),
      );
      compare(`${what}: a request`, 'µs', micros[1], name, micros[0], { most: 10 });
      compare(
        `${what}: peak memory`,
        'MB',
        proxies[1].peakMegabytes(),
        name,
        proxies[0].peakMegabytes(),
        { most: 10 },
      );
      await Promise.all(proxies.map((proxy) => proxy.stop()));
    }
  },
};

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}\n`);
const asked = process.argv.slice(2);
for (const [name, section] of Object.entries(sections))
  if (asked.length === 0 || asked.includes(name)) await section();
process.exit();
