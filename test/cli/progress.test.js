import { expect, onTestFinished, test, vi } from 'vitest';
import { progressBar } from '../../src/cli/progress.ts';

test.each([
  [true, '\r\x1b[Kagent-vault: copying [##########          ] 50 of 100\r\x1b[K'],
  [false, ''],
])('a bar shows only for slow work, and is taken away (on a terminal: %s)', (isTTY, expected) => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  let screen = '';
  const show = progressBar({ isTTY, write: (text) => (screen += text) }, 'copying');
  show(1, 100);
  vi.advanceTimersByTime(1000);
  show(50, 100);
  show();
  expect(screen).toBe(expected);
});
