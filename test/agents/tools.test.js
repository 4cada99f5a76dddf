import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { owner } from '../support/sandbox.js';
import { GITHUB_TOKEN, claudeRuns, inTestBed, newAgentUser } from './support.js';

/** Saves what the agent holds: each process's environment and arguments, and the run's files. */
const SAVE_ALL =
  'cat /proc/*/environ /proc/*/cmdline > held; find /home /etc /tmp -type f -readable -exec cat {} + >> held; true';

const AGENTS = {
  claude: claudeRuns(SAVE_ALL),
  codex: ['codex', 'exec', `RUN[${SAVE_ALL}]`],
  gemini: ['gemini', '--yolo', '-p', `RUN[${SAVE_ALL}]`],
  opencode: ['opencode', 'run', '--auto', `RUN[${SAVE_ALL}]`],
  pi: ['pi', '-p', `RUN[${SAVE_ALL}]`],
  copilot: ['copilot', '--allow-all', '--silent', '-p', `RUN[${SAVE_ALL}]`],
};

/** Runs the agent through one tool call, and checks that it held the placeholder and not the key. */
async function work(user, agent, key, flags = []) {
  user.initGit();
  const { status, stdout, stderr } = await user.cli(['run', ...flags, '--', ...AGENTS[agent]]);
  expect({ status, said: stdout.trim() }, stderr).toEqual({ status: 0, said: 'Finished' });
  expect(stderr).not.toMatch(/agent-vault: refused|ERROR/);

  const path = join(user.project, 'held');
  expect(statSync(path)).toMatchObject(owner);
  const held = readFileSync(path);
  const shaped = agent === 'copilot' && 'github_pat___agent_vault_copilot_github_token__';
  expect(held.includes(shaped || `__agent-vault.${key}__`)).toBe(true);
  expect(held.includes(TOKEN)).toBe(false);
}

inTestBed('a real agent in the sandbox', () => {
  test.each([
    ['claude', 'ANTHROPIC_API_KEY', 'anthropic-api-key', 'x-api-key', TOKEN],
    [
      'claude',
      'CLAUDE_CODE_OAUTH_TOKEN',
      'claude-code-oauth-token',
      'authorization',
      `Bearer ${TOKEN}`,
    ],
    ['codex', 'OPENAI_API_KEY', 'openai-api-key', 'authorization', `Bearer ${TOKEN}`],
    ['gemini', 'GEMINI_API_KEY', 'gemini-api-key', 'x-goog-api-key', TOKEN],
    ['opencode', 'ANTHROPIC_API_KEY', 'anthropic-api-key', 'x-api-key', TOKEN],
    ['pi', 'ANTHROPIC_API_KEY', 'anthropic-api-key', 'x-api-key', TOKEN],
    [
      'copilot',
      'COPILOT_GITHUB_TOKEN',
      'copilot-github-token',
      'authorization',
      `Bearer ${GITHUB_TOKEN}`,
    ],
  ])(
    '%s writes a file, and never holds the %s that its API gets',
    async (agent, variable, key, header, value) => {
      const user = await newAgentUser(variable);
      await work(user, agent, key);
      expect(await user.sent(header)).toEqual([value]);
    },
  );

  test.each([
    ['opencode', 'OPENAI_API_KEY', 'api.openai.com'],
    ['opencode', 'GOOGLE_GENERATIVE_AI_API_KEY', 'generativelanguage.googleapis.com'],
    ['opencode', 'OPENROUTER_API_KEY', 'openrouter.ai'],
    ['opencode', 'OPENCODE_API_KEY', 'opencode.ai'],
    ['pi', 'OPENAI_API_KEY', 'api.openai.com'],
    ['pi', 'GEMINI_API_KEY', 'generativelanguage.googleapis.com'],
    ['pi', 'OPENROUTER_API_KEY', 'openrouter.ai'],
    ['pi', 'OPENCODE_API_KEY', 'opencode.ai'],
  ])('%s with only %s gets its answer from %s', async (agent, variable, host) => {
    const user = await newAgentUser(variable);
    const ask = [agent, agent === 'pi' ? '-p' : 'run', 'SHOUT[banana]'];
    const { status, stdout, stderr } = await user.cli(['run', '--', ...ask]);
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: 'BANANA\n' });
    expect(stderr).not.toContain('agent-vault: refused');
    expect(await user.sent('host')).toEqual([host]);
    for (const { rawHeaders } of await user.calls()) expect(rawHeaders.join()).toContain(TOKEN);
  });

  test('a key in the vault serves as well as one in the environment', async () => {
    const user = await newAgentUser();
    await user.set('anthropic-api-key', TOKEN);
    await work(user, 'claude', 'anthropic-api-key');
    expect(await user.sent('x-api-key')).toEqual([TOKEN]);
  });

  test("Codex's inner sandbox is off even if the host's own settings turn it on", async () => {
    const user = await newAgentUser('CODEX_API_KEY');
    const folder = join(user.home, '.codex');
    mkdirSync(folder);
    writeFileSync(join(folder, 'config.toml'), 'sandbox_mode = "workspace-write"\n');
    user.own(folder);
    await work(user, 'codex', 'codex-api-key', ['--share-agent-dir']);
    expect(await user.sent('authorization')).toEqual([`Bearer ${TOKEN}`]);
  });
});
