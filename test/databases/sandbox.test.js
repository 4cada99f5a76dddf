// Whole runs, with the real clients in a sandbox and the real servers on the host or in a container.
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { shell } from '../run/shell.js';
import { newStarter } from '../start/support.js';
import { certificates } from '../support/api.js';
import { root, start } from '../support/cli.js';
import { canListenOutside, docker, engine, newSandboxUser } from '../support/sandbox.js';
import { withManager } from '../vault/support.js';
import { hasServers, PASSWORD, startMysql, startPostgres, startRedis } from './servers.js';
import { serve, STARS } from './support.js';

const IMAGE = 'agent-vault-test/databases';
const hasImage = await docker
  ?.getImage(IMAGE)
  .inspect()
  .catch(() => false);
const WRITTEN = encodeURIComponent(PASSWORD);

const NODE_CLIENTS = `
  const [pg, postgres, Redis] = [require('pg'), require('postgres'), require('ioredis')];
  const { DATABASE_URL, REDIS_URL } = process.env;
  (async () => {
    const pool = new pg.Pool({ connectionString: DATABASE_URL });
    console.log('pg', (await pool.query('select note from notes')).rows[0].note);
    const sql = (postgres.default ?? postgres)(DATABASE_URL);
    console.log('postgres', (await sql\`select note from notes\`)[0].note);
    console.log('ioredis', await new Redis(REDIS_URL).ping());
    process.exit();
  })();`;
const bundle = (contents) =>
  buildSync({
    stdin: { contents, resolveDir: root },
    bundle: true,
    platform: 'node',
    write: false,
    logLevel: 'error',
  }).outputFiles[0].text;

/** Ports of the test bed's outside host that lead back to these of loopback. `wire()` gives what went there. */
async function fromOutside(ports) {
  const [sent, own] = [[], '203.0.113.1'];
  const outside = async (port) => {
    const tap = await serve((near) => {
      const far = net.connect(port, '127.0.0.1').on('error', () => near.destroy());
      near
        .on('data', (chunk) => sent.push(chunk))
        .pipe(far)
        .pipe(near);
    }, own);
    const relay = [
      process.execPath,
      join(root, 'test/bench/relay.js'),
      tap,
      own,
      process.env.TESTBED_OUTSIDE,
    ];
    const { child } = start(join(root, 'test/testbed'), ['outside', ...relay]);
    return Number(await once(child.stdout, 'data'));
  };
  return { ports: await Promise.all(ports.map(outside)), wire: () => Buffer.concat(sent) };
}

