// The paths that a preset names are the ones that its agent reads, at the pinned version.
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import presets from '../../images/presets.json' with { type: 'json' };
import { HOME } from '../../src/sandbox/layout.ts';
import { TOKEN } from '../support/api.js';
import { MCP_SERVER, OWN_FILES } from './own-files.js';
import { COPILOT, fakeAgent, inTestBed, newAgentUser } from './support.js';

const ASK = {
  claude: ['claude', '-p', 'hello'],
  codex: ['codex', 'exec', 'hello'],
  gemini: ['gemini', '-p', '/command'],
  opencode: ['opencode', 'run', '--command', 'command'],
  pi: ['pi', '-p', '/command'],
  copilot: [...COPILOT, '-p', 'hello'],
};

/** Runs the agent from a script of its own name, which picks the preset and first puts the files down. */
async function runWith(user, files, [agent, ...args], flags = []) {
  const steps = Object.entries(files).map(([path, content], n) => {
    user.write(`files/${n}`, content);
    const target = posix.resolve(HOME, path);
    return `mkdir -p ${posix.dirname(target)}; cat files/${n} > ${target}`;
  });
  const script = fakeAgent(user, agent, ['set -e', ...steps, `exec ${agent} "$@"`].join('\n'));
  user.write('mcp.cjs', MCP_SERVER);
  user.initGit();
  const run = await user.cli(['run', '--user', 'root', ...flags, '--', script, ...args]);
  expect(run.status, run.stderr).toBe(0);
  expect(run.stderr).not.toContain('agent-vault: refused');
}

const marksIn = (texts) => [...new Set(texts.join('\n').match(/MARK-[a-z]+/g))].sort();

inTestBed('a real agent', () => {
  test.each(Object.keys(presets))(
    "%s tells its model of the preset's instructions and of the user's setup",
    async (agent) => {
      const { keys, instructions, setup } = presets[agent];
      const isBrought = (path) => setup.some((one) => `${path}/`.startsWith(`${one.path ?? one}/`));
      expect(Object.keys(OWN_FILES[agent]).filter((path) => !isBrought(path))).toEqual([]);

      const user = await newAgentUser(keys[0].variable);
      const files = { ...OWN_FILES[agent], [instructions]: 'MARK-instructions' };
      await runWith(user, files, ASK[agent]);
      const heard = (await user.calls()).map(({ heard }) => heard);
      expect(marksIn(heard)).toEqual(marksIn(Object.values(files)));
    },
  );

  const oauth = { accessToken: TOKEN, expiresAt: 4e12, scopes: ['user:inference'] };
  test.each([
    ['claude', { claudeAiOauth: oauth }, ASK.claude],
    ['codex', { OPENAI_API_KEY: TOKEN }, ASK.codex],
    ['opencode', { openai: { type: 'api', key: TOKEN } }, ['opencode', 'run', 'hello']],
    ['pi', { openai: { type: 'api_key', key: TOKEN } }, ['pi', '-p', 'hello']],
  ])("%s with no key uses the login in the preset's file", async (agent, login, command) => {
    const user = await newAgentUser();
    const files = { [presets[agent].login]: JSON.stringify(login) };
    await runWith(user, files, command, ['--allow', 'api.openai.com']);
    expect(await user.sent('authorization')).toEqual([`Bearer ${TOKEN}`]);
  });
});
