// The paths that a preset names are the ones that its agent reads, at the pinned version.
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import presets from '../../images/presets.json' with { type: 'json' };
import { HOME } from '../../src/sandbox/layout.ts';
import { TOKEN } from '../support/api.js';
import { HOST_HOME, MCP_SERVER, OWN_FILES } from './own-files.js';
import { fakeAgent, inTestBed, newAgentUser } from './support.js';
import { starting } from '../start/support.js';

const ASK = {
  claude: ['claude', '-p', 'hello'],
  codex: ['codex', 'exec', 'hello'],
  gemini: ['gemini', '-p', '/command'],
  opencode: ['opencode', 'run', '--command', 'command'],
  pi: ['pi', '-p', '/command'],
  copilot: ['copilot', '-p', 'hello'],
};

/** Runs the agent from a script of its own name, which picks the preset and first puts the files down. */
async function runWith(user, files, [agent, ...args], flags = []) {
  const steps = Object.entries(files).map(([path, content], n) => {
    user.write(`files/${n}`, content);
    const target = posix.resolve(HOME, path);
    return `mkdir -p ${posix.dirname(target)}; cat files/${n} > ${target}`;
  });
  const script = fakeAgent(user, agent, ['set -e', ...steps, `exec ${agent} "$@"`].join('\n'));
  user.initGit();
  const run = await user.cli(['run', '--user', 'root', ...flags, '--', script, ...args]);
  expect(run.status, run.stderr).toBe(0);
  expect(run.stderr).not.toContain('agent-vault: refused');
}

const marksIn = (texts) => [...new Set(texts.join('\n').match(/MARK-[a-z]+/g))].sort();

inTestBed('a real agent', () => {
  test.each(Object.keys(presets))(
    "under start, %s tells its model of our briefing and of the user's own set-up",
    async (agent) => {
      const user = starting(await newAgentUser(presets[agent].keys[0].variable), {
        'mcp.cjs': MCP_SERVER,
      });
      for (const [path, content] of Object.entries(OWN_FILES[agent]))
        user.atHome(
          path,
          content.replaceAll(HOST_HOME, user.home).replaceAll('/workspace', user.project),
        );
      const { status, stderr } = await user.cli(['start', ...ASK[agent]]);
      expect(
        [status, /^agent-vault: .*(refused|cannot work|left out|WARNING)/m.test(stderr)],
        stderr,
      ).toEqual([0, false]);
      const heard = (await user.calls()).map(({ heard }) => heard);
      expect(marksIn(heard)).toEqual(marksIn(Object.values(OWN_FILES[agent])));
      expect(heard.join()).toContain('You are in an agent-vault sandbox');
    },
  );

  test("Codex sends a gateway's key to the gateway", async () => {
    const user = await newAgentUser('OPENAI_API_KEY');
    user.initGit();
    const env = { OPENAI_BASE_URL: 'https://llm.example.com/v1' };
    expect(await user.cli(['run', '--', ...ASK.codex], { env })).toMatchObject({ status: 0 });
    expect([await user.sent('host'), await user.sent('authorization')]).toEqual([
      ['llm.example.com'],
      [`Bearer ${TOKEN}`],
    ]);
  });

  const oauth = { accessToken: TOKEN, expiresAt: 4e12, scopes: ['user:inference'] };
  test.each([
    ['claude', { claudeAiOauth: oauth }, ASK.claude],
    ['codex', { OPENAI_API_KEY: TOKEN }, ASK.codex],
    ['opencode', { openai: { type: 'api', key: TOKEN } }, ['opencode', 'run', 'hello']],
    ['pi', { openai: { type: 'api_key', key: TOKEN } }, ['pi', '-p', 'hello']],
  ])("%s with no key uses the login in the preset's file", async (agent, login, command) => {
    const user = await newAgentUser();
    const files = { [presets[agent].login]: JSON.stringify(login) };
    await runWith(user, files, command, ['--allow', 'api.openai.com', '--no-mask', 'files/*']);
    expect(await user.sent('authorization')).toEqual([`Bearer ${TOKEN}`]);
  });
});
