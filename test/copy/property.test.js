import fs from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ChannelLost } from '../../firewall/copy/channel.ts';
import { decide } from '../../src/workspace/copy/decide.ts';
import { runsOf } from '../support/fuzz.js';
import { filesIn, PASSWORD, VAULTED } from '../workspace/support.js';
import { newProject } from './support.js';

const paths = fc
  .array(fc.constantFrom('a', 'b', '.env'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));

test("a decision never has the host lose a change of its own, and one side's change always travels", () => {
  const listing = fc
    .array(fc.tuple(paths, fc.constantFrom('d', 'f1', 'f2', 'l1')), { maxLength: 5 })
    .map((entries) => {
      const all = new Map();
      for (const [path, print] of entries.sort(([a], [b]) => a.length - b.length)) {
        const way = path
          .split('/')
          .map((_, n, names) => names.slice(0, n).join('/'))
          .slice(1);
        if (all.has(path) || way.some((folder) => (all.get(folder) ?? 'd') !== 'd')) continue;
        for (const folder of way) all.set(folder, 'd');
        all.set(path, print);
      }
      return all;
    });
  const decided = (base, host, copy) =>
    decide(new Set([...base.keys(), ...host.keys(), ...copy.keys()]), {
      agreed: (path) => ({ host: base.get(path), copy: base.get(path) }),
      host: (path) => host.get(path),
      copy: (path) => copy.get(path),
    });
  fc.assert(
    fc.property(listing, listing, listing, (base, host, copy) => {
      for (const [path, step] of decided(base, host, copy)) {
        if (step === 'out') expect([base.get(path), undefined]).toContain(host.get(path));
        if (step === 'in') expect([base.get(path), undefined]).toContain(copy.get(path));
        if (step === 'agree') expect(host.get(path)).toBe(copy.get(path));
      }
      for (const [path, step] of decided(base, base, copy))
        expect(step).toBe(base.get(path) === copy.get(path) ? 'agree' : 'out');
      for (const [path, step] of decided(base, host, base))
        expect(step).toBe(base.get(path) === host.get(path) ? 'agree' : 'in');
    }),
    { seed: 1, numRuns: runsOf(2000) },
  );
});

const change = fc.record({
  side: fc.constantFrom('user', 'agent'),
  kind: fc.constantFrom(
    'write',
    'write',
    'append',
    'secret',
    'remove',
    'rename',
    'folder',
    'link',
    'chmod',
  ),
  path: paths,
  other: paths,
  heard: fc.boolean(),
});
const step = fc.oneof(
  { weight: 10, arbitrary: change },
  { weight: 4, arbitrary: fc.constant({ kind: 'round' }) },
  // The wire is cut at one of the next writes to it.
  {
    weight: 1,
    arbitrary: fc.record({ kind: fc.constant('kill'), after: fc.nat(4), lasting: fc.boolean() }),
  },
  // The run ends, the user goes on alone for a step, and the next run takes the same copy.
  { weight: 1, arbitrary: fc.record({ kind: fc.constant('rest'), between: change }) },
);

const marksIn = (text) => text.match(/(?:user|agent)-version-\d+;/g) ?? [];

const blind = (contents) =>
  JSON.parse(
    JSON.stringify(contents).replace(
      new RegExp(`${VAULTED}|${PASSWORD}|__agent-vault\\S*?__`, 'g'),
      '*',
    ),
  );

function apply(hands, { side, kind, path, other }, mark) {
  const at = hands.path(path);
  // A change through a link would be to another path than the one that is hinted.
  const isPlain = (one) => fs.realpathSync(dirname(hands.path(one))) === dirname(hands.path(one));
  fs.mkdirSync(dirname(at), { recursive: true });
  const isFile = fs.lstatSync(at, { throwIfNoEntry: false })?.isFile();
  if (!isPlain(path)) return;
  if (['write', 'secret', 'remove', 'link'].includes(kind))
    fs.rmSync(at, { recursive: true, force: true });
  const secret =
    side === 'user' && path.endsWith('.env')
      ? `DB_PASSWORD=${PASSWORD}`
      : `key: ${side === 'user' ? VAULTED : 'none'}`;
  if (kind === 'write' || kind === 'secret')
    fs.writeFileSync(at, `${mark}\n${kind === 'secret' ? secret : ''}\n`);
  if (kind === 'append' && isFile) fs.appendFileSync(at, `${mark}\n`);
  if (kind === 'chmod' && isFile) fs.chmodSync(at, fs.statSync(at).mode ^ 0o100);
  if (kind === 'folder') fs.mkdirSync(at);
  if (kind === 'link') fs.symlinkSync(`../${other}`, at);
  // A user who moves an unvaulted secret to a name that says nothing has no mask for it in the next run.
  const hidesSecret = isFile && !other.endsWith('.env') && hands.read(path).includes(PASSWORD);
  if (kind === 'rename' && isPlain(other) && !hidesSecret) fs.renameSync(at, hands.path(other));
}

