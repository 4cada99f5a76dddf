// Tells a plain TCP connection from HTTP and TLS, which are decided by the names inside them.
import type { Duplex } from 'node:stream';
import { fetchSecrets } from '../auth/fetched.js';
import type { Broker } from '../broker.js';
import { formatAuthority, INTERNAL_HOST, isLoopback } from '../hosts.js';
import { Refusal } from '../refusal.js';
import type { DatabaseLogin, Endpoint, Upstream } from '../types.js';
import { type Arrival, carry, dialFor, logRefusal, refusalOf } from './carry.js';
import { type Opening, Peek } from './opening.js';
import { type Route, routeFor } from './route.js';

/** After this long without a byte, the server is dialled, in case it speaks first. */
const GRACE_MS = 20;
/** And after this long, a client whose connection cannot be carried is taken to be no HTTP client. */
const SILENCE_MS = 2000;
/** Those of databases, queues and the like. Any other port of localhost is more likely the agent's own server, not up yet. */
const SERVER_PORTS = new Set([
  1433, 1521, 3306, 4566, 5432, 5433, 5672, 6379, 9092, 9200, 11211, 11434, 27017, 54322,
]);

/** Carries or refuses a connection, or gives false, with its bytes unread, if it is HTTP or TLS. */
export async function takeIfPlain(arrival: Arrival): Promise<boolean> {
  if (arrival.endpoint.host === INTERNAL_HOST) return false;
  let route = routeNow(arrival);
  if (route.logins) {
    if (!(await hasPasswords(arrival, route.logins))) return true;
    route = routeNow(arrival);
  }
  if (route.admits === 'unread') return carry(arrival, route).then(() => true);

  const peek = new Peek(arrival.client, route.isWeb || route.isKeyed);
  let early: Promise<Upstream> | undefined;
  let timer: NodeJS.Timeout | undefined;
  const stopSoon = () => (timer = setTimeout(() => peek.stop(), SILENCE_MS).unref());
  if (route.admits === 'any')
    timer = setTimeout(() => {
      early = dialFor(arrival, route);
      early.then(({ socket }) => {
        arrival.established();
        socket.once('readable', () => peek.stop()).once('close', () => peek.stop());
      }, stopSoon);
    }, GRACE_MS);
  else if (!route.isWeb) stopSoon();
  const opening = await peek.opening;
  clearTimeout(timer);

  if (opening === 'web') {
    early?.then(
      ({ socket }) => socket.destroy(),
      () => undefined,
    );
    return false;
  }
  const admitting = isAdmitted(route, opening) ? route : await appeal(arrival, route, opening);
  if (!admitting) return turnAway(arrival, route, opening);
  await carry(arrival, admitting, async () => {
    const upstream = await (early ?? dialFor(arrival, admitting));
    upstream.socket.removeAllListeners('readable');
    if (peek.unsent) upstream.socket.write(peek.unsent);
    return upstream;
  });
  return true;
}

/** For a connection that the gate has refused by itself: no bare address was admitted, or nothing listens on localhost. */
export function noteTurnedAway(broker: Broker, endpoint: Endpoint): void {
  if (isLoopback(endpoint.host)) {
    const { port } = endpoint;
    if (!SERVER_PORTS.has(port)) return;
    const own = { host: 'localhost', port };
    const refusal = new Refusal('port_not_forwarded', 'It is not forwarded.', own);
    return logRefusal(
      { broker, endpoint: own },
      refusal.mendedBy(`agent-vault start --forward ${port}`),
    );
  }
  const refusal = refusalOf({ endpoint }).mendedBy(sshCure({ broker, endpoint }, 'silent'));
  logRefusal({ broker, endpoint }, refusal);
  void broker.options.appeal?.(refusal);
}

/** Renews those that have expired, or else turns the connection away. */
async function hasPasswords(arrival: Arrival, logins: DatabaseLogin[]): Promise<boolean> {
  const keys = () => logins.flatMap(({ source }) => source ?? []);
  try {
    const fetching = fetchSecrets(arrival.broker.rules().policy, keys, arrival.endpoint);
    // A person may take longer to unlock than a silent connection is given.
    if (fetching) arrival.established();
    await fetching;
    return true;
  } catch (error) {
    logRefusal(arrival, Refusal.from(error, arrival.endpoint));
    arrival.client.destroy();
    return false;
  }
}

/** While the rules cannot be read, nothing is admitted, and HTTP is told why. */
function routeNow(arrival: Arrival): Route {
  try {
    return routeFor(arrival.broker.rules().policy, arrival);
  } catch {
    const none = { services: [], bindings: [], allowed: [], summary: undefined };
    return routeFor({ ...none, egress: 'strict' }, { ...arrival, isForwarded: false });
  }
}

const isAdmitted = ({ admits }: Route, opening: Opening | 'silent') =>
  admits === 'any' || admits === 'unread' || admits === opening;

/** Whether allowing the port by its number would admit the connection. */
const isMendable = ({ isWeb }: Route, opening: Opening | 'silent') => !isWeb || opening === 'ssh';

/** Waits while the user is asked, and gives the route if it then admits the connection. */
async function appeal(
  arrival: Arrival,
  route: Route,
  opening: Opening | 'silent',
): Promise<Route | undefined> {
  if (!isMendable(route, opening)) return undefined;
  const answered = arrival.broker.options.appeal?.(
    refusalOf(arrival).mendedBy(sshCure(arrival, opening)),
  );
  if (!answered) return undefined;
  arrival.established();
  await Promise.race([answered, closeOf(arrival.client)]);
  const now = routeNow(arrival);
  return isAdmitted(now, opening) ? now : undefined;
}

/** On a web port, the HTTP server says what is wrong with the bytes. */
function turnAway(arrival: Arrival, route: Route, opening: Opening | 'silent'): boolean {
  const { broker, client, endpoint } = arrival;
  try {
    const rules = broker.rules();
    if (isMendable(route, opening)) throw refusalOf(arrival).mendedBy(sshCure(arrival, opening));
    // A browser opens connections that it may never use.
    if (opening === 'silent') rules.decide({ ...endpoint, scheme: 'https' }, 'GET', '/');
    else {
      const message = `${formatAuthority(endpoint.host, endpoint.port)} takes only HTTP, TLS and SSH.`;
      throw new Refusal('protocol_not_allowed', message, endpoint);
    }
  } catch (error) {
    const refusal = Refusal.from(error, endpoint);
    if (!/^(path|method|registry)_/.test(refusal.reason)) logRefusal(arrival, refusal);
  }
  if (opening === 'other' && route.isWeb && !client.readableEnded) return false;
  client.destroy();
  return true;
}

/**
 * A sandbox has no key and knows no host's, so to allow the port would only lead to the next error.
 * A bare address is refused before the client has spoken, so there only the port tells.
 */
function sshCure(
  { broker, endpoint: { host, port } }: Pick<Arrival, 'broker' | 'endpoint'>,
  opening: Opening | 'silent',
) {
  const isSsh = opening === 'ssh' || (opening === 'silent' && port === 22);
  if (!isSsh || !broker.options.sandboxed) return undefined;
  return `agent-vault start --ssh ${formatAuthority(host, port === 22 ? undefined : port)}`;
}

const closeOf = (client: Duplex) =>
  new Promise((resolve) => (client.destroyed ? resolve(undefined) : client.once('close', resolve)));
