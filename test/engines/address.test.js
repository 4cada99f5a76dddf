// How a remote engine is named, and what is refused before it is called.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { takePulse, withPulse } from '../../firewall/pulse.ts';
import { findEndpoint } from '../../src/sandbox/engine/endpoint.ts';
import { parseAddress } from '../../src/sandbox/remote/address.ts';
import { newUser } from '../support/cli.js';

test.each([
  ['tcp://build.example.com', { kind: 'tcp', host: 'build.example.com', port: 2375 }],
  ['tcp://:2376', { host: 'localhost', port: 2376 }],
  ['tcp://[::1]', { host: '::1', port: 2375 }],
  ['[::1]:2376', { host: '::1', port: 2376 }],
  ['docker:2375/', { host: 'docker', port: 2375 }],
  ['ssh://build', { kind: 'ssh', host: 'build', port: undefined, user: undefined }],
  ['ssh://me%40corp@[::1]:2222', { host: '::1', port: 2222, user: 'me@corp' }],
  ['ssh://build/run/user/1/docker.sock', { socket: '/run/user/1/docker.sock' }],
])('%s is read as the docker CLI reads it', (url, address) => {
  expect(findEndpoint({ DOCKER_HOST: url }).remote.address).toMatchObject(address);
});

test.each(['ssh://me:hunter-two@build', 'ssh://-oProxyCommand=x', 'tcp://a:70000', 'npipe://pipe'])(
  '%s is refused, and not shown',
  async (DOCKER_HOST) => {
    const { status, stderr } = await newUser().cli(['start', 'true'], { env: { DOCKER_HOST } });
    expect([status, stderr]).toEqual([125, expect.stringMatching(/^✗ The engine's address is/)]);
    expect(stderr).not.toContain(DOCKER_HOST.split('//')[1]);
  },
);

test('no address gives ssh a host that it would take for a flag', () => {
  const part = fc.constantFrom('-', 'a', '@', ':', '/', '%', '%2d', '[', ']', '::1', '22', ' ');
  const outcome = (parts) => {
    try {
      return /^[\w:][\w.:-]*$/.test(parseAddress(`ssh://${parts.join('')}`).host);
    } catch ({ code }) {
      return code === 'NO_ENGINE';
    }
  };
  expect(fc.check(fc.property(fc.array(part), outcome), { seed: 1 }).failed).toBe(false);
});

test('TLS is on by DOCKER_TLS, DOCKER_TLS_VERIFY or a context, and only the first or a context skips the check', () => {
  const user = newUser();
  user.write('../.docker/ca.pem', 'usual');
  const context = (name, docker) => {
    const id = createHash('sha256').update(name).digest('hex');
    user.write(
      `../.docker/contexts/meta/${id}/meta.json`,
      JSON.stringify({ Endpoints: { docker } }),
    );
    return id;
  };
  user.write(`../.docker/contexts/tls/${context('own', { Host: 'tcp://a' })}/docker/ca.pem`, 'own');
  context('lax', { Host: 'tcp://a', SkipTLSVerify: true });
  const tls = (env) => findEndpoint({ HOME: user.home, ...env }).remote.address.tls;
  const DOCKER_HOST = 'tcp://a';
  expect(tls({ DOCKER_HOST })).toBeUndefined();
  expect([
    tls({ DOCKER_HOST, DOCKER_TLS: '1' }),
    tls({ DOCKER_HOST, DOCKER_TLS_VERIFY: '1' }),
    tls({ DOCKER_CONTEXT: 'own' }),
    tls({ DOCKER_CONTEXT: 'lax' }),
  ]).toMatchObject([
    { ca: 'usual', rejectUnauthorized: false },
    { ca: 'usual', rejectUnauthorized: true },
    { ca: 'own', rejectUnauthorized: true },
    { rejectUnauthorized: false },
  ]);
});

test.each([['--workspace=mount'], ['--mount', '.:/more'], ['--share-agent-dir']])(
  '%s is refused on a remote engine, with a cure',
  async (...flags) => {
    const args = ['run', '--isolation=container', ...flags, '--', 'true'];
    const env = { DOCKER_HOST: 'ssh://engine.invalid', PATH: '/nonexistent' };
    expect(await newUser().cli(args, { env })).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/needs a mount, and the engine at \S+ is remote\n {2}\w/),
    });
  },
);

test('any bytes pass between the beats of a pulse, however they are split', async () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }));
  const passes = async (all, size) => {
    const [wire, split] = [new PassThrough(), new PassThrough()];
    const host = withPulse(wire, 60_000);
    for (const chunk of all) host.write(chunk);
    host.end();
    const sent = Buffer.concat([Buffer.alloc(4), await buffer(wire), Buffer.alloc(8)]);
    const received = buffer(takePulse(split, 60_000, () => {}));
    for (let at = 0; at < sent.length; at += size) split.write(sent.subarray(at, at + size));
    await once(split.end(), 'end');
    expect(await received).toEqual(Buffer.concat(all));
  };
  await fc.assert(fc.asyncProperty(chunks, fc.integer({ min: 1, max: 9 }), passes), { seed: 1 });
});
