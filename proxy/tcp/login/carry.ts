// Makes a connection's login, and then carries its bytes.
import type { Duplex } from 'node:stream';
import { LIMITS } from '../../limits.js';
import { pass } from '../../connection/pass.js';
import { endOfTurn } from '../../connection/turn.js';
import type { Activity, DatabaseLogin } from '../../types.js';
import type { Carrier } from '../types.js';
import type { Call, Protocol, Session } from './types.js';

const PROTOCOLS: Record<DatabaseLogin['protocol'], () => Promise<Protocol>> = {
  postgres: async () => (await import('../postgres/postgres.js')).postgres,
  redis: async () => (await import('../redis/redis.js')).redis,
  mysql: async () => (await import('../mysql/mysql.js')).mysql,
};

export const carrierOf =
  (logins: Call['logins']): Carrier =>
  ({ broker, ca, client, endpoint, activity, dial }) =>
    carryLogin(
      {
        client,
        endpoint,
        logins,
        dial,
        contextFor: (host) => ca.contextFor(host),
        roots: broker.options.roots,
        used({ key }) {
          activity.decision = 'injected';
          if (!activity.keys.includes(key)) activity.keys.push(key);
        },
        refused({ reason }) {
          activity.decision = reason.startsWith('upstream') ? 'failed' : 'denied';
          activity.reason = reason;
        },
      },
      activity,
    );

export async function carryLogin(call: Call, activity: Activity): Promise<void> {
  const { client, logins } = call;
  const { protocol } = logins[0];
  const opened: Duplex[] = [];
  const dial: Call['dial'] = async () => {
    const upstream = await call.dial();
    opened.push(upstream.socket);
    return upstream;
  };
  const abandon = () => {
    for (const socket of opened) socket.destroy();
  };
  // A Redis client may connect long before it has anything to say.
  const deadline =
    protocol === 'redis'
      ? undefined
      : setTimeout(() => client.destroy(), LIMITS.handshakeMs).unref();
  // Without it the stream would flow between two reads, since the broker listens for its data.
  client.on('readable', () => undefined).once('close', abandon);
  const session = await (await PROTOCOLS[protocol]())({ ...call, dial });
  clearTimeout(deadline);
  if (!session) return abandon();
  client.removeAllListeners('readable').off('close', abandon);
  writeByTurns(session);
  pass(session.client, session.upstream, { activity, as: 'bytesSent' }, session.sent);
  pass(session.upstream, session.client, { activity, as: 'bytesReceived' }, session.received);
}

/** A server that is woken at once takes the processor before the turn's other queries are read. */
function writeByTurns({ client, upstream }: Session): void {
  client.prependListener('data', () => {
    if (upstream.writableCorked > 0) return;
    upstream.cork();
    void endOfTurn().then(() => upstream.uncork());
  });
}
