import type { IncomingMessage } from 'node:http';
import { pipeline, type Readable, Transform } from 'node:stream';
import { ballastFor } from '../ballast.js';
import { CODINGS } from '../scrub/codings.js';
import { endToEnd, flatten, items, pairs } from './headers.js';
import type { Reply } from './reply.js';
import { MessageScrubber } from '../http2/grpc-messages.js';
import { isGrpc, scrubMetadata } from '../http2/grpc.js';
import { LIMITS } from '../limits.js';
import { Refusal } from '../refusal.js';
import type { Scrubber, StreamScrubber } from '../scrub/scrubber.js';
import type { Activity, Header, Target } from '../types.js';

const EMPTY = Buffer.alloc(0);

interface Delivery {
  target: Target;
  scrubber: Scrubber | undefined;
  fetchesFile?: boolean | undefined;
}

/** Passes the upstream's response to the client, with the scrubber's secrets overwritten. */
export function deliver(
  upstream: IncomingMessage,
  response: Reply,
  { target, scrubber, fetchesFile }: Delivery,
  activity: Activity,
): void {
  const status = upstream.statusCode ?? 502;
  const length = upstream.headers['content-length'];
  const bodiless = activity.method === 'HEAD' || status === 204 || status === 304 || length === '0';
  // Compressed anew, a stored file would no longer match its checksum.
  const isFile = fetchesFile && status < 300 && upstream.headers.etag !== undefined;
  const recoded = scrubber && !bodiless && !isFile ? recode(upstream, scrubber, target) : undefined;
  const hasMessages = scrubber && !isFile && isGrpc(upstream.headers['content-type']);
  const scrubFields = (fields: Header[]) =>
    scrubHeaders(
      hasMessages ? fields.map((one) => scrubMetadata(one, scrubber)) : fields,
      scrubber,
    );
  const headers = scrubFields(endToEnd(upstream));
  const framing = upstream.headers['transfer-encoding'];
  if (framing && !/^chunked$/i.test(framing)) headers.push(['Transfer-Encoding', framing]);
  // This goes last: after it, Node garbles a Content-Disposition that is not ASCII.
  if (length !== undefined && !recoded && !hasMessages) headers.push(['Content-Length', length]);
  response.sendDate = false;
  const phrase = upstream.statusMessage ?? '';
  response.writeHead(status, scrubber?.text(phrase) ?? phrase, flatten(headers));

  const body = recoded ?? upstream;
  const scrubbing = hasMessages
    ? new MessageScrubber(scrubber, String(upstream.headers['grpc-encoding']))
    : recoded
      ? undefined
      : scrubber?.stream();
  let isBroken = false;
  const broken = (error: unknown) => {
    if (response.destroyed || isBroken) return;
    isBroken = true;
    activity.decision = 'failed';
    const isUnreadable = upstream.complete || error instanceof Refusal;
    activity.reason = isUnreadable ? 'unreadable_response' : 'upstream_failed';
    // Ending it would tell the client that it has the whole body.
    if (response.breakOff) response.breakOff(Refusal.from(error, target));
    else response.destroy();
    body.destroy();
  };
  // The head goes out with the first of the body if that is here, and alone if not.
  if (recoded || !(upstream.complete || upstream.readableLength > 0)) response.write(EMPTY);
  body.on('data', (chunk: Buffer) => {
    if (isBroken) return;
    ballastFor((activity.bytesReceived += chunk.length));
    try {
      const isFull = !response.write(scrubbing?.push(chunk) ?? chunk);
      if (isFull && response.writableLength >= LIMITS.unsentBytes) body.pause();
    } catch (error) {
      broken(error);
    }
  });
  response.on('drain', () => body.resume());
  body.once('end', () => {
    if (isBroken) return;
    try {
      const rest = scrubbing?.end();
      const { rawTrailers } = upstream;
      if (rawTrailers.length > 0) response.addTrailers(scrubFields(pairs(rawTrailers)));
      response.end(rest?.length ? rest : undefined);
    } catch (error) {
      broken(error);
    }
  });
  body.on('error', broken).resume();
  if (body.errored) broken(body.errored);
}

export function scrubHeaders(headers: Header[], scrubber: Scrubber | undefined): Header[] {
  if (!scrubber) return headers;
  // One search over all of them nearly always shows that there is nothing to do.
  const all = flatten(headers).join('\n');
  if (scrubber.text(all) === all) return headers;
  return headers.map(([name, value]) => [scrubber.text(name), scrubber.text(value)]);
}

/** A compressed body, scrubbed and compressed again. Gives nothing for a plain one. */
function recode(
  upstream: IncomingMessage,
  scrubber: Scrubber,
  target: Target,
): Readable | undefined {
  const names = items(upstream.headers['content-encoding']).filter((name) => name !== 'identity');
  const codings = names.flatMap((name) => CODINGS.get(name) ?? []);
  if (
    codings.length < names.length ||
    codings.length > LIMITS.contentCodings ||
    (codings.length > 0 &&
      (upstream.statusCode === 206 || isGrpc(upstream.headers['content-type']))) ||
    items(upstream.headers['transfer-encoding']).some((name) => name !== 'chunked')
  ) {
    const message = `${target.host} answered in an encoding that cannot be checked for secrets. Ask it for "Accept-Encoding: identity".`;
    throw new Refusal('unreadable_response', message, target);
  }
  if (codings.length === 0) return undefined;
  const encoders = codings.map(({ encode }) => encode());
  const decoders = codings.map(({ decode }) => decode()).reverse();
  // The last stream is destroyed with any error, and the caller listens to that.
  pipeline([upstream, ...decoders, transformOf(scrubber.stream()), ...encoders], () => undefined);
  return encoders.at(-1);
}

function transformOf(scrubbing: StreamScrubber): Transform {
  return new Transform({
    transform: (chunk: Buffer, _encoding, done) => done(null, scrubbing.push(chunk)),
    flush: (done) => done(null, scrubbing.end()),
  });
}
