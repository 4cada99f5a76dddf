// Our side of the login at the real server. mysql2 has these too, but only for its own connections.
import { createHash, publicEncrypt } from 'node:crypto';
import type { DatabaseLogin } from '../../types.js';
import { Malformed, terminated } from '../login/bytes.js';
import { LoginRefusal } from '../login/types.js';
import type { Wire } from '../login/wire.js';
import { type Challenge, KIND, NATIVE, type Packets, parseSwitch } from './packets.js';

export const CACHING = 'caching_sha2_password';
/** What that plugin says to a proof: it will do, or the server has yet to see the password itself. */
export const [PROOF_TAKEN, PASSWORD_NEEDED] = [Buffer.of(KIND.more, 3), Buffer.of(KIND.more, 4)];
const KEY_REQUEST: Record<string, number | undefined> = { [CACHING]: 2, sha256_password: 1 };

const hash = (name: string, ...parts: Buffer[]) =>
  createHash(name).update(Buffer.concat(parts)).digest();
const xor = (bytes: Buffer, pad: Buffer) =>
  Buffer.from(bytes.map((byte, at) => byte ^ (pad[at % pad.length] ?? 0)));

/** What shows that one has the password, if the plugin has such a thing. */
export function proofOf(password: string, { plugin, nonce }: Challenge): Buffer | undefined {
  if (plugin !== NATIVE && plugin !== CACHING) return undefined;
  const name = plugin === NATIVE ? 'sha1' : 'sha256';
  const once = hash(name, Buffer.from(password));
  const twice = hash(name, once);
  return xor(once, plugin === NATIVE ? hash(name, nonce, twice) : hash(name, twice, nonce));
}

/** Goes on from a proof that has been sent for `first`. Gives the server's verdict. */
export async function finishLogin(
  server: Packets,
  wire: Wire,
  login: DatabaseLogin,
  first: Challenge,
): Promise<Buffer> {
  let [challenge, packet] = [first, await server.read()];
  const sendPassword = async () => {
    // A key that the server hands out proves nothing of who it is.
    wire.checkPrivate(login);
    const [password, request] = [terminated(login.password), KEY_REQUEST[challenge.plugin]];
    if (wire.encrypted || request === undefined) server.write(password);
    else {
      server.write(Buffer.of(request));
      const key = await server.read();
      if (key[0] !== KIND.more) return key;
      server.write(publicEncrypt(key.subarray(1), xor(password, challenge.nonce)));
    }
    return server.read();
  };
  if (packet[0] === KIND.switch) {
    challenge = parseSwitch(packet);
    const proof = proofOf(login.password, challenge);
    if (proof) server.write(proof);
    else if (!['sha256_password', 'mysql_clear_password'].includes(challenge.plugin))
      throw unsupported(challenge);
    packet = await (proof ? server.read() : sendPassword());
  }
  if (packet.equals(PROOF_TAKEN)) packet = await server.read();
  else if (packet.equals(PASSWORD_NEEDED) && challenge.plugin === CACHING)
    packet = await sendPassword();
  if (packet[0] !== KIND.ok && packet[0] !== KIND.error) throw new Malformed();
  return packet;
}

const unsupported = ({ plugin }: Challenge) =>
  new LoginRefusal(
    'login_unsupported',
    `The server wants a login by ${/^\w{1,40}$/.test(plugin) ? plugin : 'a plugin'}, which we cannot make. The user can give the account ${NATIVE} or ${CACHING}, or show you its password with --reveal.`,
  );
