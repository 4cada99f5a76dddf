// A sandbox's ports, as the rest of a run meets them. It is there before the sandbox is.
import type { Duplex } from 'node:stream';
import type { Link } from '../../../firewall/link.js';
import type { Endpoint, Upstream } from '../../../proxy/types.js';
import type { FerryHome } from '../../sandbox/link/ferry.js';
import type { Neighbours } from '../../sandbox/link/neighbours.js';
import type { PortsPlan } from '../plan/ports.js';
import { Publisher } from './publisher.js';

type Inside = Pick<Link, 'dial' | 'listening'>;

export class Ports {
  readonly publisher: Publisher;
  #inside: Inside | undefined;
  #onStarted: (inside: Inside) => void = () => undefined;
  readonly #started = new Promise<Inside>((resolve) => (this.#onStarted = resolve));
  #home: (FerryHome & { isLocal: boolean }) | undefined;
  #neighbours: Promise<Neighbours> | undefined;

  constructor(
    { handedOver }: PortsPlan,
    private readonly project: string,
    announce: (line: string) => void,
  ) {
    this.publisher = new Publisher({ handedOver, dial: (port) => this.dial(port), announce });
  }

  /** `isLocal` says that the way to the engine crosses no network. */
  useEngine(home: FerryHome, isLocal: boolean): void {
    this.#home = { ...home, isLocal };
  }

  started(inside: Inside): void {
    this.#onStarted((this.#inside = inside));
  }

  /** Connects to a port of the sandbox, once there is one. */
  async dial(port: number): Promise<Duplex> {
    return (await this.#started).dial(port);
  }

  /** Those on which the agent's own servers listen. */
  listening(): Promise<number[]> {
    return this.#inside?.listening() ?? Promise.resolve([]);
  }

  /** Gives nothing if the host is no container's name. */
  async dialContainer({ host, port }: Endpoint): Promise<Upstream | undefined> {
    const home = this.#home;
    if (!home) return undefined;
    this.#neighbours ??= import('../../sandbox/link/neighbours.js').then(
      ({ Neighbours }) => new Neighbours(home, this.project),
    );
    const socket = await (await this.#neighbours).dial(host, port);
    return socket && { socket, isLocal: home.isLocal };
  }

  async close(): Promise<void> {
    this.publisher.close();
    await (await this.#neighbours)?.close();
  }
}
