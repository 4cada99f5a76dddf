// The host's end of the talk with the keeper. Nothing that it says is taken unchecked.
import * as v from 'valibot';
import { Body, type Channel } from '../../../firewall/copy/channel.js';
import { isWellFormed, type Path } from '../../../firewall/copy/names.js';
import { type Print, PRINT } from '../../../firewall/copy/prints.js';
import type { Got, Requests } from '../../../firewall/copy/requests.js';
import { printable } from '../../cli/terminal.js';
import { attempt } from '../../files/disk.js';

/** The keeper could not do what was asked, and can be asked something else. */
export class KeeperError extends Error {}

export const pathSchema = v.pipe(v.string(), v.maxLength(4096), v.check(isWellFormed));
const placeSchema = v.union([v.literal(''), pathSchema]);
const ANSWER = v.object({ value: v.optional(v.unknown()), error: v.optional(v.string()) });
const CHANGES = v.array(v.tuple([pathSchema, v.nullable(v.pipe(v.string(), v.regex(PRINT)))]));
const SEEN = v.object({
  fault: v.optional(v.picklist(['gone', 'crowded'])),
  empty: v.optional(v.boolean()),
  unheard: v.optional(v.boolean()),
  moved: v.array(placeSchema),
  /** At the end: the copy is exactly as it was at rest, with its repositories. */
  untouched: v.optional(v.boolean()),
  outdated: v.optional(v.array(pathSchema)),
  repositories: v.optional(v.array(placeSchema)),
  lookalikes: v.optional(v.array(v.string())),
});
const GOT = v.nullable(
  v.object({
    kind: v.picklist(['f', 'x', 'l']),
    size: v.pipe(v.number(), v.safeInteger(), v.minValue(0)),
    mode: v.pipe(v.number(), v.safeInteger()),
    mtime: v.pipe(v.number(), v.finite()),
  }),
);
const FAILED = v.array(v.tuple([v.string(), v.string()]));
const PATHS_AT_ONCE = 500;

export type Seen = v.InferOutput<typeof SEEN>;
export type Send = (item: unknown) => Promise<void> | undefined;

export class Keeper {
  constructor(readonly channel: Channel) {}

  /** `upload` follows the request. */
  async ask<Op extends keyof Requests, S extends v.GenericSchema = v.UnknownSchema>(
    op: Op,
    request: Requests[Op],
    schema?: S,
    upload?: AsyncIterable<Buffer>,
  ): Promise<v.InferOutput<S>> {
    await this.channel.send({ op, ...request });
    let failure: Error | undefined;
    if (upload) {
      try {
        for await (const chunk of upload) await this.channel.send(chunk);
      } catch (error) {
        failure = error as Error;
      }
      await this.channel.send(null);
    }
    const answer = await new Body(this.channel).trailer();
    if (failure) throw failure;
    return this.#check(schema ?? v.unknown(), this.#valueOf(answer));
  }

  /** Gives `use` the bytes of an answer, which throw at their end if the keeper failed. */
  async download<Op extends keyof Requests, T>(
    op: Op,
    request: Requests[Op],
    use: (bytes: AsyncIterable<Buffer>) => Promise<T>,
  ): Promise<T> {
    await this.channel.send({ op, ...request });
    const body = new Body(this.channel);
    const ensure = async () => void this.#valueOf(await body.trailer());
    try {
      return await use(
        (async function* () {
          yield* body;
          await ensure();
        })(),
      );
    } finally {
      await body.trailer();
    }
  }

  async changes(
    request: Requests['changes'],
    report: (path: Path, print: Print | undefined) => void,
  ): Promise<Seen> {
    await this.channel.send({ op: 'changes', ...request });
    const body = new Body(this.channel);
    try {
      for await (const batch of body) {
        const changes = this.#check(
          CHANGES,
          attempt(() => JSON.parse(batch.toString()) as unknown),
        );
        for (const [path, print] of changes) report(path, print ?? undefined);
      }
    } catch {
      throw this.channel.broken();
    }
    return this.#check(SEEN, this.#valueOf(await body.trailer()));
  }

  /** Sends changes in one stream, and gives the code of each that failed. */
  async put(write: (send: Send) => Promise<void>): Promise<Map<Path, string>> {
    await this.channel.send({ op: 'put' });
    try {
      await write((item) => this.channel.send(item));
    } catch (error) {
      this.channel.close();
      throw error;
    }
    await this.channel.send(null);
    return new Map(this.#check(FAILED, this.#valueOf(await this.channel.next())));
  }

  /** `take` is not called for a path that holds no file or link just now. */
  async get(
    paths: Path[],
    take: (path: Path, got: Got, bytes: AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<void> {
    for (let at = 0; at < paths.length; at += PATHS_AT_ONCE) {
      const some = paths.slice(at, at + PATHS_AT_ONCE);
      await this.channel.send({ op: 'get', paths: some });
      for (const path of some) {
        const got = this.#check(GOT, await this.channel.next());
        if (!got) continue;
        const body = new Body(this.channel);
        await take(path, got, exactly(got.size, body)).catch((error: unknown) => {
          this.channel.close();
          throw error;
        });
        await body.trailer();
      }
      this.#valueOf(await this.channel.next());
    }
  }

  #valueOf(answer: unknown): unknown {
    const { value, error } = this.#check(ANSWER, answer);
    if (error !== undefined) throw new KeeperError(printable(error.slice(0, 200)));
    return value;
  }

  #check<S extends v.GenericSchema>(schema: S, item: unknown): v.InferOutput<S> {
    const result = v.safeParse(schema, item, { abortEarly: true });
    if (result.success) return result.output;
    throw this.channel.broken();
  }
}

async function* exactly(size: number, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let left = size;
  for await (const chunk of bytes) {
    if ((left -= chunk.length) < 0) break;
    yield chunk;
  }
  if (left !== 0) throw Object.assign(new Error('it changed while it was read'), { code: 'STALE' });
}

/** What `get` gives of a file, in one piece. Gives nothing if there is more than `limit`. */
export async function whole(
  { size }: Got,
  bytes: AsyncIterable<Buffer>,
  limit: number,
): Promise<Buffer | undefined> {
  if (size > limit) return undefined;
  const chunks: Buffer[] = [];
  for await (const chunk of bytes) chunks.push(chunk);
  return Buffer.concat(chunks);
}
