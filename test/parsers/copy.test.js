// What the keeper says, and what git and we read of each other's.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { applyPatch } from 'diff';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Channel, ChannelLost } from '../../firewall/copy/channel.ts';
import { printOf } from '../../firewall/copy/prints.ts';
import { configText } from '../../firewall/git/config-text.ts';
import { Keeper, KeeperError } from '../../src/workspace/copy/keeper.ts';
import { Ledger } from '../../src/workspace/copy/ledger.ts';
import { isRefName } from '../../src/workspace/git/decide.ts';
import { userGit } from '../../src/workspace/git/host.ts';
import { settingsOf } from '../../src/workspace/git/settings.ts';
import { patchOf } from '../../src/workspace/history/patch.ts';
import { scratch } from '../support/cli.js';
import { mutations, runsOf } from '../support/fuzz.js';
import { check, cutAt, cuts, textOf } from './support.js';

/** A channel whose other end says this, and goes. */
function hearing(pieces) {
  const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const channel = new Channel(stream);
  for (const piece of pieces) stream.push(piece);
  setImmediate(() => stream.push(null));
  return channel;
}

const framed = (items) =>
  Buffer.concat(
    items.flatMap((item) => {
      const body = Buffer.isBuffer(item) ? item : Buffer.from(JSON.stringify(item));
      const head = Buffer.of(body === item ? 2 : 1, 0, 0, 0, 0);
      return (head.writeUInt32BE(body.length, 1), [head, body]);
    }),
  );

test("the keeper's frames come apart rightly however they are cut", () => {
  const item = fc.oneof(fc.uint8Array().map(Buffer.from), fc.array(fc.string({ unit: 'binary' })));
  return check(
    fc.asyncProperty(fc.array(item), cuts, async (items, places) => {
      const channel = hearing(cutAt(framed(items), places));
      for (const one of items) expect(await channel.next()).toEqual(one);
      await expect(channel.next()).rejects.toThrow(ChannelLost);
    }),
  );
});

const ownErrors = (error) => {
  if (!(error instanceof ChannelLost || error instanceof KeeperError || error.code === 'STALE'))
    throw error;
};

test('no listing, damaged or made up, names a path outside the project', async () => {
  const listing = (changes) =>
    framed([Buffer.from(JSON.stringify(changes)), { value: { moved: [] } }]);
  const path = textOf(['a', '/', '.', '..', '\0', '\xff', '\u0100'], 6);
  const madeUp = fc.array(fc.tuple(path, fc.constant('d')), { maxLength: 2 }).map(listing);
  const sample = listing([
    ['a/b', 'd'],
    ['a/b/c.d', printOf('f', Buffer.of())],
    ['e', null],
  ]);
  let heard = 0;
  await check(
    fc.asyncProperty(fc.oneof(mutations(sample), madeUp), async (bytes) => {
      const names = [];
      await new Keeper(hearing([bytes]))
        .changes({}, (one) => names.push(...one.split('/')))
        .catch(ownErrors);
      heard += names.length;
      expect(names.filter((name) => /^\.{0,2}$|\0|[\u0100-\uffff]/.test(name))).toEqual([]);
    }),
    1500,
  );
  expect(heard).toBeGreaterThan(runsOf(100));
});

test('a damaged answer never gives a file of another size than it announced', async () => {
  const got = { kind: 'f', size: 6, mode: 0o644, mtime: 1 };
  const sample = framed([got, Buffer.from('one'), Buffer.from('two'), null, null, {}]);
  const sizes = [];
  await check(
    fc.asyncProperty(mutations(sample), (bytes) =>
      new Keeper(hearing([bytes]))
        .get(['a', 'b'], async (_, { size }, content) => {
          sizes.push((await buffer(content)).length - size);
        })
        .catch(ownErrors),
    ),
    1000,
  );
  expect(new Set(sizes)).toEqual(new Set([0]));
});

test("git's settings are read as they were written", () => {
  const home = scratch();
  const git = userGit(home, { PATH: process.env.PATH, HOME: home, GIT_CONFIG_NOSYSTEM: '1' });
  const pieces = ['a', 'B', ' ', '\t', '"', '\\', '.', '#', ';', '[', ']', '=', 'n', 'é', '\r'];
  const setting = fc.record({
    key: textOf(pieces, 6).map((sub) => `remote.x${sub}.url`),
    value: textOf([...pieces, '\n']),
  });
  return check(
    fc.asyncProperty(fc.array(setting, { maxLength: 30, size: 'max' }), async (settings) => {
      fs.writeFileSync(
        join(home, '.gitconfig'),
        configText(settings.map(({ key, value }) => [key, [value]])),
      );
      expect((await settingsOf(git)).filter(({ scope }) => scope === 'global')).toMatchObject(
        settings,
      );
    }),
    25,
  );
});

test("a ref's name that we take from the agent is one that git takes", () => {
  const name = textOf(
    ['a', 'b', 'é', '/', '.', '.lock', '@', '{', '-', ' ', '\n', '*', '\\', 'HEAD'],
    5,
  );
  const taken = fc.sample(name.map((end) => `refs/heads/${end}`).filter(isRefName), {
    seed: 1,
    numRuns: runsOf(400),
  });
  const script = 'for name; do git check-ref-format "$name" || echo "$name"; done';
  expect(
    spawnSync('sh', ['-c', script, '-', ...new Set(taken)], { encoding: 'utf8' }),
  ).toMatchObject({ status: 0, stdout: '' });
});

test("a file's patch turns its old text into its new one", () => {
  const text = textOf(['a\n', 'b\n', 'c', '\n', '-', '+', '\\ ', '@@', '--- ', 'é'], 20);
  const version = (content) => ({
    print: printOf('f', Buffer.from(content)),
    content: Buffer.from(content),
  });
  check(
    fc.property(text, text, (from, to) => {
      expect(applyPatch(from, patchOf('name', version(from), version(to)).text)).toBe(to);
    }),
  );
});

test('a ledger opens as it was, whenever it was compacted, and a cut line costs no other', () => {
  const file = join(scratch(), 'ledger');
  const step = fc.tuple(
    fc.constantFrom('a', 'b/c', '\xff\n'),
    fc.option(fc.nat(3), { nil: undefined }),
  );
  const stateOf = (ledger) => [
    ledger.filled,
    ledger.compacted(),
    [...ledger.overlooked],
    [...ledger.hidden].sort(),
  ];
  check(
    fc.property(fc.array(step, { minLength: 20 }), fc.nat(60), fc.nat(20), (steps, times, cut) => {
      fs.writeFileSync(file, '["torn","fAAAAAAAAAAAAAAAAAAAAAA"]'.slice(0, cut));
      const ledger = new Ledger(file);
      ledger.setOverlooked('', ['a']);
      ledger.markFilled();
      for (const [path, n] of Array(times).fill(steps).flat()) {
        ledger.set(
          path,
          n ? { host: `f${n}`, copy: 'f1', ...(n > 2 && { hidden: 'withheld' }) } : {},
        );
        ledger.setRef('', path, n?.toString());
        ledger.save();
      }
      ledger.close();
      expect(fs.readFileSync(file, 'utf8').split('\n').length).toBeLessThan(520);
      expect(stateOf(new Ledger(file))).toEqual(stateOf(ledger));
    }),
    20,
  );
});
