// One `start` that is kept busy, on listeners of its own. SOAK_MINUTES says for how long it is measured.
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  hasServers,
  PASSWORD,
  startMysql,
  startPostgres,
  startRedis,
} from '../../databases/servers.js';
import { STARS } from '../../databases/support.js';
import { startCompanyProxy, startHttp2Api } from '../../http2/support.js';
import { newStarter, stripeKey, through } from '../../start/support.js';
import { certificates, TOKEN } from '../../support/api.js';
import { gaugesOf, withProbes } from './gauges.js';

const MINUTES = Number(process.env.SOAK_MINUTES);
const READINGS = 60;
const here = import.meta.dirname;

/**
 * In KiB or descriptors, from the lowest reading of the run's second quarter to that of its last.
 * The lowest leaves out garbage, and a log's lines that are yet to be compacted.
 */
const allowed = (rounds) => ({
  'CLI heap': 1024,
  'gate heap': 256,
  'keeper heap': 512,
  'CLI memory': 8192,
  'gate memory': 8192,
  'keeper memory': 8192,
  'CLI descriptors': 0,
  'gate descriptors': 0,
  'keeper descriptors': 0,
  'vault folder': 128,
  'temporary files': 0,
  volumes: 4,
  // Each tenth round, the agent changes a file that the user has changed, and both commit.
  history: 256 + (rounds / 10) * 3,
  repositories: (rounds / 10) * 15,
});
const LOG_BOUND = 5 * 10.1 * 1024;

async function startDatabases() {
  const servers = await Promise.all([
    startPostgres(certificates),
    startRedis(certificates),
    startMysql(certificates, { app: `by '${PASSWORD}'` }),
  ]);
  onTestFinished(() => Promise.all(servers.map(({ stop }) => stop())));
  const [postgres, redis, mariadb] = servers.map(({ port }) => `localhost:${port}`);
  const password = encodeURIComponent(PASSWORD);
  return {
    env: {
      DATABASE_URL: `postgres://scram:${password}@${postgres}/postgres`,
      REDIS_URL: `redis://:${password}@${redis}`,
      MYSQL_URL: `mysql://app:${password}@${mariadb}/shop`,
    },
    bindings: [
      `DATABASE_URL@postgres://${postgres}`,
      `REDIS_URL@redis://${redis}`,
      `MYSQL_URL@mysql://${mariadb}`,
    ],
  };
}

/** The user, with the same steps as the agent. */
const onHost = (user) => async (step, name, content) =>
  ({
    write: () => user.write(name, content),
    remove: () => fs.rmSync(user.at(name), { recursive: true }),
    makeFolder: () => fs.mkdirSync(user.at(name)),
    read: () => (fs.existsSync(user.at(name)) ? user.read(name) : null),
    shell: () => execSync(name, { cwd: user.project, env: user.env, encoding: 'utf8' }),
  })[step]();

function inSandbox({ child, output }) {
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return async (...step) => {
    child.stdin.write(`${JSON.stringify(step)}\n`);
    const { done, value: line } = await answers.next();
    const { value, error } = done ? { error: output().stderr } : JSON.parse(line);
    if (error) throw new Error(error);
    return value;
  };
}

const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });
const arrives = (side, name, content) =>
  until(async () => expect(await side('read', name)).toEqual(content));
const textOf = (round) => `round ${round}\n`.padEnd(1024, '. ');

/** A save, a new folder with a file in it, and the removal of the last round's. */
async function edit(side, other, name, round) {
  const folder = `scratch/${name}-${round}`;
  await side('write', `${name}/${round % 5}.txt`, textOf(round));
  await side('makeFolder', folder);
  await side('write', `${folder}/draft`, textOf(round));
  if (round > 0) await side('remove', `scratch/${name}-${round - 1}`);
  return () =>
    Promise.all([
      arrives(other, `${name}/${round % 5}.txt`, textOf(round)),
      arrives(other, `${folder}/draft`, textOf(round)),
    ]);
}

/** Changes a file that the other side changed last, and a masked one, and commits. */
async function takeTurn(side, other, round) {
  const port = `PORT=${round}\n`;
  await side('write', '.env', (await side('read', '.env')).replace(/PORT=.*\n/, port));
  await side('write', 'shared.txt', textOf(round));
  await arrives(other, '.env', expect.stringContaining(port));
  await arrives(other, 'shared.txt', textOf(round));
  const head = await side('shell', `git commit -qam 'round ${round}' && git rev-parse HEAD`);
  await until(async () => expect(await other('shell', 'git rev-parse HEAD')).toBe(head));
}

