// An admitted connection's way to its carrier, and a refused one's to the log.
import type { Duplex } from 'node:stream';
import { type Broker, noteRefusal } from '../broker.js';
import type { CertificateAuthority } from '../connection/ca.js';
import type { Rules } from '../policy/decide.js';
import { formatAuthority } from '../hosts.js';
import { Refusal } from '../refusal.js';
import type { Activity, Endpoint, Upstream } from '../types.js';
import { type Route, routeFor, type Way } from './route.js';

/** A connection whose client knows where it wants to go. */
export interface Arrival extends Way {
  broker: Broker;
  ca: CertificateAuthority;
  client: Duplex;
  dialled: Endpoint;
  /** Says that the connection may now stay silent for as long as it likes. */
  established: () => void;
}

/** The log's `method` for a connection that is not HTTP's. */
const METHOD = 'TCP';

export async function dialFor(arrival: Arrival, { guarded }: Route): Promise<Upstream> {
  const { broker, client, endpoint } = arrival;
  const upstream = await broker.dialer.forTcp(endpoint, guarded);
  const { socket } = upstream;
  // Either side may go on sending after the other has ended.
  socket.allowHalfOpen = true;
  // After a clean end, what is still on its way arrives first.
  const close = () => (client.readableEnded && socket.writableEnded) || socket.destroy();
  if (client.destroyed) socket.destroy();
  else client.once('close', close);
  return upstream;
}

/** Hands a connection to its route's carrier, for as long as the rules keep that route. */
export async function carry(
  arrival: Arrival,
  route: Route,
  connect = () => dialFor(arrival, route),
): Promise<void> {
  const { broker, ca, client, endpoint, dialled } = arrival;
  const { activity, finish } = begin(arrival);
  const essence = JSON.stringify(route);
  const dial = async () => {
    const upstream = await connect();
    const isKept = ({ policy }: Rules) => JSON.stringify(routeFor(policy, arrival)) === essence;
    // The rules may have changed while it was dialled.
    if (isKept(broker.rules())) broker.watch(client, upstream.socket, isKept);
    else for (const socket of [client, upstream.socket]) socket.destroy();
    return upstream;
  };
  activity.decision = 'tunnelled';
  arrival.established();
  try {
    await route.carrier({ broker, ca, client: client.pause(), endpoint, dialled, activity, dial });
  } catch (error) {
    note(arrival, activity, Refusal.from(error, endpoint));
    client.destroy();
  }
  if (client.closed) finish();
  else client.once('close', finish);
}

export function refusalOf({ endpoint: { host, port } }: Pick<Arrival, 'endpoint'>): Refusal {
  const message = `${formatAuthority(host, port)} is not allowed by its port's number.`;
  const target = { host, port, method: METHOD };
  return new Refusal('host_not_allowed', message, target);
}

/** Logs a connection that goes nowhere. */
export function logRefusal(arrival: Pick<Arrival, 'broker' | 'endpoint'>, refusal: Refusal): void {
  const { activity, finish } = begin(arrival);
  note(arrival, activity, refusal);
  finish();
}

function begin({ broker, endpoint: { host, port } }: Pick<Arrival, 'broker' | 'endpoint'>) {
  const line = broker.begin(METHOD);
  Object.assign(line.activity, { host, port });
  return line;
}

function note({ broker }: Pick<Arrival, 'broker'>, activity: Activity, refusal: Refusal): void {
  noteRefusal(activity, refusal);
  activity.status = null;
  const { reason, message, key } = refusal;
  const command =
    refusal.command ?? broker.options.remedy({ reason, message, key, target: activity });
  if (command) activity.command = command;
}
