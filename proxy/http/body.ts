import type { IncomingMessage } from 'node:http';
import { Readable, Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { items, without } from './headers.js';
import { fillsForms, formStream } from './form.js';
import type { Reply } from './reply.js';
import type { Outgoing } from './inject.js';
import { LIMITS } from '../limits.js';
import { jsonEscape, percentEncode } from '../scrub/spellings.js';
import { substitutionsIn, type Swapper } from './swap.js';
import type { Service } from '../types.js';

const USUALLY_BODILESS = ['GET', 'HEAD', 'DELETE', 'OPTIONS', 'TRACE'];

/** Gives the body to send, if there is one, and adds the headers that frame it to `outgoing`. */
export async function prepareBody(
  request: IncomingMessage,
  response: Reply,
  outgoing: Outgoing,
  service: Service | undefined,
  used: Set<string>,
): Promise<Readable | undefined> {
  const { 'content-length': length, 'transfer-encoding': coding } = request.headers;
  if (coding === undefined && Number(length ?? 0) === 0) {
    // Left to itself, Node would send an empty chunked body.
    if (length ?? !USUALLY_BODILESS.includes(outgoing.method)) {
      outgoing.headers.push(['Content-Length', '0']);
    }
    return undefined;
  }
  const steps = swapsFor(request, outgoing, service, used);
  if (steps.length === 0) {
    outgoing.headers.push(
      coding ? ['Transfer-Encoding', coding] : ['Content-Length', length ?? ''],
    );
    return request;
  }
  const swapped = steps.reduce<Readable>((stream, step) => stream.pipe(step), request);
  request.once('error', (error) => swapped.destroy(error));
  if (coding !== undefined || Number(length) > LIMITS.bufferedBodyBytes) {
    outgoing.headers.push(['Transfer-Encoding', 'chunked']);
    return swapped.on('error', () => response.destroy());
  }
  // The new length must be known before the upstream can be asked whether to go on.
  if (request.headers.expect) response.writeContinue();
  const whole = await buffer(swapped);
  outgoing.headers = [
    ...without(outgoing.headers, 'expect'),
    ['Content-Length', `${whole.length}`],
  ];
  return Readable.from([whole]);
}

function swapsFor(
  request: IncomingMessage,
  { headers }: Outgoing,
  service: Service | undefined,
  used: Set<string>,
): Transform[] {
  const [swapper, hasFields] = [substitutionsIn('body', service), fillsForms(service)];
  const escape = (swapper ?? hasFields) && escapeFor(request);
  if (!escape) return [];
  // With no type or two, the server might not take it for a form, and then a field could be any text.
  const isTyped = without(headers, 'content-type').length === headers.length - 1;
  return [
    ...(hasFields && isTyped && escape === percentEncode ? [formStream(service, used)] : []),
    ...(swapper ? [swapStream(swapper, escape, used)] : []),
  ];
}

/** How to write a value in this body. Multipart, compressed and gRPC bodies are left alone. */
function escapeFor({ headers }: IncomingMessage): ((value: string) => string) | undefined {
  const type = (headers['content-type'] ?? '').toLowerCase().split(';')[0]?.trim() ?? '';
  const codings = [...items(headers['content-encoding']), ...items(headers['transfer-encoding'])];
  const isFramed = type.startsWith('multipart/') || type.startsWith('application/grpc');
  if (isFramed || codings.some((c) => c !== 'identity' && c !== 'chunked')) {
    return undefined;
  }
  if (type === 'application/x-www-form-urlencoded') return percentEncode;
  if (type.endsWith('json')) return jsonEscape;
  if (/[/+]xml$/.test(type))
    return (value) => value.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
  return String;
}

function swapStream(
  swapper: Swapper,
  escape: (value: string) => string,
  used: Set<string>,
): Transform {
  let held = '';
  const swap = (text: string) => Buffer.from(swapper.replace(text, used, escape), 'latin1');
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const text = held + chunk.toString('latin1');
      const end = swapper.safeEnd(text);
      held = text.slice(end);
      done(null, swap(text.slice(0, end)));
    },
    flush: (done) => done(null, swap(held)),
  });
}
