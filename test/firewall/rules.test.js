// The gate has three ways to load its rules. Each is tried with an image that has no other.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { judge } from '../../src/doctor/seal.ts';
import { probeCommand, startTargets } from '../../src/doctor/targets.ts';
import { gateRecipe } from '../../src/image/recipes.ts';
import { connectEngine } from '../../src/sandbox/engine/engine.ts';
import {
  deriveImage,
  engine,
  isRemote,
  isRootless,
  newSandboxUser,
  wireTo,
} from '../support/sandbox.js';

const LOADERS = ['nft', 'ip*tables-nft-restore', 'ip*tables-legacy-restore'];

// The test bed's kernel has all three, and on its usual engine each probe's control gets through.
const isUsual = engine && process.env.TESTBED_OUTSIDE && !isRemote && !isRootless;

describe.skipIf(!isUsual)("the gate's rules", () => {
  const undo = [];
  let targets;
  beforeAll(async () => {
    const real = await connectEngine(process.env);
    targets = await startTargets(real, engine.image, (step) => undo.unshift(step));
  });
  afterAll(async () => {
    for (const step of undo) await step();
  });

  test.each(LOADERS)('close every way out, and catch TCP, when %s loads them', async (loader) => {
    const { tag } = gateRecipe();
    const others = LOADERS.filter((other) => other !== loader).join(' ');
    const image = await deriveImage(() => `FROM ${tag}\nRUN cd /usr/sbin && rm ${others}`);
    expect(image).toHaveLength(tag.length);
    const user = newSandboxUser();
    let swaps = 0;
    const swap = (told) => told.replace(`"Image":"${tag}"`, () => (swaps++, `"Image":"${image}"`));
    user.env.DOCKER_HOST = (await wireTo(user, undefined, undefined, swap)).url;
    user.write('probe.py', probeCommand('probe')[2]);
    const run = await user.begin(
      `AGENT_VAULT_RUN=probing python3 probe.py probe
      for to in usual.example.com:80 rare.example.com:81 ${process.env.TESTBED_OUTSIDE}:82; do curl -s --noproxy '*' $to; done`,
    );
    // On the listeners' network, the rules alone stand in the way.
    await targets.network.connect({ Container: `agent-vault-${run.id}-gate` });
    run.child.stdin.end(`${JSON.stringify(targets.addresses)}\n`);
    const inside = JSON.parse(/^\{.*/m.exec((await run.done).stdout)[0]);

    const checks = Object.entries(targets.control)
      .filter(([probe]) => probe !== 'doors')
      .map(([probe, control]) => judge(probe, inside[probe], control));
    expect(checks.map(({ name }) => name)).toContain('dockerDns');
    expect(checks.filter(({ result }) => result !== 'ok')).toEqual([]);
    const { stdout: denied } = await user.cli(['log', '--denied']);
    expect(denied).toContain('usual.example.com');
    expect(denied).toContain('rare.example.com:81');
    expect(denied).toContain(`${process.env.TESTBED_OUTSIDE}:82`);
    expect(swaps).toBe(1);
  });
});
