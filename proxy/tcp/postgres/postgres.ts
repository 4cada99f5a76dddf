// A Postgres connection from its first byte to the end of its login.
import type { Duplex } from 'node:stream';
import type { DatabaseLogin } from '../../types.js';
import { Malformed, opensWithTls, take } from '../login/bytes.js';
import { isFor, loginFor } from '../login/choose.js';
import { scrubberFor, withoutEchoes } from '../login/echo.js';
import { refuse } from '../login/refuse.js';
import type { Call, Session } from '../login/types.js';
import { acceptTls, Wire } from '../login/wire.js';
import {
  AUTH,
  authentication,
  fatal,
  framing,
  int32,
  type Message,
  message,
  readAnswer,
  readMessage,
  readOpening,
  REQUEST,
  userOf,
} from './messages.js';
import { askByScram } from './scram.js';
import { kindOf, logIn } from './server.js';

const BY_PASSWORD: (number | undefined)[] = [AUTH.plain, AUTH.md5, AUTH.sasl];

export async function postgres(call: Call): Promise<Session | undefined> {
  const login = new Login(call);
  try {
    return await login.make();
  } catch (error) {
    refuse(call, login.client, error, (text) => fatal('28000', text));
    return undefined;
  }
}

class Login {
  client: Duplex;
  #opened: Promise<Wire> | undefined;

  constructor(private readonly call: Call) {
    this.client = call.client;
  }

  async make(): Promise<Session> {
    const { code, body } = await this.#readOpening();
    const user = code === REQUEST.cancel ? undefined : userOf(body);
    const wire = await this.#open(this.client !== this.call.client);
    // The server's own key for a cancel request has reached the client as it was.
    wire.socket.write(message('', body));
    if (user) await this.#authenticate(wire, user);
    const received = withoutEchoes(scrubberFor(this.call.logins), framing());
    return { client: this.client, upstream: wire.socket, received };
  }

  /** Settles the encryption, and gives the message that follows. */
  async #readOpening(): Promise<{ code: number; body: Buffer }> {
    if (await opensWithTls(this.client)) {
      this.client = await acceptTls(this.call, ['postgresql']);
      return readOpening(this.client);
    }
    for (const asked = new Set<number>(); ;) {
      const opening = await readOpening(this.client);
      const { code } = opening;
      if (code !== REQUEST.tls && code !== REQUEST.gss) return opening;
      if (asked.has(code)) throw new Malformed();
      asked.add(code);
      // A client shows no error that comes before TLS, so a failure waits until it is through.
      const offered =
        code === REQUEST.tls &&
        (await this.#open(true).then(
          ({ encrypted }) => encrypted !== undefined,
          () => true,
        ));
      this.client.write(offered ? 'S' : 'N');
      if (!offered) continue;
      this.client = await acceptTls(this.call, ['postgresql']);
      return readOpening(this.client);
    }
  }

  #open(clientHasTls: boolean): Promise<Wire> {
    return (this.#opened ??= Wire.open(this.call).then(async (wire) => {
      if (!wire.wantsTls(clientHasTls)) return wire;
      wire.socket.write(message('', int32(REQUEST.tls)));
      const answer = (await take(wire.socket, 1)).toString();
      if (answer === 'N') wire.goWithoutTls();
      else if (answer === 'S' && wire.socket.readableLength === 0) await wire.startTls();
      else throw new Malformed();
      return wire;
    }));
  }

  /** A client's own password is used for it too: a proof that it made for our TLS would fail there. */
  async #authenticate(wire: Wire, user: Buffer): Promise<void> {
    let request = await readMessage(wire.socket);
    // The server speaks an older minor version.
    if (request.type === 'v') {
      this.#tell(request);
      request = await readMessage(wire.socket);
    }
    if (!BY_PASSWORD.includes(kindOf(request))) return this.#tell(request);
    const given = await this.#askPassword(user);
    if (typeof given === 'string') return this.#tell(await logIn(wire, request, user, given));
    if (kindOf(request) === AUTH.plain) wire.checkPrivate(given);
    this.call.used(given);
    this.#tell(await logIn(wire, request, user, given.password));
  }

  async #askPassword(user: Buffer): Promise<DatabaseLogin | string> {
    const { call, client } = this;
    if (call.logins.some((one) => one.insistsOnScram && isFor(one, user)))
      return askByScram(call, client, user);
    client.write(authentication(AUTH.plain));
    const password = (await readAnswer(client)).terminated().toString();
    return loginFor(call, user, password) ?? password;
  }

  #tell({ type, body }: Message): void {
    this.client.write(scrubberFor(this.call.logins).bytes(message(type, body)));
  }
}
