// A Redis connection. A client may log in at any point of it, with `AUTH` or `HELLO`.
import { type Duplex, Transform } from 'node:stream';
import type { DatabaseLogin } from '../../types.js';
import { opensWithTls, take } from '../login/bytes.js';
import { loginFor } from '../login/choose.js';
import { scrubberFor, withoutEchoes } from '../login/echo.js';
import { refuse } from '../login/refuse.js';
import type { Call, Session } from '../login/types.js';
import { acceptTls, Wire } from '../login/wire.js';
import { CommandFinder, encode, type Piece } from './commands.js';
import { settingsHider } from './settings.js';

const DEFAULT_USER = Buffer.from('default');
const withHello = new WeakSet<DatabaseLogin>();

export async function redis(call: Call): Promise<Session | undefined> {
  let client: Duplex = call.client;
  const hangUp = (error: unknown) => refuse(call, client, error, (text) => `-ERR ${text}\r\n`);
  try {
    const hasTls = await opensWithTls(client);
    if (hasTls) client = await acceptTls(call);
    const wire = await open(call, hasTls);
    const words = call.logins.filter(({ ordinary }) => ordinary).map(({ password }) => password);
    const received = withoutEchoes(
      scrubberFor(call.logins),
      (chunk) => chunk.at(-1) === 0x0a,
      settingsHider(words),
    );
    const sent = swapping(call, wire, (error) => {
      received.unpipe(client);
      hangUp(error);
    });
    return { client, upstream: wire.socket, sent, received };
  } catch (error) {
    hangUp(error);
    return undefined;
  }
}

/** A Redis port has TLS or has none, and cannot be asked which. */
async function open(call: Call, hasTls: boolean): Promise<Wire> {
  const wire = await Wire.open(call);
  if (hasTls || wire.needsTls) await wire.startTls();
  return wire;
}

function swapping(call: Call, wire: Wire, hangUp: (error: unknown) => void): Transform {
  const finder = new CommandFinder();
  let asked: Promise<boolean> | undefined;
  const knowsHello = () => (asked ??= hasHello(call, wire));
  const bytesOf = async (pieces: Piece[]) => {
    const parts: Buffer[] = [];
    for (const piece of pieces)
      parts.push(Array.isArray(piece) ? encode(await swap(call, wire, piece, knowsHello)) : piece);
    return Buffer.concat(parts);
  };
  return new Transform({
    transform(chunk: Buffer, _, done) {
      const pieces = finder.push(chunk);
      if (pieces.length <= 1 && !Array.isArray(pieces[0])) done(null, pieces[0]);
      // After a refusal nothing more is read.
      else bytesOf(pieces).then((bytes) => done(null, bytes), hangUp);
    },
    flush: (done) => done(null, finder.end()),
  });
}

async function swap(
  call: Call,
  wire: Wire,
  words: Buffer[],
  knowsHello: () => Promise<boolean>,
): Promise<Buffer[]> {
  const at = passwordAt(words);
  if (at === undefined) return words;
  // For `redis://:PASSWORD@HOST`, redis-cli 7.0 sends an empty name, where others send none.
  const named = at === 1 ? undefined : words[at - 1];
  const user = named?.length ? named : DEFAULT_USER;
  const login = loginFor(call, user, String(words[at]));
  if (!login) return words;
  wire.checkPrivate(login);
  if (at > 2 && !(await knowsHello())) return words;
  call.used(login);
  return (named ? words.with(at - 1, user) : words).with(at, Buffer.from(login.password));
}

/** In `AUTH [USER] PASSWORD`, and in `HELLO VERSION` with its options in either order. */
function passwordAt(words: Buffer[]): number | undefined {
  const [name, version = '', ...options] = words.map((word) =>
    word.toString('latin1').toLowerCase(),
  );
  if (name === 'auth')
    return words.length === 2 || words.length === 3 ? words.length - 1 : undefined;
  const at = options[0] === 'setname' ? 2 : 0;
  return /^\d$/.test(version) && options[at] === 'auth' && options.length >= at + 3
    ? at + 4
    : undefined;
}

/** A server before Redis 6 quotes the start of a command that it does not know. */
async function hasHello(call: Call, { encrypted }: Wire): Promise<boolean> {
  if (withHello.has(call.logins[0])) return true;
  const { socket } = await open(call, encrypted !== undefined);
  socket.write(encode([Buffer.from('HELLO'), Buffer.from('2')]));
  // Only a yes is kept: an error may also be that of a server that is full for now.
  if (String(await take(socket, 4).finally(() => socket.destroy())) === '-ERR') return false;
  withHello.add(call.logins[0]);
  return true;
}
