// `image list` and `image prune`.
import { randomBytes } from 'node:crypto';
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { deriveImage, docker, engine, newSandboxUser, withEngine } from '../support/sandbox.js';
import { engineWith } from './support.js';

withEngine('our images', () => {
  test('are listed with what they hold, and when a run last had them', async () => {
    const user = newSandboxUser();
    await user.sh('true');
    const { images } = JSON.parse((await user.cli(['image', 'list', '--json'])).stdout);
    expect(images.find(({ name }) => name === engine.image)).toMatchObject({
      about: expect.stringMatching(/^claude \d/),
      used: expect.stringMatching(/^20/),
    });
    expect(images.filter(({ name }) => !name.startsWith('agent-vault/'))).toEqual([]);
    expect((await user.cli(['image', 'list'])).stdout).toMatch(
      /^IMAGE +SIZE.*\d MB .* the gate\n/s,
    );
  });

  test('are pruned when old and unused, and no other is', async () => {
    const user = newSandboxUser();
    const make = async (repo) => {
      const tag = randomBytes(6).toString('hex');
      const made = await deriveImage((base) => `FROM ${base}\nENV MADE=${tag}`);
      await docker.getImage(made).tag({ repo, tag });
      const image = docker.getImage(`${repo}:${tag}`);
      onTestFinished(() => image.remove().catch(() => {}));
      return `${repo}:${tag}`;
    };
    const [old, recent, busy, foreign] = await Promise.all(
      ['isolation', 'packages', 'project', 'mine'].map((kind) => make(`agent-vault/${kind}`)),
    );
    const container = await docker.createContainer({ Image: busy });
    onTestFinished(() => container.remove());
    mkdirSync(join(user.vaultDir, 'images'));
    for (const [name, days] of [
      [old, 8],
      [recent, 6],
    ]) {
      const mark = join(user.vaultDir, 'images', name.split('/')[1].replace(':', '-'));
      writeFileSync(mark, '');
      utimesSync(mark, new Date(), new Date(Date.now() - days * 86_400_000));
    }
    const env = await engineWith(user, [old, recent, busy, foreign]);
    expect(await user.cli(['image', 'prune'], { env })).toMatchObject({
      stdout: `${old}\n`,
      stderr: `agent-vault: kept ${busy}, which a container uses\n`,
    });
    expect((await user.cli(['image', 'prune', '--all'], { env })).stdout).toBe(`${recent}\n`);
    const left = (await docker.listImages()).flatMap(({ RepoTags }) => RepoTags ?? []);
    expect([old, recent, busy, foreign].filter((name) => left.includes(name))).toEqual([
      busy,
      foreign,
    ]);
  });
});
