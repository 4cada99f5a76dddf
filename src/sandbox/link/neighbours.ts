// The user's own containers, by the names that `--forward` takes.
import { realpathSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ContainerInfo } from 'dockerode';
import { codeOf, Failure } from '../../errors.js';
import { isWithin } from '../../files/paths.js';
import { type Ferry, type FerryHome, startFerry } from './ferry.js';

const SERVICE = 'com.docker.compose.service';
const FOLDER = 'com.docker.compose.project.working_dir';
const ONE_OFF = 'com.docker.compose.oneoff';
/** For how long a name that is no container's is not asked about again. */
const UNKNOWN_MS = 2000;

const nameOf = ({ Names: [name = ''] }: ContainerInfo) => name.replace(/^\//, '');

/**
 * This project's compose service of that name, else the container of that name. Gives nothing if
 * the name is no container's. Many projects have a `db`, so another's is never taken for it.
 */
export function chooseContainer(
  all: ContainerInfo[],
  name: string,
  project: string,
): ContainerInfo | undefined {
  // A run's gate would lend that run's credentials.
  const others = all.filter(({ Labels }) => !('agent-vault.run' in Labels));
  const services = others.filter(
    ({ Labels }) => Labels[SERVICE]?.toLowerCase() === name && Labels[ONE_OFF] !== 'True',
  );
  const folderOf = ({ Labels }: ContainerInfo) => realFolder(Labels[FOLDER] ?? project);
  const own = services.filter((one) => isWithin(folderOf(one), project));
  const named = others.filter((one) => nameOf(one).toLowerCase() === name);
  const fitting = own.length > 0 ? own : named;
  const running = fitting.filter(({ State }) => State === 'running');
  const refuse = (why: string) => new Failure('NO_SUCH_CONTAINER', why);
  const instead = (some: ContainerInfo[]) =>
    `Give --forward the container's own name: ${some.map(nameOf).sort().join(' or ')}`;

  if (new Set(running.map(({ Labels }) => Labels['com.docker.compose.project'])).size > 1)
    throw refuse(`several compose projects here have that service. ${instead(running)}`);
  if (running.length > 0) return running.sort((a, b) => nameOf(a).localeCompare(nameOf(b)))[0];
  if (fitting[0])
    throw refuse(`its container is not running. Start it with: docker start ${nameOf(fitting[0])}`);
  if (services.length > 0)
    throw refuse(
      `only another folder's compose project has that service. Start this one's. Or: ${instead(services)}`,
    );
  return undefined;
}

/** Keeps a ferry for each container that has been dialled. */
export class Neighbours {
  readonly #ferries = new Map<string, Promise<Ferry | undefined>>();
  readonly #closing = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(
    private readonly home: FerryHome,
    private readonly project: string,
  ) {}

  /** Gives nothing if the name is no container's. */
  async dial(name: string, port: number, mayRetry = true): Promise<Duplex | undefined> {
    if (this.#isClosed) throw new Failure('ECONNRESET', 'the run has ended');
    const starting = this.#ferries.get(name) ?? this.#start(name);
    const ferry = await starting;
    try {
      return await ferry?.dial(port);
    } catch (error) {
      // A container that has stopped or restarted has left the ferry on a network with no address.
      if (!mayRetry || !['ENETUNREACH', 'ECONNRESET'].includes(codeOf(error) ?? '')) throw error;
      this.#drop(name, starting);
      return this.dial(name, port, false);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const [name, ferry] of this.#ferries) this.#drop(name, ferry);
    await Promise.allSettled(this.#closing);
  }

  #start(name: string): Promise<Ferry | undefined> {
    const starting = this.home.engine.docker.listContainers({ all: true }).then((all) => {
      const container = chooseContainer(all, name, this.project);
      return container && startFerry(this.home, container);
    });
    const drop = () => this.#drop(name, starting);
    this.#ferries.set(name, starting);
    starting
      .then((ferry) => (ferry ? ferry.ended : sleep(UNKNOWN_MS, undefined, { ref: false })))
      .then(drop, drop);
    return starting;
  }

  #drop(name: string, starting: Promise<Ferry | undefined>): void {
    if (this.#ferries.get(name) !== starting) return;
    this.#ferries.delete(name);
    const closing = starting.then((ferry) => ferry?.close()).catch(() => undefined);
    this.#closing.add(closing);
    void closing.then(() => this.#closing.delete(closing));
  }
}

function realFolder(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
