import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.js';

test('no package that a user gets has an install script, of which npm would warn', () => {
  const { packages } = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8'));
  const scripted = Object.entries(packages).filter(([, one]) => one.hasInstallScript);
  expect(scripted.filter(([, one]) => !one.dev).map(([path]) => path)).toEqual([]);
  expect(scripted.map(([path]) => path)).toContain('node_modules/esbuild');
});
