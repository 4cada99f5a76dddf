import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Scrubber } from '../../proxy/scrub/scrubber.ts';
import { withoutEchoes } from '../../proxy/tcp/login/echo.ts';
import { mysql } from '../../proxy/tcp/mysql/mysql.ts';
import * as packets from '../../proxy/tcp/mysql/packets.ts';
import { proofOf } from '../../proxy/tcp/mysql/plugins.ts';
import * as messages from '../../proxy/tcp/postgres/messages.ts';
import { postgres } from '../../proxy/tcp/postgres/postgres.ts';
import { CommandFinder, encode } from '../../proxy/tcp/redis/commands.ts';
import { settingsHider } from '../../proxy/tcp/redis/settings.ts';
import { formatSecret, parseSecret } from '../../src/project/bindings.ts';
import { isOrdinary, parseDatabaseUrl } from '../../src/vault/database-url.ts';
import { mutations, runsOf } from '../support/fuzz.js';
import { PASSWORD } from './servers.js';
import { ca, loginOf, PLACEHOLDER, STARS } from './support.js';

const SEEDED = { seed: 15, numRuns: runsOf(1500) };
const bytesOf = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const cuts = fc.array(fc.nat(400), { maxLength: 8 });
const cut = (bytes, places) =>
  [0, ...places.toSorted((a, b) => a - b)]
    .map((at, n, all) => bytes.subarray(at, all[n + 1]))
    .filter(({ length }) => length > 0);

describe('a URL', () => {
  test.each([
    [
      'postgres://app:p%40ss@db:5433/shop',
      { user: 'app', password: 'p@ss', authority: 'db:5433' },
      'postgres://app:X@db:5433/shop',
    ],
    [
      'postgresql+psycopg://app:p@s#s@db/shop',
      { password: 'p@s#s' },
      'postgresql+psycopg://app:X@db/shop',
    ],
    [
      'postgres://me@corp:a/b%@[::1]/shop',
      { user: 'me@corp', password: 'a/b%' },
      'postgres://me@corp:X@[::1]/shop',
    ],
    [
      'jdbc:postgresql://db/shop?user=app&password=pw',
      { user: 'app', password: 'pw' },
      'jdbc:postgresql://db/shop?user=app&password=X',
    ],
    [
      'postgres://a:pw@db?sslmode=require&channel_binding=require',
      { tls: 'require', insistsOnScram: true },
      'postgres://a:X@db?sslmode=require&channel_binding=require',
    ],
    [
      'postgres://a:pw@db?sslrootcert=ca.pem&sslpassword=more',
      { tls: 'verify-ca', caFile: 'ca.pem' },
      'postgres://a:X@db?sslrootcert=CA&sslpassword=X',
    ],
    [
      'postgres://a:pw@db?sslmode=verfy-full',
      { tls: 'verify-full' },
      'postgres://a:X@db?sslmode=verfy-full',
    ],
    ['postgres://app@db/shop', { user: 'app', password: undefined }, 'postgres://app@db/shop'],
    [
      'redis://:pw@cache:6379/0',
      { protocol: 'redis', user: 'default', password: 'pw' },
      'redis://:X@cache:6379/0',
    ],
    [
      'rediss://pw@cache?ssl_cert_reqs=none',
      { password: 'pw', tls: 'require' },
      'rediss://X@cache?ssl_cert_reqs=none',
    ],
    [
      'mysql2://app:pw@db/shop?ssl-mode=VERIFY_IDENTITY',
      { protocol: 'mysql', tls: 'verify-full' },
      'mysql2://app:X@db/shop?ssl-mode=VERIFY_IDENTITY',
    ],
  ])('%s is read, and written without its password', (text, fields, rewritten) => {
    const url = parseDatabaseUrl(text);
    expect([url, url.rewrite('X', 'CA')]).toMatchObject([fields, rewritten]);
  });

  test('keeps no part of its password, however that is written', () => {
    const unit = fc.constantFrom(...'Q7@/?#:&=%');
    const rewritten = (password, tail) =>
      parseDatabaseUrl(`postgres://app:${password}@db${tail}`)?.rewrite('X') ?? '';
    expect(rewritten('Q@Q', '/shop')).toBe('postgres://app:X@db/shop');
    fc.assert(
      fc.property(fc.string({ unit }), fc.constantFrom('', '/shop', '?a=b'), (middle, tail) => {
        for (const password of [`Q${middle}Q`, `7${middle}Q`])
          expect(rewritten(password, tail)).not.toContain('Q');
      }),
      { ...SEEDED, numRuns: runsOf(20_000) },
    );
  });
});

