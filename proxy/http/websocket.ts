import { type IncomingMessage, request as send } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Grant } from '../policy/decide.js';
import { scrubHeaders } from './deliver.js';
import { rewriteMessages } from './frames.js';
import { endToEnd, head, without } from './headers.js';
import type { Reply } from './reply.js';
import type { Outgoing } from './inject.js';
import { LIMITS } from '../limits.js';
import type { Pool } from '../upstream/pool.js';
import { Refusal } from '../refusal.js';
import { jsonEscape } from '../scrub/spellings.js';
import { pass } from '../connection/pass.js';
import { substitutionsIn } from './swap.js';
import type { Activity, Header } from '../types.js';

interface Context {
  pool: Pool;
  activity: Activity;
  used: Set<string>;
  opened: (upstream: Duplex) => void;
}

const UPGRADE: Header[] = [
  ['Connection', 'Upgrade'],
  ['Upgrade', 'websocket'],
];

/**
 * Carries a WebSocket. http-mitm-proxy is not used: it answers 101 before the upstream has, and
 * drops subprotocols. If the upstream refuses, its response is given back to be delivered.
 */
export function upgrade(
  client: Duplex,
  response: Reply,
  outgoing: Outgoing,
  { scrubber, service }: Grant,
  { pool, activity, used, opened }: Context,
): Promise<IncomingMessage | undefined> {
  // Compressed messages could not be read.
  const headers = scrubber
    ? without(outgoing.headers, 'sec-websocket-extensions')
    : outgoing.headers;
  const request = send(pool.optionsFor({ ...outgoing, headers: [...headers, ...UPGRADE] })).end();
  response.once('close', () => request.destroy());

  const swapper = substitutionsIn('websocket', service);
  const swap = (payload: Buffer, isText: boolean) => {
    if (!swapper || !isText) return payload;
    const text = payload.toString('latin1');
    // Socket.IO puts digits before its JSON.
    const escape = /^\d*\s*[{["]/.test(text) ? jsonEscape : String;
    return Buffer.from(swapper.replace(text, used, escape), 'latin1');
  };

  return new Promise((resolve, reject) => {
    request.on('error', reject).once('response', resolve);
    request.once('upgrade', (answer: IncomingMessage, upstream: Duplex, rest: Buffer) => {
      if (scrubber && answer.headers['sec-websocket-extensions']) {
        upstream.destroy();
        const message = 'The server chose a WebSocket extension that was not offered.';
        return reject(new Refusal('unreadable_response', message, outgoing.target));
      }
      activity.status = 101;
      const answered = [...scrubHeaders(endToEnd(answer), scrubber), ...UPGRADE];
      client.write(head('HTTP/1.1 101 Switching Protocols', answered));
      if (rest.length > 0) upstream.unshift(rest);
      const up = swapper && rewriteMessages('client', LIMITS.clientMessageBytes, swap);
      const down =
        scrubber &&
        rewriteMessages('server', LIMITS.serverMessageBytes, (data) => scrubber.bytes(data));
      pass(client, upstream, { activity, as: 'bytesSent' }, up);
      pass(upstream, client, { activity, as: 'bytesReceived' }, down);
      opened(upstream);
      resolve(undefined);
    });
  });
}
