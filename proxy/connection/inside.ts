// A request for a server of the sandbox's own. Once the policy names localhost, clients send every port
// of it to the proxy. These go back as they came: past no rule, with no credential, and in no pool, where
// a later request with one could find the connection.
import { type IncomingMessage, request as send, type ServerResponse } from 'node:http';
import { type Duplex, pipeline } from 'node:stream';
import { flatten, pairs, without } from '../http/headers.js';
import { admit } from '../policy/admit.js';
import type { ProxyOptions } from '../types.js';

/** Gives nothing at once for any other request, and else whether such a server has taken it. */
export function sendInside(
  { dialInside }: ProxyOptions,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> | undefined {
  let admitted;
  try {
    admitted = dialInside && admit(request, { kind: 'proxy' });
  } catch {
    // The usual path says what is wrong with it.
  }
  if (admitted?.target.scheme !== 'http') return undefined;
  const path = admitted.url;
  return dialInside?.(admitted.target)?.then((own) => {
    if (!own) return false;
    try {
      relay(own, path, request, response);
    } catch {
      for (const end of [own, response]) end.destroy();
    }
    return true;
  });
}

function relay(own: Duplex, path: string, request: IncomingMessage, response: ServerResponse) {
  if (response.destroyed) return void own.destroy();
  const passed = (raw: string[]) =>
    flatten(without(pairs(raw), 'connection', 'keep-alive', 'proxy-connection'));
  const outgoing = send({
    createConnection: () => own,
    method: request.method,
    path,
    headers: [...passed(request.rawHeaders), 'Connection', 'close'],
  });
  const breakOff = () => void response.destroy();
  response.once('close', () => own.destroy());
  outgoing.on('error', breakOff).on('continue', () => response.writeContinue());
  outgoing.on('response', (answer) => {
    try {
      response.writeHead(answer.statusCode ?? 502, passed(answer.rawHeaders)).flushHeaders();
      pipeline(answer, response, () => undefined);
    } catch {
      breakOff();
    }
  });
  request.pipe(outgoing);
}
