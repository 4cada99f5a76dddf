import type { Writable } from 'node:stream';

/** Work that is over sooner shows nothing. */
const [AFTER_MS, EVERY_MS, WIDTH] = [300, 100, 20];

/** Draws a bar on a terminal. Called with nothing, it takes the bar away. */
export function progressBar(
  output: Writable,
  label: string,
): (done?: number, total?: number) => void {
  let due: number | undefined;
  let drawn = false;
  if (!('isTTY' in output && output.isTTY)) return () => undefined;
  return (done, total = 0) => {
    if (done === undefined) {
      if (drawn) output.write('\r\x1b[K');
      drawn = false;
      return;
    }
    const now = performance.now();
    if (now < (due ??= now + AFTER_MS)) return;
    due = now + EVERY_MS;
    drawn = true;
    const bar = '#'.repeat(Math.round((WIDTH * Math.min(done, total)) / total)).padEnd(WIDTH);
    output.write(`\r\x1b[Kagent-vault: ${label} [${bar}] ${done} of ${total}`);
  };
}
