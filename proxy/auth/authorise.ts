// The step of a request's path for a service whose kind works out its credential.
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { noteRefusal } from '../broker.js';
import type { Reply } from '../http/reply.js';
import type { Outgoing } from '../http/inject.js';
import { Refusal } from '../refusal.js';
import type { Activity } from '../types.js';
import type { OpenCall } from './call.js';
import type { AuthorisedService } from './types.js';

interface Context {
  response: Reply;
  activity: Activity;
  used: Set<string>;
  send: (outgoing: Outgoing, body: Readable | undefined) => Promise<IncomingMessage | undefined>;
}

/** Gives the upstream's response, or nothing if the client has had its answer. */
export async function sendAuthorised(
  call: OpenCall,
  { name, authorise, headerKeys, missing: [key], cures }: AuthorisedService,
  { response, activity, used, send }: Context,
): Promise<IncomingMessage | undefined> {
  if (key !== undefined) throw Refusal.missing(name, key, call.target).mendedBy(cures?.get(key));
  const { answer, withheld, again, keys = headerKeys } = (await authorise?.(call)) ?? {};
  if (withheld) activity.reason = withheld;
  else if (!answer) for (const one of keys) used.add(one);
  if (answer) {
    const length = Buffer.byteLength(answer.body);
    Object.assign(activity, {
      decision: 'answered',
      keys: [],
      status: answer.status,
      bytesReceived: length,
    });
    response.writeHead(answer.status, { 'Content-Type': answer.type, 'Content-Length': length });
    return void response.end(answer.body);
  }
  call.body?.on('error', (error) => {
    if (error instanceof Refusal) noteRefusal(activity, error);
    response.destroy();
  });
  const first = await send(call, call.body);
  if (!first || !again) return first;
  // Nobody else listens to it while it waits.
  first.on('error', () => undefined);
  const mayRepeat = call.rewind();
  const repeats = await again(first, mayRepeat).catch((error: unknown) => {
    first.destroy();
    throw error;
  });
  if (!repeats || !mayRepeat) return first;
  first.destroy();
  const second = await send(call, call.body);
  if (second)
    await again(
      second.on('error', () => undefined),
      false,
    );
  return second;
}
