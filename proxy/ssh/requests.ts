// What a client of an ssh-agent can ask. OpenSSH's PROTOCOL.agent and PROTOCOL.sshsig have the formats.
import { Malformed, MESSAGE, parse, type Reader } from './wire.js';

/** The host's signature over a session's identifier proves which host the session is with. */
export interface Bind {
  kind: 'bind';
  hostKey: Buffer;
  session: Buffer;
  signature: Buffer;
  isForwarded: boolean;
}

/** What a signature would be good for. */
export type Purpose =
  | { kind: 'login'; session: Buffer; user: string; hostKey: Buffer | undefined }
  | { kind: 'git' }
  | { kind: 'other' };

export type Request =
  | Bind
  | { kind: 'sign'; key: Buffer; purpose: Purpose }
  | { kind: 'list' | 'add' | 'remove' | 'lock' | 'other' | 'malformed' };

export const SESSION_BIND = 'session-bind@openssh.com';
export const USERAUTH_REQUEST = 50;
const HOST_BOUND = 'publickey-hostbound-v00@openssh.com';
const SSHSIG = Buffer.from('SSHSIG');
const HASH_BYTES = new Map([
  ['sha256', 32],
  ['sha512', 64],
]);

/** These are told apart only for the log. Keys of smart cards and of protocol 1 have numbers of their own. */
const CHANGES = { add: [7, 17, 20, 24, 25, 26], remove: [8, 9, 18, 19, 21], lock: [22, 23] };

export function parseRequest(bytes: Buffer): Request {
  const [type = 0] = bytes;
  for (const kind of ['add', 'remove', 'lock'] as const)
    if (CHANGES[kind].includes(type)) return { kind };
  const body = bytes.subarray(1);
  const read = (what: (reader: Reader) => Request) => parse(body, what) ?? { kind: 'malformed' };
  if (type === MESSAGE.list) return read(() => ({ kind: 'list' }));
  if (type === MESSAGE.sign) return read(readSign);
  const name = parse(body.subarray(0, 4 + SESSION_BIND.length), (reader) => reader.text());
  return type === MESSAGE.extension && name === SESSION_BIND ? read(readBind) : { kind: 'other' };
}

function readBind(reader: Reader): Bind {
  reader.string();
  return {
    kind: 'bind',
    hostKey: reader.string(),
    session: reader.string(),
    signature: reader.string(),
    isForwarded: reader.byte() !== 0,
  };
}

function readSign(reader: Reader): Request {
  const [key, data] = [reader.string(), reader.string(), reader.uint32()];
  const purpose = parse(data, readLogin) ?? parse(data, readGit) ?? { kind: 'other' };
  return { kind: 'sign', key, purpose };
}

/** RFC 4252, section 7. */
function readLogin(reader: Reader): Purpose {
  const [session, type, user] = [reader.string(), reader.byte(), reader.text()];
  const [service, method, hasSignature] = [reader.text(), reader.text(), reader.byte()];
  // The algorithm, and the key or its certificate.
  reader.string();
  reader.string();
  if (type !== USERAUTH_REQUEST || service !== 'ssh-connection' || hasSignature !== 1)
    throw new Malformed();
  if (method !== 'publickey' && method !== HOST_BOUND) throw new Malformed();
  const hostKey = method === HOST_BOUND ? reader.string() : undefined;
  return { kind: 'login', session, user, hostKey };
}

function readGit(reader: Reader): Purpose {
  const [magic, namespace, reserved] = [reader.take(SSHSIG.length), reader.text(), reader.text()];
  const isHash = HASH_BYTES.get(reader.text()) === reader.string().length;
  if (!magic.equals(SSHSIG) || namespace !== 'git' || reserved || !isHash) throw new Malformed();
  return { kind: 'git' };
}
