const BYTES = 2 ** 23;

let ballast: number[] | undefined;

/**
 * V8 collects its whole heap when spent buffers take about three times as much as the heap does, and
 * it lets 32 MB of them pile up. A small run's heap is about 12 MB, so a download could set off a dozen
 * such collections a second, at half its speed. This weight keeps the heap clear of that.
 */
export function takeBallast(): void {
  ballast ??= new Array<number>(BYTES / 8);
}
