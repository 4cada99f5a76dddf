import { type IncomingMessage, request as send } from 'node:http';
import { Readable } from 'node:stream';
import type { Broker } from '../broker.js';
import { pairs, without } from '../http/headers.js';
import { DEFAULT_PORTS, hostHeader } from '../hosts.js';
import type { Reply } from '../http/reply.js';
import type { Outgoing } from '../http/inject.js';
import { LIMITS } from '../limits.js';
import { failure, Refusal } from '../refusal.js';
import type { Header, Service, Target } from '../types.js';
import type { Answer, Call } from './types.js';
import { pathOf } from '../policy/paths.js';

/** One request in the hands of a kind of credential. It is also what is then sent. */
export class OpenCall implements Call, Outgoing {
  readonly target: Target;
  readonly method: string;
  readonly sent: Header[];
  guarded: boolean;
  url: string;
  headers: Header[];
  fetchesFile = false;
  #whole: Buffer | undefined;

  constructor(
    private readonly broker: Broker,
    readonly service: Service,
    private readonly client: { request: IncomingMessage; response: Reply },
    outgoing: Outgoing,
    public body: Readable | undefined,
  ) {
    this.target = outgoing.target;
    this.method = outgoing.method;
    this.guarded = outgoing.guarded;
    this.url = outgoing.url;
    this.headers = outgoing.headers;
    this.sent = pairs(client.request.rawHeaders);
  }

  whenOver(then: () => void): void {
    const { response } = this.client;
    if (response.destroyed) then();
    else response.once('close', then);
  }

  invite(): void {
    const rest = without(this.headers, 'expect');
    if (rest.length === this.headers.length) return;
    this.client.response.writeContinue();
    this.headers = rest;
  }

  async read(limit: number): Promise<Buffer | undefined> {
    if (!this.body) return Buffer.alloc(0);
    if (this.#whole) return this.#whole.length > limit ? undefined : this.#whole;
    const length = this.headers.find(([name]) => name === 'Content-Length')?.[1];
    if (Number(length) > limit) return undefined;
    this.invite();
    const { chunks, rest } = await readUpTo(this.body, limit);
    this.#whole = rest ? undefined : Buffer.concat(chunks);
    this.body = Readable.from(joined(chunks, rest), { objectMode: false });
    return this.#whole;
  }

  /** Makes the body ready to be sent again, and says whether it could. */
  rewind(): boolean {
    if (this.#whole) this.body = Readable.from([this.#whole]);
    return !this.body || this.#whole !== undefined;
  }

  hide(...values: string[]): void {
    this.broker.memory.hide(this.service.name, values);
  }

  remember<T>(name: string, make: () => T): T {
    return this.broker.memory.remember(name, make);
  }

  ask(url: URL, headers: Header[], body: string): Promise<Answer> {
    return ask(this.broker.pool, url, headers, body);
  }

  seeThrough<T>(work: Promise<T>): Promise<T> {
    return this.broker.memory.seeThrough(work);
  }

  requireAdmission(): void {
    const path = pathOf(this.url);
    this.guarded = this.broker.rules().decide(this.target, this.method, path, false).guarded;
  }

  warn(line: string): void {
    this.broker.options.warn(line);
  }
}

export async function ask(
  pool: Broker['pool'],
  url: URL,
  headers: Header[],
  body: string,
): Promise<Answer> {
  const scheme = url.protocol === 'http:' ? 'http' : 'https';
  const port = Number(url.port || DEFAULT_PORTS[scheme]);
  const target: Target = { scheme, host: url.hostname.replace(/^\[|\]$/g, ''), port };
  const options = pool.optionsFor({
    target,
    guarded: false,
    method: 'POST',
    url: url.pathname + url.search,
    headers: [
      ['Host', hostHeader(target)],
      ...headers,
      ['Content-Length', String(Buffer.byteLength(body))],
      // A connection that is used again may be closing, and such a request cannot be repeated.
      ['Connection', 'close'],
    ],
  });
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const signal = AbortSignal.timeout(LIMITS.ownRequestMs);
      send({ ...options, signal }, resolve)
        .on('error', reject)
        .end(body);
    });
    const { chunks, rest } = await readUpTo(response, LIMITS.bufferedBodyBytes);
    if (rest) response.destroy();
    return {
      status: response.statusCode ?? 0,
      type: response.headers['content-type'] ?? '',
      body: rest ? '' : Buffer.concat(chunks).toString(),
    };
  } catch (error) {
    const isLate = error instanceof Error && error.name === 'AbortError';
    throw Refusal.from(isLate ? failure('ETIMEDOUT') : error, target);
  }
}

type Chunks = AsyncIterableIterator<Buffer>;

async function readUpTo(stream: Readable, limit: number) {
  const source = stream[Symbol.asyncIterator]() as Chunks;
  const chunks: Buffer[] = [];
  for (let size = 0; size <= limit;) {
    const next = await source.next();
    if (next.done) return { chunks, rest: undefined };
    chunks.push(next.value);
    size += next.value.length;
  }
  return { chunks, rest: source };
}

async function* joined(first: Buffer[], rest: Chunks | undefined) {
  yield* first;
  if (rest) yield* rest;
}