test(
  'whatever both sides do, with kills, rests and lost events, they end equal, with no version lost and no secret inside',
  { tags: 'heavy' },
  async () => {
    const user = newProject();
    await user.set('api-key', VAULTED);
    const property = async (steps) => {
      for (const name of ['a', 'b', '.env', '../.agent-vault/history', '../.agent-vault/edits'])
        fs.rmSync(user.path(name), { recursive: true, force: true });
      for (const name of ['keep-1', 'keep-2']) user.write(name, '');
      user.write('.env', `DB_PASSWORD=${PASSWORD}\n`);
      let fuse = Infinity;
      const begin = (rested) => user.begin({ tap: () => fuse-- <= 0, rested: rested || undefined });
      const runs = [await begin()];
      const owed = new Set();
      const act = (hands, next, n) => {
        const marks = () => new Set(marksIn(JSON.stringify(hands.contents())));
        const before = marks();
        try {
          apply(hands, next, `${next.side}-version-${n};`);
        } catch (error) {
          expect(error).toHaveProperty('syscall');
        }
        const after = marks();
        for (const mark of after) if (!before.has(mark)) owed.add(mark);
        // What the agent destroys of the user's is still owed.
        for (const mark of before)
          if (!after.has(mark) && (next.side === 'user' || mark.startsWith('agent')))
            owed.delete(mark);
        if (next.heard) for (const path of [next.path, next.other]) hands.hint(path);
      };
      for (const [n, next] of steps.entries()) {
        const agent = runs.at(-1);
        if (next.kind === 'round') await agent.round();
        else if (next.kind === 'kill' || next.kind === 'rest') {
          if (next.kind === 'kill') {
            fuse = next.after;
            await agent.sync().catch((error) => expect(error).toBeInstanceOf(ChannelLost));
            fuse = Infinity;
            await agent.kill();
          }
          const { unsaved, rested } = await agent.finish(next.lasting ?? true);
          expect(unsaved).toBeUndefined();
          if (next.between) act(user, { ...next.between, side: 'user' }, n);
          const before = user.contents();
          runs.push(await begin(rested));
          expect(user.contents()).toEqual(before);
          expect(blind(runs.at(-1).contents())).toEqual(blind(before));
        } else act(next.side === 'user' ? user : agent, next, n);
      }
      const agent = runs.at(-1);
      await agent.sync();
      const inCopy = agent.contents();
      const { notices, unsaved } = await agent.finish();
      expect(unsaved).toBeUndefined();

      // The sides differ only where the agent would have lost a secret, which the user is told.
      if (
        /not in the vault( |$|\. The)|would not recognise/m.test(
          notices.replace(/^masked .*/gm, ''),
        )
      )
        expect(JSON.stringify(user.contents())).toContain(PASSWORD);
      else expect(blind(user.contents()), notices).toEqual(blind(inCopy));
      const saved = filesIn(user.vaultDir).filter((path) => /\.before$|\/edits\//.test(path));
      const found = marksIn(
        JSON.stringify(user.contents()) +
          saved.map((path) => fs.readFileSync(path, 'latin1')).join(),
      );
      expect(
        [...owed].filter((mark) => !found.includes(mark)),
        notices,
      ).toEqual([]);
      for (const run of runs) {
        for (const canary of [VAULTED, PASSWORD])
          expect(run.received().includes(canary) || run.notices().includes(canary)).toBe(false);
        fs.rmSync(join(run.root), { recursive: true, force: true });
      }
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 30 }), property), {
      seed: Number(process.env.SEED ?? 1),
      numRuns: Number(process.env.RUNS ?? runsOf(120)),
    });
  },
  900_000,
);
