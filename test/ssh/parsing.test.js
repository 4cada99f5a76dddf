import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serveAgent } from '../../proxy/ssh/filter.ts';
import { keyLine, parseKey } from '../../proxy/ssh/keys.ts';
import { entryName, lookUp, vouchesFor } from '../../proxy/ssh/known-hosts.ts';
import { bindRequest, gitData, loginData, sampleKey, signRequest } from '../../proxy/ssh/sample.ts';
import { messagesOf, strings, uint32 } from '../../proxy/ssh/wire.ts';
import { formatSshTarget, parseSshRemote, parseSshTarget } from '../../src/project/ssh-target.ts';
import { scratch } from '../support/cli.js';
import { mutations, runsOf } from '../support/fuzz.js';
import { certify, hasOpenSsh, keygen, makeKey } from './support.js';

const seeded = (numRuns) => ({ seed: 15, numRuns: runsOf(numRuns) });
const [host, other, { blob: key }] = [sampleKey(), sampleKey(), sampleKey()];
const session = Buffer.alloc(32, 7);
const [bind, login] = [
  bindRequest(host, session),
  signRequest(key, loginData(session, 'git', key)),
];

/** Gives a function from a client's chunks to what reached an ssh-agent that would sign anything. */
async function behindFilter() {
  const [agent, reached] = [join(scratch(), 'agent'), []];
  const server = createServer(async (socket) => {
    for await (const request of messagesOf(socket.on('error', () => {}))) {
      reached.push(request);
      socket.write(strings(Buffer.of(request[0] === 13 ? 14 : 6)));
    }
  });
  await once(server.listen(agent), 'listening');
  onTestFinished(() => void server.close());
  const known = lookUp(`box.test ${keyLine(host.blob)}`, 'box.test', 22);
  const policy = { logins: [{ host: 'box.test', port: 22, user: 'git', known, agent }] };
  return async (...chunks) => {
    const events = [];
    const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
    const served = serveAgent(stream, policy, (event) => events.push(event.reason ?? 'signed'));
    for (const chunk of [...chunks, null]) {
      stream.push(chunk);
      if (chunks.length > 1) await new Promise(setImmediate);
    }
    await served;
    return { events, reached: reached.splice(0) };
  };
}

describe("requests to the sandbox's ssh-agent", () => {
  test('a login is signed only for the session that a named host has signed for', async () => {
    const send = await behindFilter();
    const granted = { events: ['signed'], reached: [bind, login] };
    expect(await send(strings(bind, login))).toEqual(granted);
    expect(await send(...[...strings(bind, login)].map((byte) => Buffer.of(byte)))).toEqual(
      granted,
    );

    const elsewhere = Buffer.alloc(32, 8);
    const data = loginData(session, 'git', key);
    const hostBound = Buffer.concat([
      strings(session),
      Buffer.of(50),
      strings('git', 'ssh-connection', 'publickey-hostbound-v00@openssh.com'),
      Buffer.of(1),
      strings('ssh-ed25519', key, other.blob),
    ]);
    const forged = bindRequest({ blob: host.blob, sign: other.sign }, session);
    for (const [requests, ...events] of [
      [[login], 'ssh_not_bound'],
      [[forged, login], 'ssh_bad_binding', 'ssh_not_bound'],
      [[bindRequest(host, elsewhere), login], 'ssh_bad_binding'],
      [[bindRequest(other, session), login], 'ssh_host_not_named'],
      [
        [bindRequest(other, session), bindRequest(host, elsewhere), login],
        'ssh_bad_binding',
        'ssh_host_not_named',
      ],
      [[bind, signRequest(key, hostBound)], 'ssh_bad_binding'],
      [[bind, signRequest(key, loginData(session, 'root', key))], 'ssh_user_not_named'],
      [[bind, signRequest(key, Buffer.concat([data, Buffer.of(0)]))], 'ssh_other_signing'],
      [[bind, signRequest(key, gitData(session))], 'ssh_git_signing_off'],
      [[Buffer.concat([Buffer.of(27), strings('query')])], 'ssh_other_request'],
    ])
      expect(await send(strings(...requests))).toEqual({ events, reached: [] });
    expect(await send(uint32(2 ** 18 + 1))).toEqual({ events: ['ssh_malformed'], reached: [] });
  });

  test("no damaged or random message gets anything but that login to the user's ssh-agent", async () => {
    const send = await behindFilter();
    const start = loginData(session, 'git', key).subarray(0, -strings('ssh-ed25519', key).length);
    const streams = fc.oneof(
      mutations(bind).map((bytes) => strings(bytes, login)),
      mutations(login).map((bytes) => strings(bind, bytes)),
      mutations(strings(bind, login)),
      fc
        .array(fc.uint8Array({ minLength: 1 }))
        .map((all) => strings(bind, ...all.map(Buffer.from))),
    );
    await fc.assert(
      fc.asyncProperty(streams, async (bytes) => {
        for (const request of (await send(bytes)).reached) {
          if (request[0] === 13) expect(request.includes(start)).toBe(true);
          else expect([bind, Buffer.of(11)]).toContainEqual(request);
        }
      }),
      seeded(1500),
    );
  });
});

