import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { lockFolder, whileLocked } from '../../src/vault/lock.ts';
import { scratch } from '../support/cli.js';

test('a holder that waits for a person keeps its turn, however long that takes', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const folder = scratch();
  const { next } = await whileLocked(folder, async () => {
    const [claim] = readdirSync(folder);
    utimesSync(join(folder, claim), 0, 0);
    vi.advanceTimersByTime(2000);
    const next = lockFolder(folder);
    expect(readdirSync(folder)).toEqual([claim]);
    return { next };
  });
  expect((await next).held()).toBe(true);
});
