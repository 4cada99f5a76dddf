// Real database servers, each on a free port of loopback, with its files in a folder of its own.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { freePort } from '../support/ports.js';

/** A made-up password with characters that a URL must escape. It begins as Postgres's answers end. */
export const PASSWORD = ['Iq7', 'x@Zr/4', 'k9Wd2'].join('-');

const POSTGRES = '/usr/lib/postgresql';
export const postgresBin =
  fs.existsSync(POSTGRES) &&
  fs
    .readdirSync(POSTGRES)
    .map((version) => join(POSTGRES, version, 'bin'))
    .find((bin) => fs.existsSync(join(bin, 'initdb')));
export const hasServers =
  Boolean(postgresBin) && ['/usr/bin/redis-server', '/usr/sbin/mariadbd'].every(fs.existsSync);
/** Debian has no MySQL. This names a folder with its `bin`, as conda-forge's mysql-server makes one. */
export const mysqlBin = process.env.MYSQL_PREFIX && join(process.env.MYSQL_PREFIX, 'bin');

/** None of them will run as root. */
const account = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};

async function newPlace({ key, cert }) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'agent-vault-database-'));
  const own = (path) => (account.uid && fs.chownSync(path, account.uid, account.gid), path);
  const file = (name, text) => {
    fs.writeFileSync(join(folder, name), text, { mode: 0o600 });
    return own(join(folder, name));
  };
  const options = { ...account, cwd: own(folder), env: { PATH: process.env.PATH } };
  const place = {
    folder,
    file,
    port: await freePort(),
    key: file('key', key),
    cert: file('cert', cert),
  };
  place.run = async (program, args) => (await promisify(execFile)(program, args, options)).stdout;
  /** Starts the server, and waits until `ask` gets an answer. */
  place.serve = async (program, args, ask, signal = 'SIGKILL') => {
    const child = spawn(program, args, options);
    let said = '';
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => (said = (said + text).slice(-4000)));
    const ended = once(child, 'close');
    while (
      !(await ask().then(
        () => true,
        () => false,
      ))
    ) {
      if (child.exitCode !== null) throw new Error(`${program} ended:\n${said}`);
      await sleep(100);
    }
    return async () => {
      child.kill(signal);
      await ended;
      fs.rmSync(folder, { recursive: true, force: true });
    };
  };
  return place;
}

/** Its users `scram`, `md5` and `plain` log in so. `postgres` has its name for a password, and `own` has `mine`. */
export async function startPostgres(certificates, host = '127.0.0.1') {
  const { folder, file, port, key, cert, run, serve } = await newPlace(certificates);
  await run(join(postgresBin, 'initdb'), [
    '-D',
    'data',
    '-U',
    'postgres',
    '-E',
    'UTF8',
    '--no-sync',
  ]);
  const rules = ['local all all trust', 'host all md5 all md5', 'host all plain all password'];
  const hba = file(
    'hba',
    [...rules, 'host all trusted all trust', 'host all all all scram-sha-256'].join('\n'),
  );
  const settings = {
    port,
    listen_addresses: host,
    unix_socket_directories: folder,
    hba_file: hba,
    fsync: 'off',
    ssl: 'on',
    ssl_key_file: key,
    ssl_cert_file: cert,
  };
  const sql = (text) =>
    run(join(postgresBin, 'psql'), ['-h', folder, '-p', port, '-U', 'postgres', '-Atc', text]);
  const stop = await serve(
    join(postgresBin, 'postgres'),
    ['-D', 'data', ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)],
    () => sql('select'),
    'SIGQUIT',
  );
  await sql(`alter user postgres password 'postgres'; create user own password 'mine'; create user trusted;
    create user scram superuser password '${PASSWORD}'; create user plain password '${PASSWORD}';
    set password_encryption = md5; create user md5 password '${PASSWORD}';
    create table notes as select '${PASSWORD}' as note; grant select on notes to public`);
  return { port, sql, stop };
}

/** The user `app` has the same password as the default one. */
export async function startRedis(certificates, password = PASSWORD, more = []) {
  const { port, key, cert, run, serve } = await newPlace(certificates);
  const tlsPort = await freePort();
  const ask = (...words) =>
    run('redis-cli', ['-p', port, '--no-auth-warning', '-a', password, ...words]);
  const stop = await serve(
    'redis-server',
    [
      ...['--bind', '127.0.0.1', '--port', port, '--save', '', '--requirepass', password],
      ...['--tls-port', tlsPort, '--tls-key-file', key, '--tls-cert-file', cert],
      ...[
        '--tls-auth-clients',
        'no',
        '--user',
        'app',
        'on',
        `>${password}`,
        '~*',
        '+@all',
        ...more,
      ],
    ],
    () => ask('ping'),
  );
  return { port, tlsPort, ask, stop };
}

/** MariaDB, or with `bin` MySQL. Each of `users` is a name and how it is identified. */
export async function startMysql(certificates, users, bin) {
  const { folder, port, key, cert, run, serve } = await newPlace(certificates);
  const [server, client] = bin
    ? [join(bin, 'mysqld'), join(bin, 'mysql')]
    : ['/usr/sbin/mariadbd', 'mariadb'];
  const files = ['--no-defaults', `--datadir=${folder}/data`, '--innodb-flush-method=nosync'].slice(
    0,
    bin ? 3 : 2,
  );
  await (bin
    ? run(server, [...files, '--initialize-insecure'])
    : run('mariadb-install-db', [
        ...files,
        '--auth-root-authentication-method=normal',
        '--skip-test-db',
      ]));
  const socket = `--socket=${folder}/socket`;
  const sql = (text) => run(client, ['--no-defaults', socket, '-uroot', '-Ne', text]);
  const stop = await serve(
    server,
    [
      ...[...files, socket, `--port=${port}`, '--bind-address=127.0.0.1', '--skip-name-resolve'],
      ...[`--ssl-key=${key}`, `--ssl-cert=${cert}`],
      ...(bin ? ['--mysqlx=off', '--performance-schema=off'] : ['--plugin-load-add=auth_ed25519']),
    ],
    () => sql('select 1'),
  );
  const accounts = Object.entries(users).map(
    ([name, how]) => `create user ${name} identified ${how}; grant all on shop.* to ${name};`,
  );
  await sql(
    `create database shop; create table shop.notes as select '${PASSWORD}' as note; ${accounts.join('')}`,
  );
  return { port, sql, stop };
}