test('a password is ordinary if results could hold it by chance', () => {
  const ordinary = ['postgres', 'secret', 'Password123', 'app_development', '12345678', 'x9#kQ'];
  const rare = [
    PASSWORD,
    'correct-horse-battery',
    'k3Jd9sLq',
    'xkqzvwpt',
    's3cr3t-pw',
    'mysecretpassword',
  ];
  expect([...ordinary, ...rare].filter(isOrdinary)).toEqual(ordinary);
});

test('a binding is written back as it was read, and a bad one is refused without being quoted', () => {
  const round = (text) => formatSecret(parseSecret(text));
  expect(round('DB@postgresql://DB.example.com')).toBe('DB@postgres://db.example.com:5432');
  expect(round('DB@mysql://me%40corp@[::1]:3307?sslmode=require')).toBe(
    'DB@mysql://me%40corp@[::1]:3307?sslmode=require',
  );
  for (const bad of [
    'postgres://app:hunter22@db',
    'postgres://db/hunter22',
    'redis://',
    'redis://a,redis://b',
    'mysql://*.example.com',
    'mysql://db:70000',
    'mysql://db?sslmode=hunter22',
  ])
    expect(() => parseSecret(`DB@${bad}`)).toThrow(/^--secret takes one database(?!.*hunter22)/);
});

/** A peer that says these chunks and hangs up, and keeps what it is sent. */
function peer(chunks) {
  const got = [];
  const stream = new Duplex({
    read: () => void setImmediate(() => stream.push(chunks.shift() ?? null)),
    write: (chunk, _, done) => (got.push(chunk), done()),
  });
  return Object.assign(
    stream.on('error', () => {}),
    { got: () => Buffer.concat(got) },
  );
}

async function attempt(protocol, fromClient, fromServer, places, own = {}) {
  const [client, socket] = [peer(cut(fromClient, places)), peer(cut(fromServer, places))];
  const { local = true, ...fields } = own;
  const login = loginOf(protocol.name, 1, { user: 'app', tls: 'disable', ...fields });
  const session = await protocol({
    client,
    endpoint: login.endpoint,
    logins: [login],
    roots: [],
    contextFor: (host) => ca.contextFor(host),
    dial: async () => ({ socket, isLocal: local }),
    used() {},
    refused() {},
  });
  return { session, toClient: client.got(), toServer: socket.got() };
}