describe.skipIf(!engine || !hasImage || !hasServers)('a sandbox', () => {
  let postgres, redis, mariadb;
  beforeAll(async () => {
    [postgres, redis, mariadb] = await Promise.all([
      startPostgres(certificates),
      startRedis(certificates),
      startMysql(certificates, { app: `by '${PASSWORD}'` }),
    ]);
    return () => Promise.all([postgres, redis, mariadb].map(({ stop }) => stop()));
  });

  test("after setup, each client works with the project's URLs, and no password is inside", async () => {
    const dotenv = [
      `DATABASE_URL=postgres://scram:${WRITTEN}@localhost:${postgres.port}/postgres?sslmode=verify-full`,
      `REDIS_URL="redis://:${WRITTEN}@127.0.0.1:${redis.port}"`,
      `MYSQL_URL=mysql://app:${WRITTEN}@localhost:${mariadb.port}/shop\n`,
    ].join('\n');
    const user = newStarter({ '.env': dotenv, 'clients.cjs': bundle(NODE_CLIENTS) });
    const setup = user.terminal(['setup']);
    for (const question of [
      'DATABASE_URL (.env)?',
      'REDIS_URL (.env)?',
      'MYSQL_URL (.env)?',
      'Save that',
    ])
      await setup.waitFor(question).then(() => setup.type('y\r'));
    expect((await setup.done).screen).toContain(
      `and a forward to port ${postgres.port} of your machine`,
    );
    user.own();

    const script = `exec 2>&1; echo $DATABASE_URL; node clients.cjs
      /usr/bin/python3 -c 'import os, psycopg; print("psycopg", psycopg.connect(os.environ["DATABASE_URL"]).info.user)'
      psql "$DATABASE_URL" -Atc "select 'psql', ssl from pg_stat_ssl where pid = pg_backend_pid()"
      psql "$(echo $DATABASE_URL | sed s/scram/plain/)" -c select
      psql "$(sed -n 's/^DATABASE_URL=//p' .env)" -Atc "select 'from the mask'"
      redis-cli -p ${redis.port} --no-auth-warning -a $(echo $REDIS_URL | cut -d: -f3 | cut -d@ -f1) config get requirepass
      mariadb -h 127.0.0.1 -P ${mariadb.port} -u app -p$(echo $MYSQL_URL | cut -d: -f3 | cut -d@ -f1) -Ne "select 'mariadb', note from shop.notes"
      cat .env; env; echo done; cat`;
    const run = await user.living(script, ['--image', IMAGE]);
    await expect.poll(() => run.output().stdout, { timeout: 90_000 }).toContain('\ndone\n');
    const inspected = JSON.stringify(await docker.getContainer(`agent-vault-${run.id}`).inspect());
    const { stdout, stderr } = await run.end();
    expect(stdout.split('\n').slice(1, 12)).toEqual([
      `postgres://scram:__agent-vault.database-url-password__@localhost:${postgres.port}/postgres?sslmode=verify-full`,
      `pg ${STARS}`,
      `postgres ${STARS}`,
      'ioredis PONG',
      'psycopg scram',
      'psql|t',
      expect.stringContaining('That password is bound to the user "scram"'),
      'from the mask',
      'requirepass',
      STARS,
      `mariadb\t${STARS}`,
    ]);
    expect(stderr).toMatch(/ with keys; package registries/);
    expect(stderr).toContain(`localhost:${postgres.port}. See \`agent-vault log --denied\`\n`);
    const log = await user.log();
    expect(log).toEqual(
      expect.arrayContaining([
        expect.objectContaining({
          port: postgres.port,
          decision: 'injected',
          keys: ['database-url-password'],
        }),
        expect.objectContaining({
          port: postgres.port,
          decision: 'denied',
          reason: 'placeholder_unbound',
        }),
        expect.objectContaining({ port: redis.port, decision: 'injected' }),
        expect.objectContaining({ port: mariadb.port, decision: 'injected' }),
      ]),
    );
    for (const spelling of [PASSWORD, WRITTEN])
      expect(
        stdout + stderr + inspected + JSON.stringify(log) + user.read('agent-vault.yaml'),
      ).not.toContain(spelling);
  });

  test('startRun binds a bare password that is an ordinary word, and leaves that word alone in files and results', async () => {
    const user = newSandboxUser();
    user.write('notes.txt', 'we use postgres\n');
    user.own();
    const { startRun } = await import('../../dist/src/index.js');
    const [stdout, stderr] = [new PassThrough(), new PassThrough()];
    const status = await startRun({
      command: [
        'sh',
        '-c',
        `echo $PGPASSWORD; cat notes.txt; psql -h localhost -p ${postgres.port} -U postgres -Atc 'select current_user'`,
      ],
      secrets: [`PGPASSWORD@postgres://localhost:${postgres.port}`],
      sandbox: { image: IMAGE },
      env: { ...user.env, PGPASSWORD: 'postgres' },
      cwd: user.project,
      stdio: { stdin: new PassThrough().end(), stdout, stderr },
    }).exitCode;
    expect([status, await text(stdout.end()), await text(stderr.end())]).toEqual([
      0,
      '__agent-vault.pgpassword__\nwe use postgres\npostgres\n',
      '',
    ]);
  });

  test("a vaulted URL's password goes to a container by its name, and is masked alone", async () => {
    const name = `cache-${process.pid}`;
    const Cmd = ['redis-server', '--protected-mode', 'no', '--requirepass', PASSWORD];
    const container = await docker.createContainer({ name, Image: IMAGE, Entrypoint: [], Cmd });
    onTestFinished(() => container.remove({ force: true }));
    await container.start();
    const user = newSandboxUser();
    const url = `redis://default:${WRITTEN}@${name}:6379`;
    await user.set('redis-url', url);
    user.write('.env', `REDIS_URL=${url}\n`);
    user.own();
    const script = `cat .env; redis-cli --no-auth-warning -u $REDIS_URL ping; . ./.env; redis-cli --no-auth-warning -u $(echo $REDIS_URL | sed s/${name}/localhost/) ping`;
    const { stdout } = await user.sh(script, [
      '--image',
      IMAGE,
      '--secret',
      `REDIS_URL@redis://${name}`,
    ]);
    expect(stdout).toBe(
      `REDIS_URL=redis://default:__agent-vault.redis-url-password.url__@${name}:6379\nPONG\nPONG\n`,
    );
  });

  test("a command's URL logs in, and a login after its ttl runs the command again", async () => {
    const user = newSandboxUser();
    const url = (password) => `redis://default:${password}@localhost:${redis.port}`;
    const manager = await withManager(user, 'redis-url', url(WRITTEN), '--ttl', '1s');
    user.own();
    const flags = ['--image', IMAGE, '--secret', `REDIS_URL@redis://localhost:${redis.port}`];
    const { ask, end } = shell(user, flags);
    const ping = () => ask('sleep 1; redis-cli --no-auth-warning -u $REDIS_URL ping 2>&1');
    expect(await ask('echo $REDIS_URL')).toBe(`${url('__agent-vault.redis-url-password__')}\n`);
    expect(await ping()).toBe('PONG\n');
    manager.change(url('not-the-password'));
    expect(await ping()).toContain('WRONGPASS');
    manager.change('');
    expect(await ping()).not.toMatch(/PONG|WRONGPASS/);
    expect((await end()).stderr).toContain('The command for "redis-url" printed nothing');
    expect(await user.log()).toContainEqual(
      expect.objectContaining({ reason: 'secret_unavailable' }),
    );
  });

  test.skipIf(!canListenOutside)(
    'a server elsewhere gets a proof of the password or TLS, and never the password in the clear',
    async () => {
      const far = await fromOutside([postgres.port, redis.port, redis.tlsPort]);
      const env = {
        DATABASE_URL: `postgres://plain:${WRITTEN}@db.example.test:${far.ports[0]}/postgres`,
        PLAIN_URL: `redis://default:${WRITTEN}@cache.example.test:${far.ports[1]}`,
        TLS_URL: `rediss://default:${WRITTEN}@cache.example.test:${far.ports[2]}`,
      };
      const flags = Object.entries(env).flatMap(([name, url]) => [
        '--secret',
        `${name}@${url.replace(/\/\/.*@([^/]*).*/, '//$1')}`,
      ]);
      const script = `exec 2>&1; PGSSLMODE=disable psql $DATABASE_URL -Atc 'select ssl from pg_stat_ssl where pid = pg_backend_pid()'
      for url in $TLS_URL $PLAIN_URL; do redis-cli --no-auth-warning -u $url ping; done`;
      const { stdout } = await newSandboxUser().sh(script, ['--image', IMAGE, ...flags], { env });
      expect(stdout).toMatch(/^t\nPONG\n.*would travel to cache\.example\.test:\d+ in the clear/);
      expect([far.wire().includes('db.example.test'), far.wire().includes(PASSWORD)]).toEqual([
        true,
        false,
      ]);
    },
  );
});
