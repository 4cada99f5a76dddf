import { expect, test } from 'vitest';
import { presetNamed } from '../../src/agents/presets.ts';
import { withAgentRecipe } from '../../src/image/recipes.ts';
import { claudeRuns, inTestBed, newAgentUser } from '../agents/support.js';
import { TOKEN } from '../support/api.js';
import { deriveImage, docker, engine } from '../support/sandbox.js';

const { needs } = withAgentRecipe({ tag: '', id: '', about: '' }, presetNamed('claude', '/none'));
/** It takes the network, so `image build --image` must have made it. */
const isBuilt = await docker
  ?.getImage(needs[0].tag)
  .inspect()
  .catch(() => undefined);

inTestBed('an image with Python, and neither Node nor the agent', () => {
  test.skipIf(!isBuilt)('runs Claude Code', async () => {
    const user = await newAgentUser('ANTHROPIC_API_KEY');
    const image = await deriveImage(
      () =>
        `FROM ${engine.image}\nUSER root\nRUN rm -r /usr/local/bin/* /usr/local/lib/node_modules`,
    );
    const command = claudeRuns('python3 -c "print(6 * 7)" >answer; command -v node >>answer');
    const { status, stderr } = await user.cli(['run', '--image', image, '--', ...command]);
    await docker.getImage(/building (\S+)/.exec(stderr)[1]).remove();
    expect(status, stderr).toBe(0);
    expect((await user.sh('cat answer')).stdout).toBe('42\n');
    expect(await user.sent('x-api-key')).toEqual([TOKEN]);
  });
});