describe('damaged bytes from either side end a login, and never lead the password astray', () => {
  const { message, authentication, int32 } = messages;
  const startup = message('', int32(0x30000), 'user\0app\0database\0shop\0\0');
  const pgClient = bytesOf(startup, message('p', `${PLACEHOLDER}\0`));
  const scramClient = bytesOf(
    startup,
    message('p', 'SCRAM-SHA-256\0', int32(11), 'n,,n=,r=abc'),
    message('p', 'c=biws,r=abc,p=AAAA'),
  );
  const pgServers = [
    bytesOf(authentication(3), authentication(0)),
    bytesOf(
      message('v', int32(0), int32(0)),
      authentication(5, 'salt'),
      messages.fatal('28P01', PASSWORD),
    ),
    bytesOf(
      authentication(10, 'SCRAM-SHA-256\0\0'),
      authentication(11, 'r=abc,s=AAAA,i=1'),
      authentication(12, 'v=AAAA'),
    ),
  ];

  const frame = (number, payload) => bytesOf([payload.length, 0, 0, number], payload);
  const nonce = Buffer.from('abcdefghijklmnopqrst');
  const greeting = bytesOf(
    [10],
    '8.4\0',
    [1, 0, 0, 0],
    'abcdefgh\0',
    [0x28, 0x82, 8, 2, 0, 0x28, 0, 21],
    Buffer.alloc(10),
    'ijklmnopqrst\0mysql_native_password\0',
  );
  const proof = proofOf(PLACEHOLDER, { plugin: packets.NATIVE, nonce });
  const myClient = frame(
    1,
    bytesOf(
      [0x08, 0x82, 0x28, 0],
      Buffer.alloc(28),
      'app\0',
      [20],
      proof,
      'shop\0mysql_native_password\0',
    ),
  );
  const switching = (plugin, ...then) =>
    bytesOf(
      ...[greeting, packets.formatSwitch({ plugin, nonce }), ...then, Buffer.alloc(7)].map(
        (payload, n) => frame(n * 2, payload),
      ),
    );
  const myServers = [
    switching('mysql_clear_password'),
    switching('caching_sha2_password', Buffer.of(1, 4), bytesOf([1], 'no key')),
  ];

  test.each([
    ['Postgres', postgres, pgClient, pgServers],
    ['MySQL', mysql, myClient, myServers],
  ])('%s', async (_, protocol, client, servers) => {
    const whole = await attempt(protocol, client, servers[0], []);
    expect([Boolean(whole.session), whole.toServer.includes(PASSWORD)]).toEqual([true, true]);
    const fromServer = fc.oneof(...servers.flatMap((one) => [fc.constant(one), mutations(one)]));
    await fc.assert(
      fc.asyncProperty(
        mutations(client),
        fromServer,
        cuts,
        fc.boolean(),
        async (said, answered, places, local) => {
          const { toClient, toServer } = await attempt(protocol, said, answered, places, { local });
          expect(toClient.includes(PASSWORD)).toBe(false);
          if (toServer.includes(PASSWORD))
            expect([local, toServer.includes('app\0')]).toEqual([true, true]);
        },
      ),
      SEEDED,
    );
  });

  test("a client's SCRAM that proves no placeholder gets no login", () =>
    fc.assert(
      fc.asyncProperty(mutations(scramClient), cuts, async (said, places) => {
        const { toServer } = await attempt(postgres, said, pgServers[0], places, {
          insistsOnScram: true,
        });
        expect(toServer.includes(PASSWORD)).toBe(false);
      }),
      { ...SEEDED, numRuns: runsOf(500) },
    ));

  test('a start-up message with a second user, or past the limit, is refused', async () => {
    for (const opening of [
      message('', int32(0x30000), 'user\0app\0user\0admin\0\0'),
      int32(2 ** 30),
    ]) {
      const { session, toServer } = await attempt(
        postgres,
        bytesOf(opening, pgClient.subarray(startup.length)),
        pgServers[0],
        [],
      );
      expect([session, toServer.length]).toEqual([undefined, 0]);
    }
  });
});

