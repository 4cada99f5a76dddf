const LARGE_TRANSFER_BYTES = 2 ** 24;
const ROOMY_HEAP_BYTES = 48 * 2 ** 20;

let ballast: number[] | undefined;

/**
 * V8 lets some 40 MB of spent buffers pile up, and collects its whole heap if that is much beside the
 * heap's own size. In a small run, a download then sets off ten such collections a second, and goes at
 * half its speed. So the first large transfer brings a dead weight that makes the heap large enough.
 */
export function ballastFor(transferred: number): void {
  if (ballast || transferred < LARGE_TRANSFER_BYTES) return;
  const lacking = Math.max(0, ROOMY_HEAP_BYTES - process.memoryUsage().heapUsed);
  ballast = new Array<number>(Math.floor(lacking / 8));
}
