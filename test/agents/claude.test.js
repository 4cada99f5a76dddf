import { readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startApi, TOKEN } from '../support/api.js';
import { scratch, start } from '../support/cli.js';
import { routes } from '../support/models.js';
import { docker, engine } from '../support/sandbox.js';
import { chatWithClaude, claudeRuns, inTestBed, newAgentUser } from './support.js';

inTestBed('the real Claude Code', () => {
  test.each([
    ['ANTHROPIC_API_KEY', 'x-api-key', TOKEN],
    ['CLAUDE_CODE_OAUTH_TOKEN', 'authorization', `Bearer ${TOKEN}`],
  ])('with %s it asks nothing, answers a message and exits', async (variable, header, value) => {
    const user = await newAgentUser(variable);
    expect(await chatWithClaude(user)).not.toContain('agent-vault: refused');
    expect(await user.sent(header)).toEqual([value]);
  });

  test('--home-volume-shared keeps what it saves in ~/.claude.json', async () => {
    const volume = docker.getVolume('agent-vault-claude-home');
    // A volume that is already there may hold someone's login.
    await expect(volume.inspect()).rejects.toMatchObject({ statusCode: 404 });
    onTestFinished(() => volume.remove());
    const user = await newAgentUser('ANTHROPIC_API_KEY');
    const shared = ['--home-volume-shared'];

    await chatWithClaude(user, shared);
    await chatWithClaude(user, shared);
    const saved = async (flags) => JSON.parse((await user.sh('cat ~/.claude.json', flags)).stdout);
    expect(await saved(shared)).toHaveProperty('numStartups', 2);
    expect(await saved([])).not.toHaveProperty('numStartups');
  }, 240_000);

  test("--share-agent-dir starts ready, and only blanks to protect are added to the host's folder", async () => {
    const user = await newAgentUser('ANTHROPIC_API_KEY');
    const folder = join(user.home, '.claude');
    const hostSettings = join(user.home, '.claude.json');
    writeFileSync(hostSettings, '{}');

    expect(await user.sh('true', ['--share-agent-dir'])).toMatchObject({ status: 0 });
    expect(readdirSync(folder).sort()).toEqual(['hooks', 'settings.json']);

    await chatWithClaude(user, ['--share-agent-dir']);
    expect(readFileSync(join(folder, 'history.jsonl'), 'utf8')).toContain('SHOUT[banana]');
    expect(readdirSync(folder)).not.toContain('.claude.json');
    expect(readFileSync(hostSettings, 'utf8')).toBe('{}');
  });

  test('on the host it works with a key that it never holds', async () => {
    const user = await newAgentUser('ANTHROPIC_API_KEY');
    const bin = scratch();
    await copyClaudeTo(bin);
    const { status, stdout, stderr } = await user.cli(
      ['run', '--isolation=host', '--', ...claudeRuns('cat /proc/$PPID/environ > held')],
      { env: { PATH: `${bin}:${user.env.PATH}` } },
    );
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: 'Finished\n' });
    const held = readFileSync(join(user.project, 'held'), 'utf8');
    expect(held).toContain('ANTHROPIC_API_KEY=__agent-vault.anthropic-api-key__');
    expect(held).not.toContain(TOKEN);
    expect(await user.sent('x-api-key')).toEqual([TOKEN]);
  });

  describe.each(['container', 'host'])('with --isolation=%s', (isolation) => {
    async function askThrough(user, ANTHROPIC_BASE_URL) {
      const bin = scratch();
      if (isolation === 'host') await copyClaudeTo(bin);
      const { status, stdout, stderr } = await user.cli(
        ['run', `--isolation=${isolation}`, '--', 'claude', '-p', 'SHOUT[banana]'],
        { env: { PATH: `${bin}:${user.env.PATH}`, ANTHROPIC_BASE_URL } },
      );
      expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: 'BANANA\n' });
      expect(stderr).not.toContain('agent-vault: refused');
    }
    const hostsWithKey = (seen) => [
      ...new Set(
        seen.filter((one) => one.rawHeaders.join().includes(TOKEN)).map((one) => one.headers.host),
      ),
    ];

    test('it works through a gateway, which alone gets the key', async () => {
      const user = await newAgentUser('ANTHROPIC_AUTH_TOKEN');
      await askThrough(user, 'https://gateway.example.com/anthropic');
      expect(hostsWithKey(await user.seen())).toEqual(['gateway.example.com']);
    });

    test('it works through a gateway at http://localhost, which alone gets the key', async () => {
      const user = await newAgentUser('ANTHROPIC_API_KEY');
      const gateway = await startApi(routes);
      await askThrough(user, `http://localhost:${gateway.plainPort}`);
      expect(hostsWithKey(gateway.seen)).toHaveLength(1);
      expect(hostsWithKey(await user.seen())).toEqual([]);
    });
  });
});

async function copyClaudeTo(folder) {
  const container = await docker.createContainer({ Image: engine.image, NetworkDisabled: true });
  onTestFinished(() => container.remove());
  const path = '/usr/local/lib/node_modules/@anthropic-ai/claude-code/bin/claude.exe';
  const tar = start('tar', ['-x', '-C', folder], { input: null });
  (await container.getArchive({ path })).pipe(tar.child.stdin);
  expect(await tar.done).toMatchObject({ status: 0 });
  renameSync(join(folder, 'claude.exe'), join(folder, 'claude'));
}
