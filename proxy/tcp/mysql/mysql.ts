// A MySQL or MariaDB connection from the server's greeting to the end of its login.
import type { DatabaseLogin } from '../../types.js';
import { Malformed } from '../login/bytes.js';
import { chooseLogin, isFor } from '../login/choose.js';
import { scrubberFor, withoutEchoes } from '../login/echo.js';
import { refuse } from '../login/refuse.js';
import type { Call, Session } from '../login/types.js';
import { acceptTls, Wire } from '../login/wire.js';
import {
  asksForTls,
  type Challenge,
  denial,
  formatResponse,
  formatSwitch,
  framing,
  type Greeting,
  headOf,
  KIND,
  NATIVE,
  Packets,
  parseGreeting,
  parseResponse,
  type Response,
} from './packets.js';
import { CACHING, finishLogin, PROOF_TAKEN, proofOf } from './plugins.js';

export async function mysql(call: Call): Promise<Session | undefined> {
  const client = new Packets(call.client);
  const scrubber = scrubberFor(call.logins);
  let greeted = false;
  try {
    const wire = await Wire.open(call);
    const server = new Packets(wire.socket);
    // A server that is full, or has blocked this host, greets with an error.
    let verdict = await server.read();
    if (verdict[0] !== KIND.error) {
      const greeting = parseGreeting(verdict);
      client.write(greeting.shown);
      greeted = true;
      verdict = await logIn({ call, client, server, wire, greeting });
    }
    client.write(scrubber.bytes(verdict));
    const received = withoutEchoes(scrubber, framing());
    return { client: client.stream, upstream: wire.socket, received };
  } catch (error) {
    refuse(call, client.stream, error, (text) => client.frame(denial(text, greeted)));
    return undefined;
  }
}

interface Parties {
  call: Call;
  client: Packets;
  server: Packets;
  wire: Wire;
  greeting: Greeting;
}

async function logIn(parties: Parties): Promise<Buffer> {
  const { call, client, server, wire, greeting } = parties;
  const { response, hasTls } = await readResponse(parties);
  const challenge = { plugin: response.plugin, nonce: greeting.nonce };
  const login = chooseLogin(call, response.user, (placeholder) =>
    Boolean(proofOf(placeholder, challenge)?.equals(response.answer)),
  );
  if (!login) {
    // How a plugin goes on depends on TLS, so both sides must have it or lack it.
    await respond(parties, response, hasTls);
    return relayLogin(parties);
  }
  const own = provable(greeting);
  const withTls = wire.wantsTls(hasTls) && greeting.hasTls;
  if (!withTls) wire.goWithoutTls();
  await respond(parties, withProof(response, login, own), withTls);
  call.used(login);
  const verdict = await finishLogin(server, wire, login, own);
  if (verdict[0] === KIND.ok && response.plugin === CACHING) client.write(PROOF_TAKEN);
  return verdict;
}

const provable = ({ plugin, nonce }: Challenge): Challenge => ({
  plugin: plugin === CACHING ? CACHING : NATIVE,
  nonce,
});

const withProof = (response: Response, { password }: DatabaseLogin, own: Challenge): Response => ({
  ...response,
  plugin: own.plugin,
  answer: proofOf(password, own) ?? Buffer.alloc(0),
});

/** A bound user's client that has proved nothing so far is asked to. */
async function readResponse({ call, client, greeting }: Parties) {
  let packet = await client.read();
  const hasTls = asksForTls(packet);
  if (hasTls) {
    if (!greeting.hasTls) throw new Malformed();
    client.stream = await acceptTls(call);
    packet = await client.read();
  }
  const response = parseResponse(packet);
  const own = provable(greeting);
  const isProof = [NATIVE, CACHING].includes(response.plugin) && response.answer.length > 0;
  const hasNoPassword = response.plugin === own.plugin && !isProof;
  if (isProof || hasNoPassword || !call.logins.some((one) => isFor(one, response.user)))
    return { response, hasTls };
  client.write(formatSwitch(own));
  const answer = await client.read();
  if (answer.length > 32) throw new Malformed();
  return { response: { ...response, plugin: own.plugin, answer }, hasTls };
}

async function respond(
  { server, wire }: Parties,
  response: Response,
  withTls: boolean,
): Promise<void> {
  if (withTls) {
    server.write(headOf(response, true));
    await wire.startTls();
    server.stream = wire.socket;
  }
  server.write(formatResponse(response, withTls));
}

/** The client makes its own login, by whatever plugin. */
async function relayLogin({ client, server }: Parties): Promise<Buffer> {
  for (;;) {
    const packet = await server.read();
    if (packet[0] === KIND.ok || packet[0] === KIND.error) return packet;
    client.write(packet);
    if (!packet.equals(PROOF_TAKEN)) server.write(await client.read());
  }
}
