// Real clients and real servers, with the logins behind a plain listener. sandbox.test.js has whole runs.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import Redis from 'ioredis';
import mysql2 from 'mysql2/promise';
import pg from 'pg';
import postgres from 'postgres';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { certificates } from '../support/api.js';
import { scratch, start } from '../support/cli.js';
import {
  hasServers,
  mysqlBin,
  PASSWORD,
  startMysql,
  startPostgres,
  startRedis,
} from './servers.js';
import { ca, front, PLACEHOLDER, said, serve, STARS } from './support.js';

const FAR = { local: false };
const UNTRUSTED = { local: false, trusted: false };

function caFile() {
  const path = join(scratch(), 'ca.pem');
  writeFileSync(path, ca.pem);
  return path;
}

describe.skipIf(!hasServers)('Postgres', () => {
  let server;
  beforeAll(async () => (server = await startPostgres(certificates)).stop);
  const url = ({ port }, user, query = '', password = PLACEHOLDER) =>
    `postgres://${user}:${password}@localhost:${port}/postgres?${query}`;
  const psql = (to, sql) => said('psql', [to, '-Atc', sql]);
  const HAS_TLS = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';

  test.each(['scram', 'md5', 'plain'])(
    'the placeholder logs in by %s with psql, pg, postgres and psycopg, and only through the proxy',
    async (user) => {
      const to = url(await front('postgres', server.port, { user }), user);
      expect(await psql(to, 'select current_user')).toBe(user);

      const client = new pg.Client(to);
      await client.connect();
      expect((await client.query('select current_user as u')).rows).toEqual([{ u: user }]);
      await client.end();
      const sql = postgres(to);
      expect([...(await sql`select current_user as u`)]).toEqual([{ u: user }]);
      await sql.end();
      const python = `import psycopg, sys; print(psycopg.connect(sys.argv[1]).execute("select current_user").fetchone()[0])`;
      expect(await said('/usr/bin/python3', ['-c', python, to])).toBe(user);

      expect(await psql(url(server, user), 'select')).toContain('password authentication failed');
    },
  );

  test.each([
    ['sslmode=disable', {}, 'f'],
    ['sslmode=prefer', {}, 't'],
    ['sslmode=require', {}, 't'],
    ['sslmode=verify-full&sslrootcert=CA', { tls: 'verify-full' }, 't'],
    ['sslmode=require&channel_binding=require', { insistsOnScram: true }, 't'],
    ['sslmode=disable', { insistsOnScram: true }, 'f'],
    ['sslmode=disable', { tls: 'require' }, 't'],
    ['sslmode=disable', FAR, 't'],
    ['sslmode=disable', { ...FAR, tls: 'disable' }, 'f'],
    ['sslmode=require', UNTRUSTED, 't'],
  ])('a client with %s, bound with %j, has TLS to the server: %s', async (query, own, expected) => {
    const proxy = await front('postgres', server.port, own);
    expect(await psql(url(proxy, 'scram', query.replace('CA', caFile())), HAS_TLS)).toBe(expected);
    expect(proxy.wire()).not.toContain(PASSWORD);
  });

  test('a client may open with TLS, and with a request for GSS', async () => {
    const { port } = await front('postgres', server.port);
    const login = {
      host: 'localhost',
      port,
      user: 'scram',
      password: PLACEHOLDER,
      database: 'postgres',
    };
    const client = new pg.Client({ ...login, ssl: { ca: ca.pem }, sslnegotiation: 'direct' });
    await client.connect();
    expect((await client.query(HAS_TLS)).rows).toEqual([{ ssl: true }]);
    await client.end();
    const socket = net.connect(port, '127.0.0.1').end(Buffer.from('0000000804d21630', 'hex'));
    expect(String(await once(socket, 'data'))).toBe('N');
  });

  test('verify-full refuses a certificate that is not trusted or is for another name', async () => {
    const elsewhere = { endpoint: { host: 'db.invalid', port: server.port } };
    const answer = async (own) =>
      psql(url(await front('postgres', server.port, own), 'scram'), 'select 1');
    expect(await answer({ ...UNTRUSTED, tls: 'verify-full' })).toContain('is not trusted');
    expect(await answer({ ...elsewhere, tls: 'verify-full' })).toContain('ALTNAME');
    expect(await answer({ ...elsewhere, tls: 'verify-ca' })).toBe('1');
    expect(await answer({ ...UNTRUSTED, tls: 'verify-full', ca: certificates.ca })).toBe('1');
  });

  test('a server without TLS is refused where the binding requires it', async () => {
    const port = await serve((socket) => socket.once('data', () => socket.write('N')));
    const proxy = await front('postgres', port, { tls: 'require' });
    expect(await psql(url(proxy, 'scram'), 'select')).toContain('offers no TLS');
  });

  test('the password itself leaves this machine only over TLS that is trusted, or was asked for as it is', async () => {
    const attempt = async (own) => {
      const proxy = await front('postgres', server.port, own);
      const answer = await psql(url(proxy, 'plain', 'sslmode=disable'), 'select 1');
      return [answer, proxy.wire().includes(PASSWORD)];
    };
    expect(await attempt({})).toEqual(['1', true]);
    expect(await attempt({ ...FAR, tls: 'disable' })).toEqual([
      expect.stringContaining('in the clear'),
      false,
    ]);
    expect(await attempt(UNTRUSTED)).toEqual([expect.stringContaining('?sslmode=require'), false]);
    expect(await attempt({ ...UNTRUSTED, tls: 'require' })).toEqual(['1', false]);
    expect(await attempt(FAR)).toEqual(['1', false]);
  });

  test("it goes to the bound user alone, and others' own logins work", async () => {
    const proxy = await front('postgres', server.port, { user: 'scram' });
    const who = (...login) => psql(url(proxy, ...login), 'select current_user');
    expect(await who('plain', 'sslmode=disable')).toContain('bound to the user "scram"');
    expect(await who('scram', '', '__agent-vault.other__')).toContain(
      'agent-vault bind NAME@postgres://',
    );
    expect(proxy.wire()).not.toContain(PASSWORD);
    expect(await who('own', 'sslmode=require', 'mine')).toBe('own');
    expect(await who('trusted', '', '')).toBe('trusted');
    expect(await who('scram', '', 'wrong')).toContain('password authentication failed');
  });

  test("a wrong password gets the server's own error", async () => {
    const proxy = await front('postgres', server.port, { password: `${PASSWORD}x` });
    expect(await psql(url(proxy, 'scram'), 'select')).toContain('password authentication failed');
  });

  test('a query keeps its placeholder, and an echo is overwritten wherever a packet ends', async () => {
    const to = url(await front('postgres', server.port), 'scram');
    expect(await psql(to, `select '${PLACEHOLDER}', note from notes`)).toBe(
      `${PLACEHOLDER}|${STARS}`,
    );
    const many = await psql(to, 'select repeat(note, 100000) from notes');
    expect([many.length, /[^*]/.test(many)]).toEqual([PASSWORD.length * 100_000, false]);
  });

  test('a password that is an ordinary word leaves results alone', async () => {
    const proxy = await front('postgres', server.port, { password: 'postgres', ordinary: true });
    expect(await psql(url(proxy, 'postgres'), 'select current_user')).toBe('postgres');
  });

  test('Ctrl-C in psql cancels its query', async () => {
    const to = url(await front('postgres', server.port), 'scram');
    const { child, done } = start('psql', [to, '-c', 'select pg_sleep(100)']);
    await expect
      .poll(() => server.sql(`select count(*) from pg_stat_activity where wait_event = 'PgSleep'`))
      .toBe('1\n');
    child.kill('SIGINT');
    expect((await done).stderr).toContain('canceling statement due to user request');
  });
});

