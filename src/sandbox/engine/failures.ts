// What the engine's errors mean.
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { cureFor } from './confinement.js';

export function unreachable(url: string, error: unknown): Failure {
  if (codeOf(error) === 'EACCES' || codeOf(error) === 'EPERM') {
    return new Failure(
      'ENGINE_FORBIDDEN',
      `You may not use the Docker engine at ${url}`,
      'Join its group with `sudo usermod -aG docker $USER` and log in again, or use rootless Docker.',
    );
  }
  return new Failure(
    'NO_ENGINE',
    `No Docker engine answers at ${url}: ${reasonOf(error)}`,
    'Start Docker, or set DOCKER_HOST. Without one, --isolation=host still keeps secrets out of the command.',
  );
}

/** A remote engine would mount whatever it has at the same path, which nobody has searched for secrets. */
export function noMount(what: string, url: string, cure: string): Failure {
  return new Failure(
    'REMOTE_MOUNT',
    `${what} needs a mount, and the engine at ${url} is remote`,
    cure,
  );
}

/** The HTTP status with which the engine refused. */
export function statusOf(error: unknown): number | undefined {
  return (error as { statusCode?: number } | undefined)?.statusCode;
}

/** Gives nothing for a thing that the engine does not have. */
export function unlessMissing<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (statusOf(error) === 404) return undefined;
    throw error;
  });
}

/** What the engine said, without dockerode's guess at the meaning of the status. */
export function engineMessage(error: unknown): string {
  return reasonOf(error).replace(/^\(HTTP code \d+\) .*? - /s, '');
}

/** Explains whatever was thrown while talking to the engine. */
export function engineFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (codeOf(error) !== undefined && error instanceof Error && 'path' in error) {
    return new Failure(
      'FILE_FAILED',
      `Cannot use ${String(error.path)}: ${reasonOf(error)}`,
      'Check that it is yours, and that its disk has room.',
    );
  }
  if (statusOf(error) !== undefined) {
    return new Failure(
      'ENGINE_REFUSED',
      `The engine refused: ${engineMessage(error)}`,
      cureFor(engineMessage(error)) ??
        'If no flag of yours is the cause, check the set-up with: agent-vault doctor',
    );
  }
  return new Failure(
    'ENGINE_LOST',
    `The connection to the Docker engine was lost: ${reasonOf(error)}`,
    'Start Docker again. The next run removes what this one left.',
  );
}
