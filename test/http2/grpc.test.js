// @grpc/grpc-js at both ends, through the real CLI and a company proxy.
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import grpc from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { bearer, PLACEHOLDER, STARS, startProxy } from '../proxy/support.js';
import { inBothModes } from '../run/modes.js';
import { certificates, SECRET, TOKEN } from '../support/api.js';
import { bundle } from '../support/bundle.js';
import { service } from './grpc-service.js';
import { connect, framed, startCompanyProxy, startHttp2Api } from './support.js';

async function startGrpc() {
  const seen = { tokens: new Set(), cancelled: [], deadlines: {} };
  const tokenOf = ({ metadata }) => {
    const [token] = metadata.get('authorization');
    seen.tokens.add(token);
    return token;
  };
  const trailersOf = (call) => {
    const trailers = new grpc.Metadata();
    trailers.set('echo', tokenOf(call));
    trailers.set('echo-bin', Buffer.from(tokenOf(call)));
    return trailers;
  };
  const server = new grpc.Server();
  server.addService(service, {
    unary: (call, done) => done(null, `${call.request} ${tokenOf(call)}`, trailersOf(call)),
    collect: async (call, done) => {
      let all = '';
      call.on('data', (text) => (all += text)).on('end', () => done(null, all + tokenOf(call)));
    },
    list: (call) => (['first', tokenOf(call), ''].forEach((text) => call.write(text)), call.end()),
    chat: (call) => call.on('data', (text) => call.write(text)).on('end', () => call.end()),
    fail: (call, done) => done({ code: grpc.status.NOT_FOUND, details: `für ${tokenOf(call)}` }),
    hang(call) {
      seen.deadlines[call.request] = Number.isFinite(Number(call.getDeadline()));
      call.on('cancelled', () => seen.cancelled.push(call.request)).write('started');
    },
    denied: (_call, done) => done(null, 'reached'),
  });
  const pair = {
    private_key: Buffer.from(certificates.key),
    cert_chain: Buffer.from(certificates.cert),
  };
  const credentials = grpc.ServerCredentials.createSsl(null, [pair]);
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', credentials);
  onTestFinished(() => server.forceShutdown());
  return { seen, ...(await startCompanyProxy(port)) };
}

inBothModes(({ newUser }) => {
  test(
    'all four kinds of call work, with trailers, deadlines, cancellation and compression',
    { tags: 'heavy' },
    async () => {
      const { seen, proxyPort } = await startGrpc();
      const user = newUser({ HTTPS_PROXY: `http://127.0.0.1:${proxyPort}` });
      await user.set('api-key', TOKEN);
      const services = [bearer('api.example.com', { deny: ['/test.Echo/Denied'] })];
      user.write('../.agent-vault/services.yaml', JSON.stringify({ services }));
      await bundle(join(user.project, 'client.mjs'), "import './test/http2/grpc-client.js';");
      const { stdout, stderr, status } = await user.sh('node client.mjs');
      expect(status, stderr).toBe(0);
      const hidden = `Bearer ${'*'.repeat(TOKEN.length)}`;
      expect(JSON.parse(stdout)).toMatchObject({
        unary: { code: 0, text: `hello ${hidden}`, trailers: { echo: hidden, 'echo-bin': hidden } },
        collect: { code: 0, text: `abc${hidden}` },
        list: ['first', hidden, ''],
        chat: ['one made', 'two m'],
        fail: { code: grpc.status.NOT_FOUND, details: `für ${hidden}` },
        denied: {
          code: grpc.status.PERMISSION_DENIED,
          details: expect.stringMatching(/^agent-vault: The rule .* denies/),
        },
        deadline: grpc.status.DEADLINE_EXCEEDED,
        cancel: grpc.status.CANCELLED,
        compressed: { code: 0, text: `zzzzzzzzz ${hidden}` },
      });
      expect(seen).toEqual({
        tokens: new Set([`Bearer ${TOKEN}`]),
        cancelled: ['deadline', 'cancel'],
        deadlines: { deadline: true, cancel: false },
      });
      const log = await user.log();
      expect(log.map(({ path, decision }) => `${path.slice(11)} ${decision}`).sort()).toEqual(
        ['Unary', 'Unary', 'Collect', 'List', 'Chat', 'Fail', 'Hang', 'Hang']
          .map((name) => `${name} injected`)
          .concat('Denied denied')
          .sort(),
      );
    },
  );
});

// grpc-js's server never compresses, and never misbehaves.
async function callOn(handler, more) {
  const api = await startHttp2Api(handler);
  const proxy = await startProxy({ services: [bearer('localhost', more)] });
  const { fetch } = await connect(proxy, `https://localhost:${api.port}`);
  const headers = { 'content-type': 'application/grpc', 'grpc-accept-encoding': 'zstd,gzip' };
  const body = framed(Buffer.from(PLACEHOLDER));
  return { api, proxy, body, ...(await fetch('/a.B/C', { method: 'POST', headers, body })) };
}

const answering = (coding, bytes) => (_request, response) => {
  response.writeHead(200, { 'content-type': 'application/grpc+proto', 'grpc-encoding': coding });
  response.addTrailers({ 'grpc-status': 0 });
  response.end(bytes);
};

test('a secret is scrubbed from a compressed message', async () => {
  const { api, bytes, trailers } = await callOn(answering('gzip', framed(gzipSync(SECRET), 1)));
  expect(bytes).toEqual(framed(Buffer.from(STARS)));
  expect(trailers['grpc-status']).toBe('0');
  expect(api.seen[0].headers['grpc-accept-encoding']).toBe('gzip');
});

test('a message that cannot be read fails the call, which says why', async () => {
  const { proxy, bytes, trailers } = await callOn(answering('zstd', framed(Buffer.from('?'), 1)));
  expect(bytes).toHaveLength(0);
  expect(trailers['grpc-status']).toBe(`${grpc.status.INTERNAL}`);
  expect(trailers['grpc-message']).toMatch('not in gzip or deflate');
  expect(proxy.log).toMatchObject([{ decision: 'failed', reason: 'unreadable_response' }]);
});

test('an upstream that breaks off makes the call UNAVAILABLE', async () => {
  const { trailers } = await callOn((_request, response) => {
    response.writeHead(200, { 'content-type': 'application/grpc' });
    response.write(framed(Buffer.from('one')), () => response.destroy());
  });
  expect(trailers['grpc-status']).toBe(`${grpc.status.UNAVAILABLE}`);
});

test('a status with no message stays one frame, and no swap breaks the lengths in a request', async () => {
  let received;
  const substitutions = [{ key: 'API_KEY', placeholder: PLACEHOLDER, in: ['body'] }];
  const handler = async (request) => {
    received = Buffer.concat(await request.toArray());
    const head = { 'content-type': 'application/grpc', 'grpc-status': 5 };
    request.stream.respond(head, { endStream: true });
  };
  const { body, headers, isHeadOnly } = await callOn(handler, { substitutions });
  expect([isHeadOnly, headers['grpc-status'], received]).toEqual([true, '5', body]);
});
