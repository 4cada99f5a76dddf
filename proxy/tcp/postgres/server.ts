// Our side of the login at the real server.
import sasl from 'pg/lib/crypto/sasl.js';
import utils from 'pg/lib/crypto/utils.js';
import { Fields, Malformed, terminated } from '../login/bytes.js';
import { LoginRefusal } from '../login/types.js';
import type { Wire } from '../login/wire.js';
import { AUTH, int32, type Message, message, readMessage } from './messages.js';

/** What kind of authentication a message asks for, if it asks for any. */
export const kindOf = ({ type, body }: Message): number | undefined =>
  type === 'R' ? new Fields(body).bytes(4).readInt32BE() : undefined;

/** Answers the server's request. Gives its verdict: that the login is made, or an error. */
export async function logIn(
  wire: Wire,
  request: Message,
  user: Buffer,
  password: string,
): Promise<Message> {
  const [kind, data] = [kindOf(request), request.body.subarray(4)];
  const verdict =
    kind === AUTH.sasl
      ? await scram(wire, data, password)
      : await answer(
          wire,
          terminated(
            kind === AUTH.md5
              ? await utils.postgresMd5PasswordHash(user.toString(), password, data)
              : password,
          ),
        );
  if (verdict.type !== 'E' && kindOf(verdict) !== AUTH.ok) throw new Malformed();
  return verdict;
}

async function answer({ socket }: Wire, ...parts: (Buffer | string)[]): Promise<Message> {
  socket.write(message('p', ...parts));
  return readMessage(socket);
}

async function scram(wire: Wire, offer: Buffer, password: string): Promise<Message> {
  const { encrypted } = wire;
  try {
    const session = sasl.startSession(offer.toString().split('\0'), encrypted);
    const first = Buffer.from(session.response);
    const challenge = await answer(wire, terminated(session.mechanism), int32(first.length), first);
    if (challenge.type === 'E') return challenge;
    await sasl.continueSession(session, password, dataOf(challenge, AUTH.saslMore), encrypted);
    const proof = await answer(wire, session.response);
    if (proof.type === 'E') return proof;
    sasl.finalizeSession(session, dataOf(proof, AUTH.saslDone));
  } catch (error) {
    if (!(error instanceof Error) || 'code' in error) throw error;
    throw new LoginRefusal(
      'login_unsupported',
      'The server offers no SCRAM-SHA-256 that we can use, or did not prove that it knows the password.',
    );
  }
  return readMessage(wire.socket);
}

function dataOf(reply: Message, kind: number): string {
  if (kindOf(reply) !== kind) throw new Malformed();
  return reply.body.subarray(4).toString();
}
