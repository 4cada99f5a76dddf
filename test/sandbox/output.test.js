import { PassThrough, Writable } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { throttled } from '../../src/sandbox/streams/attach.ts';

test('output for a stalled reader is still collected, slowly and up to a limit', () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const [source, stalled] = [new PassThrough(), new Writable({ write() {} })];
  const write = throttled(source);
  const block = Buffer.alloc(2 ** 16);
  const waitingAfter = (seconds) => {
    for (let step = 0; step < seconds * 20; step++) {
      while (!source.isPaused()) write(stalled, block);
      vi.advanceTimersByTime(50);
    }
    return stalled.writableLength / 2 ** 20;
  };
  expect(waitingAfter(2)).toBeCloseTo(2, 0);
  expect(waitingAfter(200)).toBeCloseTo(64, 0);
});