describe("Redis's commands", () => {
  const AUTH = ['AUTH', PLACEHOLDER].map((word) => Buffer.from(word));
  const found = (bytes, places) => {
    const finder = new CommandFinder();
    return [...cut(bytes, places).flatMap((chunk) => finder.push(chunk)), finder.end()];
  };
  const value = fc.constantFrom(
    encode(AUTH),
    bytesOf(`\r\nAUTH ${PLACEHOLDER}\r\n`),
    bytesOf('auth'),
    bytesOf(''),
  );
  const command = fc.oneof(
    fc.constant(AUTH),
    fc.array(value, { maxLength: 9 }).map((words) => [Buffer.from('MSET'), ...words]),
  );

  test('pass as they are, and a login is found only where a command starts, however they are cut', () =>
    fc.assert(
      fc.property(fc.array(command), cuts, (commands, places) => {
        const bytes = bytesOf(...commands.map(encode));
        const pieces = found(bytes, places);
        expect(pieces.filter(Array.isArray)).toEqual(commands.filter((one) => one === AUTH));
        expect(
          bytesOf(...pieces.map((one) => (Array.isArray(one) ? encode(one) : one))).equals(bytes),
        ).toBe(true);
      }),
      SEEDED,
    ));

  /** Where Redis begins each command, up to the first that it would hang up on. */
  function startsFor(text) {
    const starts = [];
    for (let at = 0; at < text.length;) {
      starts.push(at);
      const count = (mark) => {
        const end = text.indexOf('\r', at);
        const number = text[at] === mark && end > 0 ? Number(text.slice(at + 1, end)) : NaN;
        at = end + 2;
        return number;
      };
      if (text[at] !== '*') at = text.indexOf('\n', at) + 1 || text.length;
      else
        for (let words = count('*'); !(words <= 0); words--) {
          const length = count('$');
          if (!(length >= 0 && words > 0)) return starts;
          at += length + 2;
        }
    }
    return starts;
  }

  test('that are damaged never have a login where the server would read a value', () => {
    const sample = bytesOf(
      'PING\r\n',
      encode([Buffer.from('SET'), Buffer.from('k'), encode(AUTH)]),
      encode(AUTH),
      `AUTH ${PLACEHOLDER}\r\n`,
    );
    expect(found(sample, []).filter(Array.isArray)).toHaveLength(2);
    fc.assert(
      fc.property(mutations(sample), cuts, (bytes, places) => {
        const [sent, logins] = [[], []];
        for (const piece of found(bytes, places)) {
          if (Array.isArray(piece)) logins.push(bytesOf(...sent).length);
          sent.push(Array.isArray(piece) ? encode(piece) : piece);
        }
        expect(startsFor(bytesOf(...sent).toString('latin1'))).toEqual(
          expect.arrayContaining(logins),
        );
      }),
      { ...SEEDED, numRuns: runsOf(5000) },
    );
  });
});

describe('an echo', () => {
  const row = fc
    .array(fc.constantFrom(PASSWORD, PASSWORD.slice(0, 5), 'I', 'text'))
    .map((parts) => parts.join(''));
  test.each([
    ['Postgres', messages.framing, (text) => messages.message('D', text)],
    ['MySQL', packets.framing, (text) => new packets.Packets().frame(Buffer.from(text))],
  ])(
    "is overwritten in %s's messages however they are cut, and the last one's end is not held back",
    (_, framing, framed) => {
      const scrubber = new Scrubber([PASSWORD]);
      fc.assert(
        fc.property(fc.array(row, { minLength: 1 }), cuts, (rows, places) => {
          const stream = withoutEchoes(scrubber, framing());
          const out = cut(bytesOf(...rows.map(framed)), places).map(
            (chunk) => (stream.write(chunk), stream.read() ?? ''),
          );
          expect(
            bytesOf(...out).equals(
              bytesOf(...rows.map((text) => framed(text.replaceAll(PASSWORD, STARS)))),
            ),
          ).toBe(true);
        }),
        SEEDED,
      );
    },
  );

  test("of an ordinary word is overwritten after its setting's name alone, however it is cut", () => {
    const reply = (value) =>
      encode(
        ['user', 'sunshine', 'RequirePass', value, 'masterauth', value].map((word) =>
          Buffer.from(word),
        ),
      );
    fc.assert(
      fc.property(fc.array(fc.nat(100)), (places) => {
        expect(
          String(bytesOf(...cut(reply('sunshine'), places).map(settingsHider(['sunshine'])))),
        ).toBe(String(reply('********')));
      }),
      SEEDED,
    );
  });
});