describe.skipIf(!hasServers)('Redis', () => {
  let server;
  beforeAll(async () => (server = await startRedis(certificates)).stop);
  const cli = ({ port }, ...words) =>
    said('redis-cli', ['-p', port, '--no-auth-warning', ...words]);
  const talk = async ({ port }, text) => {
    const socket = net.connect(port, '127.0.0.1');
    socket.write(`${text}QUIT\r\n`);
    return Buffer.concat(await socket.toArray()).toString();
  };

  test('the placeholder logs in with AUTH and HELLO, and only through the proxy', async () => {
    const proxy = await front('redis', server.port, { user: 'default' });
    expect(await cli(proxy, '-a', PLACEHOLDER, 'ping')).toBe('PONG');
    expect(await cli(proxy, '-3', '--user', 'default', '-a', PLACEHOLDER, 'ping')).toBe('PONG');
    expect(await cli(proxy, 'hello', 3, 'auth', 'default', PLACEHOLDER, 'setname', 'x')).toContain(
      'proto 3',
    );
    expect(
      await cli(proxy, 'HELLO', 2, 'SETNAME', 'auth', 'AUTH', 'default', PLACEHOLDER),
    ).toContain('proto');
    const again = `AUTH ${PLACEHOLDER}\r\nRESET\r\nPING\r\nauth ${PLACEHOLDER}\r\nPING\r\n`;
    expect(await talk(proxy, again)).toMatch(/^\+OK\r\n\+RESET\r\n-NOAUTH.*\r\n\+OK\r\n\+PONG/);
    expect(await cli(server, '-a', PLACEHOLDER, 'ping')).toContain('WRONGPASS');
  });

  test.each([2, 3])(
    'ioredis works in version %i of the protocol, with large values and messages',
    async (protocol) => {
      const { port } = await front('redis', server.port, { user: 'app' });
      const [one, other] = [0, 1].map(
        () => new Redis(`redis://app:${PLACEHOLDER}@127.0.0.1:${port}`, { protocol }),
      );
      onTestFinished(() => [one, other].forEach((client) => client.disconnect()));
      const large = `*2\r\n$4\r\nAUTH\r\n$${PLACEHOLDER.length}\r\n${PLACEHOLDER}\r\n`.repeat(
        50_000,
      );
      await one.set('large', large);
      expect((await other.get('large')) === large).toBe(true);
      await one.set('small', PLACEHOLDER);
      expect(await server.ask('get', 'small')).toBe(`${PLACEHOLDER}\n`);
      await server.ask('acl', 'setuser', 'app', 'allchannels');
      await one.subscribe('news');
      const [heard] = await Promise.all([once(one, 'message'), other.publish('news', 'I')]);
      expect(heard).toEqual(['news', 'I']);
    },
  );

  test('a URL with no user logs in as the default one, and as no other', async () => {
    const ping = async (user) => {
      const { port } = await front('redis', server.port, { user });
      const url = `redis://:${PLACEHOLDER}@127.0.0.1:${port}`;
      return said('redis-cli', ['--no-auth-warning', '-u', url, 'ping']);
    };
    expect(await ping('default')).toBe('PONG');
    expect(await ping('app')).toContain('bound to the user "app"');
  });

  test('it goes to the bound user alone', async () => {
    const proxy = await front('redis', server.port, { user: 'default' });
    expect(await cli(proxy, 'auth', 'app', PLACEHOLDER)).toContain('bound to the user "default"');
    expect(await cli(proxy, 'hello', 3, 'auth', 'app', PLACEHOLDER)).toContain('bound to the user');
    expect(proxy.wire()).not.toContain(PASSWORD);
  });

  test('beyond this machine it needs TLS', async () => {
    const plain = await front('redis', server.port, FAR);
    expect(await cli(plain, 'auth', PLACEHOLDER)).toContain('in the clear');
    expect(plain.wire()).not.toContain(PASSWORD);
    const overTls = async (own) =>
      cli(
        await front('redis', server.tlsPort, own),
        '--tls',
        '--cacert',
        caFile(),
        'auth',
        PLACEHOLDER,
      );
    expect(await overTls(FAR)).toBe('OK');
    expect(await overTls(UNTRUSTED)).toContain('is not trusted');
    expect(await overTls({ ...UNTRUSTED, tls: 'require' })).toBe('OK');
  });

  test("CONFIG GET's echo is overwritten", async () => {
    const proxy = await front('redis', server.port);
    expect(await cli(proxy, '-a', PLACEHOLDER, 'config', 'get', 'requirepass')).toBe(
      `requirepass\n${STARS}`,
    );
    expect(await server.ask('config', 'get', 'requirepass')).toContain(PASSWORD);
  });

  test('an ordinary word is overwritten there alone, and a server with no HELLO cannot quote it', async () => {
    const old = await startRedis(certificates, 'sunshine', ['--rename-command', 'HELLO', '']);
    onTestFinished(old.stop);
    const proxy = await front('redis', old.port, { password: 'sunshine', ordinary: true });
    const ask = (...words) => cli(proxy, '-a', PLACEHOLDER, ...words);
    expect(await ask('echo', 'sunshine')).toBe('sunshine');
    expect(await ask('config', 'get', 'RequirePass')).toMatch(/^requirepass\n\*{8}$/i);
    expect(await ask('config', 'get', '*')).not.toContain('sunshine');
    expect(await ask('hello', 3, 'auth', 'default', PLACEHOLDER)).toContain(PLACEHOLDER);
    expect(await old.ask('hello', 3, 'auth', 'default', 'sunshine')).toContain('sunshine');
  });
});

