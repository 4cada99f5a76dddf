// Where Podman's copy of Docker's API means something else.
import { createInterface } from 'node:readline';
import type { Container, HostConfig, MountSettings } from 'dockerode';
import { Failure } from '../../errors.js';
import type { Engine } from './engine.js';
import { statusOf } from './failures.js';

const EVENT_PATIENCE_MS = 30_000;

/**
 * Podman joins a mount's fields into a line of CSV with no quoting, so a folder's name could set an
 * option, or another source. Such a mount goes as a `Bind`, which it splits only at colons.
 */
export function spellMounts(
  { podman }: Engine,
  mounts: MountSettings[],
): Pick<HostConfig, 'Mounts' | 'Binds'> {
  const odd = podman ? mounts.filter(({ Source, Target }) => /[,"\r\n]/.test(Source + Target)) : [];
  if (odd.length === 0) return { Mounts: mounts };
  return { Mounts: mounts.filter((mount) => !odd.includes(mount)), Binds: odd.map(asBind) };
}

function asBind({ Source, Target, ReadOnly }: MountSettings): string {
  if (!(Source + Target).includes(':')) return `${Source}:${Target}:${ReadOnly ? 'ro' : 'rw'}`;
  throw new Failure(
    'MOUNT_REFUSED',
    `Podman cannot mount ${JSON.stringify(Source)} at ${JSON.stringify(Target)}: they hold a colon, and also a comma, a quote or a line break`,
    'Rename the file or folder that has one of them.',
  );
}

/**
 * The status of a container that has ended, from the engine's log of events. Podman before 6 says
 * that it waits before it does, and so may miss the end of a short command.
 */
export async function recallStatus({ docker }: Engine, { id }: Container): Promise<number> {
  const reading = new AbortController();
  const abortSignal = reading.signal;
  const timer = setTimeout(() => reading.abort(), EVENT_PATIENCE_MS);
  try {
    // Podman 4.3 knows the event only by the second name.
    const filters = JSON.stringify({ container: [id], event: ['die', 'died'] });
    const input = await docker.getEvents({ since: 1, filters, abortSignal });
    for await (const line of createInterface({ input }).on('error', () => undefined)) {
      const { Actor } = JSON.parse(line) as { Actor?: { Attributes?: { exitCode?: string } } };
      const status = Number(Actor?.Attributes?.exitCode);
      if (status >= 0) return status;
    }
  } catch (error) {
    if (!abortSignal.aborted && statusOf(error) === undefined) throw error;
  } finally {
    clearTimeout(timer);
    reading.abort();
  }
  throw new Failure(
    'STATUS_LOST',
    'The command has ended, but Podman did not tell its exit status',
    'Podman needs a log of events: set events_logger = "file" under [engine] in containers.conf, and restart its service.',
  );
}
