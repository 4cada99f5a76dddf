import { expect, test } from 'vitest';
import { readOnlyLate } from '../../src/sandbox/read-only.ts';

const mount = (source, target, readOnly = true) => ({ source, target, readOnly });

test('only a read-only folder with a mount in it is made read-only late, and none that we write to', () => {
  const mounts = [
    mount('/none/a', '/a'),
    mount('/none/copy', '/a/.env'),
    mount('/none/ab', '/ab'),
    mount('/none/own', '/own', false),
    mount('/none/copy', '/own/.env'),
    mount('/none/tool', '/etc/tool'),
    mount('/none/copy', '/etc/tool/.env'),
  ];
  expect(readOnlyLate(mounts, ['/etc'])).toEqual({
    mounts: mounts.with(0, mount('/none/a', '/a', false)),
    paths: ['/a'],
  });
});

test.runIf(process.platform === 'linux')('the disks inside such a folder are read-only too', () => {
  const { paths } = readOnlyLate([mount('/dev', '/a'), mount('/none/copy', '/a/.env')], []);
  expect(paths).toEqual(expect.arrayContaining(['/a', '/a/pts']));
});