const WHO = "select substring_index(current_user(), '@', 1) as u";
const mariadb = ({ port }, user, flags = [], sql = WHO, program = 'mariadb') =>
  said(program, [
    '--no-defaults',
    '-h127.0.0.1',
    `-P${port}`,
    `-u${user}`,
    `-p${PLACEHOLDER}`,
    ...flags,
    '-Ne',
    sql,
    'shop',
  ]);

async function withMysql2({ port }, user, options) {
  const client = await mysql2.createConnection({
    host: '127.0.0.1',
    port,
    user,
    password: PLACEHOLDER,
    ...options,
  });
  const [[{ u }]] = await client.query(WHO).finally(() => client.end());
  return u;
}

describe.skipIf(!hasServers)('MariaDB', { tags: 'heavy' }, () => {
  let server;
  const users = {
    app: `by '${PASSWORD}'`,
    other: `by '${PASSWORD}'`,
    own: "via ed25519 using password('mine')",
  };
  beforeAll(async () => (server = await startMysql(certificates, users)).stop);

  test('the placeholder logs in, with TLS or without, and only through the proxy', async () => {
    const proxy = await front('mysql', server.port, { user: 'app', knownAs: '127.0.0.1' });
    const verified = [`--ssl-ca=${caFile()}`, '--ssl-verify-server-cert'];
    for (const flags of [
      ['--skip-ssl'],
      verified,
      ['--default-auth=client_ed25519'],
      ['--default-auth=caching_sha2_password'],
    ])
      expect(await mariadb(proxy, 'app', flags)).toBe('app');
    expect(await withMysql2(proxy, 'app')).toBe('app');
    expect(await mariadb(server, 'app')).toContain('Access denied');
  });

  test('beyond this machine it has TLS even if the client has none, and verify-full is held to', async () => {
    const cipher = async (own) =>
      mariadb(
        await front('mysql', server.port, own),
        'app',
        ['--skip-ssl'],
        "show status like 'Ssl_version'",
      );
    expect(await cipher({})).not.toContain('TLS');
    expect(await cipher(FAR)).toContain('TLS');
    expect(await cipher({ ...UNTRUSTED, tls: 'verify-full' })).toContain('is not trusted');
  });

  test("it goes to the bound user alone, and others' own logins work", async () => {
    const proxy = await front('mysql', server.port, { user: 'app' });
    expect(await mariadb(proxy, 'other')).toContain('bound to the user "app"');
    for (const tls of ['--ssl', '--skip-ssl'])
      expect(await mariadb(proxy, 'own', ['-pmine', tls])).toBe('own');
    expect(await mariadb(proxy, 'app', ['-pwrong'])).toContain('Access denied');
  });

  test('a plugin that we lack is named', async () => {
    expect(await mariadb(await front('mysql', server.port), 'own')).toContain(
      'login by client_ed25519',
    );
  });

  test('an echo is overwritten, even for a client that asks for compression', async () => {
    const sql = `select '${PLACEHOLDER}', repeat(note, 50) from notes`;
    const proxy = await front('mysql', server.port);
    expect(await mariadb(proxy, 'app', ['--compress'], sql)).toBe(
      `${PLACEHOLDER}\t${STARS.repeat(50)}`,
    );
  });
});

