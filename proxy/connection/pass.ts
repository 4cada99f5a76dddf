import type { Duplex, Transform } from 'node:stream';
import { ballastFor } from '../ballast.js';
import type { Activity } from '../types.js';

/** Passes bytes one way, with back-pressure. An end is passed on, and a break closes both. */
export function pass(
  from: Duplex,
  to: Duplex,
  count?: { activity: Activity; as: 'bytesSent' | 'bytesReceived' },
  through?: Transform,
): void {
  const abort = () => {
    from.destroy();
    to.destroy();
  };
  if (from.destroyed || to.destroyed) return abort();
  if (count)
    from.on('data', (chunk: Buffer) => ballastFor((count.activity[count.as] += chunk.length)));
  (through ? from.pipe(through.on('error', abort)) : from).pipe(to);
  from.once('close', () => {
    // After a clean end, what is still on its way may arrive first.
    if (!from.readableEnded || to.writableFinished) to.destroy();
    else to.once('finish', () => to.destroy());
  });
}
