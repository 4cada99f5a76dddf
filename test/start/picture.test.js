import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, start } from '../support/cli.js';
import { engine, newSandboxUser } from '../support/sandbox.js';

test.skipIf(!engine)(
  "the README's picture is what a run shows; `npm run picture` draws it anew",
  async () => {
    const { env, tmp } = newSandboxUser();
    const drawn = join(tmp, 'picture.svg');
    const { status, stderr } = await start(
      process.execPath,
      [join(root, 'test/picture.js'), drawn],
      { env },
    ).done;
    expect(status, stderr).toBe(0);
    expect(readFileSync(drawn, 'utf8')).toBe(readFileSync(join(root, 'docs/picture.svg'), 'utf8'));
  },
);