describe.skipIf(!hasServers || !mysqlBin)('MySQL 8', { tags: 'heavy' }, () => {
  let server;
  const users = {
    app: `by '${PASSWORD}'`,
    old: `with sha256_password by '${PASSWORD}'`,
    own: "by 'mine'",
  };
  beforeAll(async () => (server = await startMysql(certificates, users, mysqlBin)).stop);
  const mysql = (proxy, user, flags) => mariadb(proxy, user, flags, WHO, join(mysqlBin, 'mysql'));
  const forget = () => server.sql('flush privileges');

  test.each(['app', 'old'])(
    '%s logs in whether or not the server has cached the password',
    async (user) => {
      const proxy = await front('mysql', server.port, { user });
      for (const client of [
        async () => (await mysql(proxy, user, ['--ssl-mode=DISABLED'])).split('\n')[0],
        async () => (await mysql(proxy, user, ['--ssl-mode=REQUIRED'])).split('\n')[0],
        () => mariadb(proxy, user),
        () => withMysql2(proxy, user),
      ]) {
        await forget();
        expect([await client(), await client()]).toEqual([user, user]);
      }
      expect(proxy.wire()).not.toContain(PASSWORD);
    },
  );

  test('the password itself leaves this machine only over TLS that is trusted, or was asked for as it is', async () => {
    const attempt = async (own) => (
      await forget(),
      mariadb(await front('mysql', server.port, own), 'app', ['--skip-ssl'])
    );
    expect(await attempt({ ...FAR, tls: 'disable' })).toContain('in the clear');
    expect(await attempt(UNTRUSTED)).toContain('?sslmode=require');
    expect(await attempt({ ...UNTRUSTED, tls: 'require' })).toBe('app');
    expect(await attempt(FAR)).toBe('app');
  });

  test("a client's own password works", async () => {
    const proxy = await front('mysql', server.port, { user: 'app' });
    for (const flag of ['--ssl-mode=REQUIRED', '--ssl-mode=DISABLED']) {
      await forget();
      for (const time of ['first', 'again'])
        expect(
          await mysql(proxy, 'own', ['-pmine', '--get-server-public-key', flag]),
          time,
        ).toMatch(/^own\n/);
    }
  });
});
