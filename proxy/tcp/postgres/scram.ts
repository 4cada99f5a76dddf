// The server's side of SCRAM (RFC 5802), for a client that will give its placeholder in no other way.
import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { DatabaseLogin } from '../../types.js';
import { Malformed, terminated } from '../login/bytes.js';
import { chooseLogin } from '../login/choose.js';
import { type Call, LoginRefusal } from '../login/types.js';
import { AUTH, authentication, readAnswer } from './messages.js';

const [SALT, ITERATIONS] = [randomBytes(16), 4096];
const salted = new Map<string, Buffer>();

const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest();
const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest();

function keyOf(placeholder: string, whose: 'Client Key' | 'Server Key'): Buffer {
  const key = salted.get(placeholder) ?? pbkdf2Sync(placeholder, SALT, ITERATIONS, 32, 'sha256');
  salted.set(placeholder, key);
  return hmac(key, whose);
}

/** The channel binding is not checked: nothing stands between the client and us. */
export async function askByScram(call: Call, client: Duplex, user: Buffer): Promise<DatabaseLogin> {
  const mechanisms = [
    ...(client instanceof TLSSocket ? ['SCRAM-SHA-256-PLUS'] : []),
    'SCRAM-SHA-256',
  ];
  client.write(authentication(AUTH.sasl, ...[...mechanisms, ''].map(terminated)));
  const opening = await readAnswer(client);
  opening.terminated();
  opening.bytes(4);
  const [, first, nonce] =
    /^[^,]*,[^,]*,(n=[^,]*,r=([^,]+).*)$/.exec(String(opening.bytes())) ?? [];
  if (!first || !nonce) throw new Malformed();
  const challenge = `r=${nonce}${randomBytes(18).toString('base64')},s=${SALT.toString('base64')},i=${ITERATIONS}`;
  client.write(authentication(AUTH.saslMore, challenge));

  const [, last, proof] = /^(.*),p=([^,]+)$/.exec(String((await readAnswer(client)).bytes())) ?? [];
  if (!last || !proof) throw new Malformed();
  const signed = [first, challenge, last].join();
  const isProved = (placeholder: string) => {
    const key = keyOf(placeholder, 'Client Key');
    const signature = hmac(sha256(key), signed);
    return Buffer.from(proof, 'base64').equals(key.map((byte, at) => byte ^ (signature[at] ?? 0)));
  };
  const login = chooseLogin(call, user, isProved);
  const placeholder = login?.placeholders.find(isProved);
  if (!login || !placeholder)
    throw new LoginRefusal(
      'placeholder_unbound',
      "That is not the placeholder of this user's password.",
    );
  const signature = hmac(keyOf(placeholder, 'Server Key'), signed);
  client.write(authentication(AUTH.saslDone, `v=${signature.toString('base64')}`));
  return login;
}
