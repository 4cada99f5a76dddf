import type { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import type Docker from 'dockerode';
import type { Container, ContainerCreateOptions, HostConfig } from 'dockerode';
import { statusOf, unlessMissing } from './engine/failures.js';
import type { Defer } from './undo.js';

/** Ends a container and returns when it is gone, even if the engine is already removing it. */
export async function removeContainer(container: Container): Promise<void> {
  const remove = () => unlessMissing(container.remove({ force: true, v: true }));
  try {
    await remove();
  } catch (error) {
    if (statusOf(error) === 409) await unlessMissing(container.wait({ condition: 'removed' }));
    // Podman fails if the container ends by itself just as it is being killed.
    else if (statusOf(error) === 500) await remove();
    else throw error;
  }
}

/**
 * Starts to wait for a container that has not started yet: one that removes itself may be gone
 * before a later wait could learn its status. The engine answers with a head at once, and that
 * shows that the wait is in place.
 */
export async function awaitExit(
  container: Container,
  defer: Defer,
): Promise<{ status: Promise<number> }> {
  const answer = await post<Readable>(container, 'wait?condition=next-exit');
  // Podman never answers for a container that does not start.
  defer(() => answer.destroy());
  const status = json(answer).then((body) => {
    const { StatusCode } = body as { StatusCode: number };
    if (StatusCode >= 0) return StatusCode;
    // Podman says so when the container was removed under it.
    throw new Error("it did not learn the command's status");
  });
  status.catch(() => undefined);
  return { status };
}

/**
 * A POST with a body of length zero, which gives its answer as a stream. dockerode's own `attach`
 * sends its options as a body, or an empty chunked one, and either can land in the container's stdin.
 */
export function post<T>(container: Container, action: string, hijack = false): Promise<T> {
  const [path = '', query] = action.split('?');
  const call = {
    path: `/containers/${container.id}/${path}?`,
    method: 'POST',
    options: Object.fromEntries(new URLSearchParams(query)),
    file: Buffer.alloc(0),
    hijack,
    isStream: true,
    statusCodes: { 200: true },
  };
  return dial(container, call);
}

/** dockerode's own drops the warnings, in which an engine says that it cannot keep a limit. */
export async function createHeeding(
  docker: Docker,
  { name, ...settings }: ContainerCreateOptions,
): Promise<{ container: Container; warnings: string[] }> {
  const { Id, Warnings } = await dial<{ Id: string; Warnings?: string[] | null }>(docker, {
    path: '/containers/create?',
    method: 'POST',
    options: { _query: { name }, _body: settings },
    statusCodes: { 200: true, 201: true },
  });
  return { container: docker.getContainer(Id), warnings: Warnings ?? [] };
}

function dial<T>(client: Docker | Container, call: object): Promise<T> {
  const modem = client.modem as {
    dial(call: object, done: (error: Error | null, answer: T) => void): void;
  };
  return new Promise((resolve, reject) => {
    modem.dial(call, (error, answer) => (error ? reject(error) : resolve(answer)));
  });
}

/** A container's environment, with what its image sets. */
export async function variablesOf(container: Container): Promise<Record<string, string>> {
  const { Env } = (await container.inspect()).Config;
  return Object.fromEntries(
    Env.map((line) => [line.replace(/=.*/s, ''), line.replace(/^[^=]*=?/, '')]),
  );
}

export function resources(memoryBytes: number | undefined, cpus: number | undefined): HostConfig {
  return {
    ...(memoryBytes && { Memory: memoryBytes, MemorySwap: memoryBytes }),
    ...(cpus && { NanoCpus: Math.round(cpus * 1e9) }),
  };
}

/** Whether the engine sees a path in a container, mounts included. */
export async function hasPath(container: Container, path: string): Promise<boolean> {
  const found = await unlessMissing(
    container.infoArchive({ path }) as Promise<NodeJS.ReadableStream>,
  );
  return found?.resume() !== undefined;
}