function tableOf(readings) {
  const quarter = readings.length / 4;
  const lowest = (name, nth) =>
    Math.round(Math.min(...readings.slice(nth * quarter, (nth + 1) * quarter).map((r) => r[name])));
  return Object.fromEntries(
    Object.keys(readings[0]).map((name) => [name, [0, 1, 2, 3].map((nth) => lowest(name, nth))]),
  );
}

async function startBusyRun(options) {
  const keys = new Set();
  const api = await startHttp2Api((request, response) => {
    api.seen.length = 0;
    keys.add(request.headers['x-key']);
    request.resume().on('end', () => response[request.url === '/' ? 'end' : 'write'](TOKEN));
  });
  const databases = await startDatabases();
  const [program] = buildSync({
    entryPoints: [join(here, 'agent.cjs')],
    ...{ bundle: true, platform: 'node', write: false, logLevel: 'error' },
  }).outputFiles;
  const files = {
    '.gitignore': '.env\nscratch\n',
    '.env': `STRIPE_KEY=${stripeKey()}\nPORT=\n`,
    'agent.cjs': program.text,
    'shared.txt': textOf(-1),
    'scratch/stays': '',
  };
  for (let n = 0; n < 10; n++) files[`${n < 5 ? 'user' : 'agent'}/${n % 5}.txt`] = textOf(-1);
  const user = newStarter(files, {
    ...databases.env,
    ...through(await startCompanyProxy(api.port)),
    ONE: TOKEN,
  });
  const secrets = ['ONE@one.example.com', ...databases.bindings].map((one) => `--secret=${one}`);

  const run = await user.living('exec env -u NODE_USE_ENV_PROXY node agent.cjs', secrets, options);
  const [host, agent] = [onHost(user), inSandbox(run)];
  return {
    user,
    run,
    async play(round) {
      const edits = [
        await edit(host, agent, 'user', round),
        await edit(agent, host, 'agent', round),
      ];
      expect(await agent('requests')).toEqual([200, 403]);
      expect(await agent('databases')).toEqual([STARS, 'PONG', STARS]);
      for (const arrived of edits) await arrived();
      if (round % 10 === 0) await takeTurn(host, agent, round);
      if (round % 10 === 5) await takeTurn(agent, host, round);
    },
    async end() {
      const { status, stderr } = await run.end();
      expect([status, stderr]).toEqual([0, expect.not.stringContaining('WARNING')]);
      expect([...keys]).toEqual([TOKEN]);
      expect(user.read('.env')).toContain(stripeKey());
    },
  };
}

const canRun = process.env.TESTBED_OUTSIDE && hasServers;

test.runIf(canRun && !MINUTES)(
  'one run carries edits and commits both ways between requests and database logins',
  async () => {
    const { play, end } = await startBusyRun();
    // By the sixth, each side has had its turn to commit.
    for (let round = 0; round < 6; round++) await play(round);
    await end();
  },
  300_000,
);

test.runIf(canRun && MINUTES)(
  'such a run does not grow, at a round a second',
  async () => {
    const probes = withProbes();
    const { user, run, play, end } = await startBusyRun(probes);
    const read = await gaugesOf(user, run, probes);
    const [readings, began] = [[], performance.now()];
    let round = 0;
    for (; readings.length < READINGS; round++) {
      const second = sleep(1000);
      await play(round);
      await second;
      if ((performance.now() - began) / 60_000 >= (MINUTES * (readings.length + 1)) / READINGS)
        readings.push(await read());
    }
    const table = tableOf(readings);
    console.log(`${round} rounds. The lowest reading of each quarter:`);
    console.table(table);

    await end();
    expect(Math.max(...readings.map(({ log }) => log))).toBeLessThan(LOG_BOUND);
    // A pooled connection may be closed at one reading, so the higher of the first two quarters counts.
    const grown = Object.entries(allowed(round / 2)).filter(
      ([name, most]) => table[name][3] - Math.max(table[name][0], table[name][1]) > most,
    );
    expect(grown.map(([name]) => name)).toEqual([]);
  },
  (MINUTES + 10) * 60_000 || undefined,
);
