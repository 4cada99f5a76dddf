// What the engine says during a build or a pull.
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { engineMessage, statusOf } from '../sandbox/engine/failures.js';

export interface Watching {
  /** Gets the engine's own account of its work. */
  progress: (text: string) => void;
  signal?: AbortSignal | undefined;
}

interface Event {
  stream?: string;
  status?: string;
  id?: string;
  /** Docker 29 has only the two details. */
  progress?: string;
  progressDetail?: { current?: number };
  error?: string;
  errorDetail?: { message?: string };
}

/** Shows a build or a pull, and gives its error, which the engine puts inside a 200 response. */
export async function follow(
  started: Promise<NodeJS.ReadableStream>,
  { progress, signal }: Watching,
): Promise<string | undefined> {
  let input: Readable;
  try {
    input = Readable.from(await started, { signal });
  } catch (error) {
    if (statusOf(error) === undefined) throw error;
    return engineMessage(error);
  }
  for await (const line of createInterface({ input })) {
    if (!line.trim()) continue;
    const event = JSON.parse(line) as Event;
    if (event.errorDetail ?? event.error)
      return (event.errorDetail?.message ?? event.error ?? 'no reason was given').trim();
    if (event.stream) progress(event.stream);
    else if (event.status && !event.progress && event.progressDetail?.current === undefined)
      progress(`${event.id ? `${event.id}: ` : ''}${event.status}\n`);
  }
  signal?.throwIfAborted();
  return undefined;
}
