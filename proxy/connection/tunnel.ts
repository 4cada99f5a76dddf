import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { TLSSocket } from 'node:tls';
import { type Broker, noteRefusal } from '../broker.js';
import type { CertificateAuthority } from './ca.js';
import type { Passage } from '../policy/decide.js';
import { type Hello, peekHello } from './hello.js';
import { INTERNAL_HOST, parseAuthority } from '../hosts.js';
import { Refusal } from '../refusal.js';
import { pass } from './pass.js';
import { takeIfPlain } from '../tcp/sort.js';
import type { Activity, Endpoint, Target } from '../types.js';

export interface Tunnel {
  broker: Broker;
  ca: CertificateAuthority;
  client: Duplex;
  endpoint: Endpoint;
  /** Whether the client waits for an answer to its CONNECT. */
  asked: boolean;
  /** Whether its TLS hello must not be answered at once. */
  needsPause: boolean;
  /** Hands a connection to the HTTP server. */
  serve: (socket: Duplex, target: Target) => void;
  /** Says that the connection may now stay silent for as long as it likes. */
  established: () => void;
}

const PAUSE_MS = 25;
export const ESTABLISHED = 'HTTP/1.1 200 Connection established\r\n\r\n';

/**
 * Passes a connection on undecrypted, or ends its TLS here. A refused host is decrypted too, since
 * clients show the body of a response, but not the body of a refused CONNECT.
 */
export async function openTunnel(tunnel: Tunnel): Promise<void> {
  const { broker, client, endpoint } = tunnel;
  const { activity, finish } = broker.begin('CONNECT');
  client.once('close', finish);
  let onward: { passage: Passage; upstream: Duplex } | undefined;
  let refusal: Refusal | undefined;
  try {
    const passage = endpoint.host === INTERNAL_HOST ? undefined : broker.rules().passage(endpoint);
    if (passage) activity.reason = broker.rules().whyDisabled(endpoint);
    onward = passage && {
      passage,
      upstream: await broker.dialer.forBytes(endpoint, passage.guarded),
    };
  } catch (error) {
    refusal = Refusal.from(error, endpoint);
    if (tunnel.asked && refusal.reason === 'upstream_failed') {
      noteRefusal(activity, refusal);
      client.end(refusal.toBytes(broker.options.remedy)).resume();
      return;
    }
    // Each request inside will meet the same refusal, and be told.
  }
  if (client.destroyed) {
    onward?.upstream.destroy();
    return finish();
  }
  if (tunnel.asked) client.write(ESTABLISHED);
  if (onward && (await passOn(tunnel, onward.passage, onward.upstream, activity))) return;
  if (tunnel.asked && !onward) {
    const { sandboxed } = broker.options;
    if (await takeIfPlain({ ...tunnel, dialled: endpoint, isForwarded: false, sandboxed })) return;
  }

  const hello = await helloOf(tunnel);
  if (!hello) client.destroy();
  else if (hello.tls) decrypt(tunnel, activity, refusal);
  else tunnel.serve(client, { ...endpoint, scheme: 'http' });
}

/**
 * https-proxy-agent hands Node a socket whose hello has already left, and Node 22.24 fails the request
 * if the answer is there by then. No server is that quick, but we are. Its CONNECT is known by these headers.
 */
export function needsPause({ rawHeaders, headers }: IncomingMessage): boolean {
  return !headers['user-agent'] && rawHeaders.some((name) => /^(Proxy-)?Connection$/.test(name));
}

async function helloOf({ client, needsPause }: Tunnel): Promise<Hello | undefined> {
  const hello = await peekHello(client);
  if (hello?.tls && needsPause) await sleep(PAUSE_MS);
  return client.destroyed ? undefined : hello;
}

/** Gives false if the client speaks plain HTTP, whose requests must be checked one by one. */
async function passOn(
  tunnel: Tunnel,
  passage: Passage,
  upstream: Duplex,
  activity: Activity,
): Promise<boolean> {
  const { broker, client, endpoint, established } = tunnel;
  const note = () =>
    Object.assign(activity, { host: endpoint.host, port: endpoint.port, decision: 'tunnelled' });
  const receive = () => pass(upstream, client, { activity, as: 'bytesReceived' });
  // In some protocols the server speaks first.
  if (passage.anyProtocol) {
    note();
    established();
    receive();
  }
  const hello = await helloOf(tunnel);
  if (!hello || !(hello.tls ? namesHost(hello, endpoint, passage) : passage.anyProtocol)) {
    upstream.destroy();
    if (hello?.tls === false) return false;
    if (hello) noteRefusal(activity, new Refusal('host_mismatch', '', endpoint));
    client.destroy();
    return true;
  }
  if (!passage.anyProtocol) {
    note();
    established();
    receive();
  }
  const same = JSON.stringify(passage);
  pass(client, upstream, { activity, as: 'bytesSent' });
  broker.watch(client, upstream, (rules) => JSON.stringify(rules.passage(endpoint)) === same);
  return true;
}

function namesHost({ name }: Hello & { tls: true }, { host }: Endpoint, passage: Passage): boolean {
  if (name === undefined) return passage.anyProtocol || isIP(host) !== 0;
  return name === host || parseAuthority(name)?.host === host;
}

/** The refusal that every request to the endpoint would meet, whatever its path. */
function refusalOfHost({ broker, endpoint }: Tunnel): Refusal | undefined {
  try {
    if (endpoint.host !== INTERNAL_HOST)
      broker.rules().decide({ ...endpoint, scheme: 'https' }, 'GET', '/');
  } catch (error) {
    if (error instanceof Refusal && error.reason === 'host_not_allowed') return error;
  }
  return undefined;
}

function decrypt(tunnel: Tunnel, activity: Activity, met: Refusal | undefined): void {
  const { ca, client, endpoint, serve } = tunnel;
  const socket = new TLSSocket(client, {
    isServer: true,
    secureContext: ca.contextFor(endpoint.host),
    ALPNProtocols: ['h2', 'http/1.1'],
  });
  // Until the handshake is done, this is what the log will say. Some clients send an alert when
  // they do not trust the certificate, and others just hang up.
  Object.assign(activity, {
    host: endpoint.host,
    port: endpoint.port,
    decision: 'failed',
    reason: 'ca_rejected',
  });
  // Trust would not have helped then, and allowing the host does without it.
  const refusal = met?.status === 403 ? met : refusalOfHost(tunnel);
  if (refusal) noteRefusal(activity, refusal);
  socket.on('error', ({ code = '' }: NodeJS.ErrnoException) => {
    if (!refusal && !/UNKNOWN_CA|CERTIFICATE|ECONNRESET|EPIPE|EOF|BAD_RECORD_MAC/.test(code))
      activity.reason = 'tls_failed';
    socket.destroy();
  });
  const hangUp = () => socket.destroy();
  socket.once('end', hangUp).once('close', () => client.destroy());
  socket.once('secure', () => {
    activity.host = '';
    serve(socket.off('end', hangUp), { ...endpoint, scheme: 'https' });
  });
}
