// Our sandbox beside host mode and Anthropic's sandbox-runtime, with the same clients in each.
import { copyFileSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { engineSteps } from './floor.js';
import { spentBy } from './processes.js';
import { compare, inTurns, median, print, show, skip } from './report.js';
import * as rig from './rig.js';

const { BOUND, cli, cwd, home, node, run, works } = rig;
const PEER = 'sandbox-runtime';
const BYTES = 400e6;

/** How to start it with the secret masked and injected, or nothing if it cannot run here. */
async function findPeer() {
  const program = join(rig.PEERS_FOLDER, 'node_modules/@anthropic-ai', PEER, 'dist/cli.js');
  if (!process.env.TESTBED_OUTSIDE) return skip(PEER, 'it runs only in test/testbed');
  if (!existsSync(program)) return skip(PEER, 'npm run bench:peers');
  if (!(await works('sh', ['-c', 'command -v bwrap && command -v socat && command -v rg'])))
    return skip(PEER, 'apt-get install bubblewrap socat ripgrep');
  const settings = join(home, 'sandbox-runtime.json');
  writeFileSync(
    settings,
    JSON.stringify({
      network: { allowedDomains: ['localhost'], deniedDomains: [], tlsTerminate: {} },
      filesystem: { denyRead: [], allowWrite: [], denyWrite: [] },
      credentials: { envVars: [{ name: 'API_KEY', mode: 'mask', injectHosts: ['localhost'] }] },
    }),
  );
  return {
    args: [program, '--settings', settings],
    env: { API_KEY: rig.secret, NODE_EXTRA_CA_CERTS: rig.caPath },
  };
}

async function defaultImage() {
  const { stdout } = await run('sh', ['-c', '"$@" 2>/dev/null', '-', node, cli, 'image', 'build']);
  return stdout.split('\n')[0];
}

/** Gives a shell in each place, with what can be measured in it. */
async function openPlaces({ port, quickPort }, vault, peer) {
  // The client runs on the image's Node everywhere.
  const imageNode = join(home, 'node');
  const copy =
    'docker run --rm --log-driver none "$0" cat /usr/local/bin/node >"$1"; chmod +x "$1"';
  await run('sh', ['-c', copy, await defaultImage(), imageNode]);
  copyFileSync(new URL('load.js', import.meta.url), join(cwd, 'load.mjs'));
  writeFileSync(
    join(cwd, 'client.mjs'),
    `import { requestsPerSecond } from './load.mjs';
    const options = { seconds: 2, placeholder: process.env.API_KEY };
    console.log(await requestsPerSecond(process.env.HTTPS_PROXY, ${quickPort}, options));`,
  );
  const curl = `curl -sSf --http1.1 --noproxy '' -o /dev/null -w '%{speed_download}' -H "Authorization: $API_KEY" https://localhost:${port}/bytes/${BYTES}`;
  const place = (shell, itsNode) => {
    const figure = async (line) => {
      const value = Number((await shell.ask(line))?.slice(1, -1));
      if (!value) throw new Error(`this failed: ${line}`);
      return value;
    };
    return {
      ...shell,
      requests: () => figure(`${itsNode} --no-warnings client.mjs`),
      download: async () => (await figure(curl)) / 1e6,
    };
  };
  const linked = (AGENT_VAULT_LINK) =>
    place(rig.startSandbox(BOUND, { ...vault, AGENT_VAULT_LINK }), 'node');
  const places = {
    host: place(rig.startRun(['--isolation=host', ...BOUND], vault), imageNode),
    socket: linked('auto'),
    attach: linked('attach'),
    ...(peer && { [PEER]: place(rig.startShell(peer.args, peer.env), imageNode) }),
  };
  await Promise.all(Object.values(places).map(({ ask }) => ask('true')));
  return places;
}

export async function inside(api, vault) {
  const places = Object.values(await openPlaces(api, vault, await findPeer()));
  for (const [kind, what, unit, rounds, targets] of [
    ['requests', '1 KiB requests', '/s', 7, { peer: 1.6 }],
    ['download', 'a 400 MB download', 'MB/s', 5, { socket: 0.7, attach: 0.4 }],
  ]) {
    const [host, socket, attach, peer] = await inTurns(
      rounds,
      places.map((place) => place[kind]),
    );
    compare(`${what} in the sandbox`, unit, socket, 'host mode', host, { least: targets.socket });
    if (peer) compare('', unit, socket, PEER, peer, { least: targets.peer });
    compare('the same over the attach stream', unit, attach, 'host mode', host, {
      least: targets.attach,
    });
    if (peer) compare('', unit, attach, PEER, peer);
  }
  await Promise.all(places.map(({ stop }) => stop()));
}

/** Each process's processor time, which other work on the machine changes far less than a rate. */
export async function costs(api, vault) {
  const places = await openPlaces(api, vault);
  for (const [kind, what, unit, amount] of [
    ['requests', 'a request', 'µs', (rate) => (2 * rate) / 1000],
    ['download', 'a GB', 'ms', () => BYTES / 1e9],
  ]) {
    for (const [name, place] of Object.entries(places)) {
      await place[kind]();
      const spent = await spentBy(api.pid, place);
      const done = amount(await place[kind]()) + amount(await place[kind]());
      const parts = Object.entries(spent()).map(([who, ms]) => [who, ms / done]);
      const total = parts.reduce((sum, [, cost]) => sum + cost, 0);
      const each = parts.map(([who, cost]) => `${who} ${cost.toFixed(0)}`).join(', ');
      print(`processor time for ${what}: ${name}`, show(total, unit), each);
    }
  }
  await Promise.all(Object.values(places).map(({ stop }) => stop()));
}

export async function starts(vault) {
  const [image, peer] = [await defaultImage(), await findPeer()];
  const project = join(home, 'everyday');
  mkdirSync(project);
  writeFileSync(join(project, 'README.md'), '# A project\n');
  const time =
    (...command) =>
    async () =>
      (await run(...command)).ms;
  const contained = [cli, 'run', '--isolation=container'];
  const floors = [];
  const [docker, floor, own, again, bound, theirs] = await inTurns(15, [
    time('docker', ['run', '--rm', image, 'true']),
    async () => (floors.push(await engineSteps(image)), floors.at(-1).all),
    time(node, [...contained, '--', 'true'], vault),
    time(node, [cli, 'start', 'true'], vault, project),
    ...(peer
      ? [
          time(node, [...contained, ...BOUND, '--', 'true'], vault),
          time(node, [...peer.args, '--', 'true'], peer.env),
        ]
      : []),
  ]);
  const baseline = ['docker run --rm IMAGE true', docker];
  compare("a sandbox's steps, by the engine alone", 'ms', floor, ...baseline);
  for (const step of Object.keys(floors[0]).slice(0, -1))
    print(`  ${step}`, show(median(floors.map((one) => one[step])), 'ms'));
  compare('run --isolation=container -- true', 'ms', own, ...baseline, { most: 2.2 });
  if (peer) compare('the same with a credential', 'ms', bound, PEER, theirs);
  compare('start true, a second time', 'ms', again, ...baseline, { most: 2.6 });
  // The copy is a volume, which would outlive the vault.
  await run(node, [cli, 'state', 'remove', '--yes'], vault, project);
}
