// A placeholder that goes to a host which it is not bound to. The API would only say that the key is wrong.
import type { IncomingMessage } from 'node:http';
import type { Broker } from '../broker.js';
import type { Grant } from './decide.js';
import { isPush } from '../http/git.js';
import { pairs } from '../http/headers.js';
import { httpStatusOf } from '../http2/grpc.js';
import { CREDENTIAL_HEADER, type Outgoing } from '../http/inject.js';
import { Refusal } from '../refusal.js';
import type { Activity, Carried, Header } from '../types.js';

const PLACEHOLDER = /__agent-vault\.[A-Za-z\d.-]{1,200}__|__agent_vault(?:_[a-z\d]{1,64}){1,32}__/g;
const MOST = 8;

function carriedIn(url: string, headers: Header[]): Carried[] {
  const decoded = (value: string) =>
    value.replace(/^basic +(.+)$/i, (_, code: string) => Buffer.from(code, 'base64').toString());
  const sent = headers.filter(([name]) => CREDENTIAL_HEADER.test(name));
  const found = (text: string, place: Carried['in']) =>
    (text.match(PLACEHOLDER) ?? []).map((placeholder) => ({ placeholder, in: place }));
  return [
    ...sent.flatMap(([, value]) => found(decoded(value), 'header')),
    ...found(url, 'url'),
  ].slice(0, MOST);
}

/** For a request that the rules have refused. It waits while the user is asked, and is then judged again. */
export async function appeal(
  broker: Broker,
  request: IncomingMessage,
  error: unknown,
  decide: () => Grant,
): Promise<Grant> {
  const explained = (refusal: unknown) =>
    refusal instanceof Refusal
      ? Object.assign(refusal, {
          carried: carriedIn(request.url ?? '', pairs(request.rawHeaders)),
          needsLogin: isPush(request),
        })
      : refusal;
  const first = explained(error);
  const answered = first instanceof Refusal && broker.options.appeal?.(first);
  if (!answered) throw first;
  await answered;
  try {
    return decide();
  } catch (again) {
    throw explained(again);
  }
}

/** A project's own key that nobody has set up. Some APIs, as Slack's, turn a key down with status 200. */
const isNotSetUp = ([, value]: Header) => value.includes('__agent-vault.UNVAULTED.');

/** Looks at a request that the upstream may have turned down. A 401 is answered in its place, with the cure. */
export function explainRejection(
  broker: Broker,
  { target, url, headers }: Outgoing,
  answer: IncomingMessage,
  activity: Activity,
): void {
  if (httpStatusOf(answer) < 400 && !headers.some(isNotSetUp)) return;
  const carried = carriedIn(url, headers);
  if (carried.length === 0) return;
  const message = `${target.host} was sent a placeholder that is not bound to it, and answered 401.`;
  const refusal = Object.assign(new Refusal('placeholder_unbound', message, target), { carried });
  const command = broker.options.binder?.(refusal);
  if (command === undefined) return;
  activity.command = command;
  if (httpStatusOf(answer) !== 401) return;
  answer.destroy();
  throw refusal;
}