describe.skipIf(!hasOpenSsh)('known_hosts', () => {
  test('names the hosts that ssh-keygen finds in it, hashed or not', { tags: 'heavy' }, () => {
    const file = join(scratch(), 'known_hosts');
    const word = fc.string({ unit: fc.constantFrom(...'aB.*?'), minLength: 1, maxLength: 4 });
    const pattern = fc
      .tuple(fc.constantFrom('', '', '!'), word, fc.constantFrom(22, 22, 2222))
      .map(([not, text, port]) => not + entryName(text, port));
    const lines = fc.array(fc.array(pattern, { minLength: 1, maxLength: 3 }), { minLength: 8 });
    const keys = Array.from({ length: 40 }, () => keyLine(sampleKey().blob));
    const theirs = (entry) =>
      `${spawnSync('ssh-keygen', ['-F', entry, '-f', file]).stdout}`.match(/ssh-ed25519 \S+/g);
    const asked = [fc.constantFrom('a', 'ab', 'a.b'), fc.constantFrom(22, 2222), fc.boolean()];
    let found = 0;
    fc.assert(
      fc.property(lines, ...asked, (all, name, port, isHashed) => {
        writeFileSync(file, all.map((one, at) => `${one} ${keys[at]} note\n`).join(''));
        if (isHashed) keygen('-H', '-f', file);
        const ours = lookUp(readFileSync(file, 'utf8'), name, port).keys.map(keyLine);
        expect(ours).toEqual(theirs(entryName(name, port)) ?? theirs(name) ?? []);
        found += ours.length;
      }),
      { seed: 15, numRuns: 60 },
    );
    expect(found).toBeGreaterThan(20);
  });

  test(
    'a certificate counts only for its own host, in its time, from an authority in good standing',
    { tags: 'heavy' },
    () => {
      const [hostKey, authority, stranger] = [makeKey(), makeKey('rsa', '2048'), makeKey()];
      const known = `# a note\r\n\r\n  @cert-authority\t*.test,!bad.test ${authority.line}\r\n`;
      const holds = (flags, { text = known, name = 'box.test', by = authority } = {}) =>
        vouchesFor(
          lookUp(text, name, 2222),
          parseKey(certify(hostKey, by, ...flags.split(' ')).blob),
        );
      const good = '-h -n box.test,bad.test';
      expect([
        holds(good),
        holds('-h -n *.test -V -1h:+1h'),
        holds(good, { text: `box.test ${hostKey.line}`, by: stranger }),
      ]).toEqual([true, true, true]);
      expect([
        holds('-h -n other.test'),
        holds('-h'),
        holds('-n box.test'),
        holds(`${good} -V -2h:-1h`),
        holds(`${good} -V +1h:+2h`),
        holds(`${good} -O critical:unknown`),
        holds(`${good} -t ssh-rsa`),
        holds(good, { by: stranger }),
        holds(good, { name: 'bad.test' }),
        holds(good, { text: `box.test ${authority.line}` }),
        holds(good, { text: `${known}@revoked * ${authority.line}` }),
        holds(good, { text: `${known}@revoked * ${hostKey.line}` }),
      ]).not.toContain(true);

      const { blob } = certify(hostKey, authority, ...good.split(' '));
      const entry = lookUp(known, 'box.test', 22);
      expect(vouchesFor(entry, parseKey(authority.blob))).toBe(false);
      fc.assert(
        fc.property(mutations(blob), (bytes) => {
          const parsed = parseKey(bytes);
          expect(parsed !== undefined && vouchesFor(entry, parsed)).toBe(bytes.equals(blob));
        }),
        seeded(1500),
      );
      fc.assert(
        fc.property(mutations(Buffer.from(`${known}|1|AA==|AA== ${hostKey.line}`)), (bytes) => {
          expect(lookUp(bytes.toString(), 'box.example', 22).authorities).toEqual([]);
        }),
        seeded(500),
      );
    },
  );
});

test('a value of --ssh or a remote never becomes an option or a word for a shell', () => {
  expect(parseSshTarget('me@corp@[::1]:2222')).toEqual({
    user: 'me@corp',
    name: '::1',
    port: 2222,
  });
  expect(parseSshRemote('ssh://git@Box:7999/a/b')).toMatchObject({ prefix: 'ssh://git@Box:7999/' });
  for (const url of ['https://box/a', '../a:b', 'ext::sh', '-oProxyCommand=x:a', 'a;b:c'])
    expect(parseSshRemote(url), url).toBeUndefined();
  fc.assert(
    fc.property(mutations(Buffer.from('deploy@box.example.com:2222')), (bytes) => {
      const target = parseSshTarget(bytes.toString());
      if (!target) return;
      expect(`${target.user ?? 'a'} ${target.name}`).toMatch(/^\w[\w.@+-]* \w[\w.-]*$/);
      expect(parseSshTarget(formatSshTarget(target))).toEqual(target);
    }),
    seeded(1000),
  );
});
