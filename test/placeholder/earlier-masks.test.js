import { expect, test } from 'vitest';
import { fingerprinted, UNVAULTED } from '../../src/core.ts';
import { maskerOf } from '../../src/plugins/placeholder/masker.ts';
import { merge } from '../../src/workspace/secrets/merge.ts';
import { scratch } from '../support/cli.js';
import { generator } from './samples.js';

const masker = maskerOf(new Map());

const secret = generator('earlier').alnum(24);
const original = `$name = $token->ownerName();\nconnect(\n  password=${secret})\n`;

/** As a release stored them that hid the call, and the bracket after the password. */
const findings = ['ownerName();', `${secret})`].map((hidden) => {
  const start = original.indexOf(hidden);
  return { start, end: start + hidden.length, name: fingerprinted(UNVAULTED, hidden), keys: [] };
});

const mergeEdit = (edit) =>
  merge(Buffer.from(original), findings, Buffer.from(edit(masker.mask(original, findings))), {
    masker,
    vaultDir: scratch(),
    limit: 2 ** 20,
    refuseDrop: () => 'dropped',
    findAgain: (bytes) => masker.find(bytes.toString()),
  });

test("an edit of an earlier release's mask is restored, though less is hidden today", () => {
  expect(mergeEdit((mask) => `// edited\n${mask}`).bytes.toString()).toBe(`// edited\n${original}`);
});

test("an edit of an earlier release's mask still may not lay a secret bare", () => {
  expect(mergeEdit((mask) => mask.replace('password', 'note')).refused).toContain(
    'would not recognise',
  );
});
