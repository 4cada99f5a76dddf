// For tests of the real agents. They name real APIs' hosts, so they run only in the sealed test bed.
import { execFileSync } from 'node:child_process';
import { describe, expect } from 'vitest';
import { TOKEN } from '../support/api.js';
import { engine, newSandboxUser, startApiContainer } from '../support/sandbox.js';

export const inTestBed = describe.skipIf(!engine || !process.env.TESTBED_OUTSIDE);

/** Copilot CLI checks how its token starts. */
export const GITHUB_TOKEN = ['github', 'pat', TOKEN].join('_');

/** A new user whose every request goes to the mock models, with the key in `variable`, if any. */
export async function newAgentUser(variable) {
  const api = await startApiContainer('models.js');
  const user = newSandboxUser({
    ...api.env,
    TERM: 'xterm-256color',
    ...(variable && { [variable]: variable.startsWith('COPILOT') ? GITHUB_TOKEN : TOKEN }),
  });
  // `codex exec` works only in a repository.
  user.initGit = () => {
    execFileSync('git', ['init', '--quiet'], { cwd: user.project, env: user.env });
    user.own();
  };
  user.seen = api.seen;
  /** The requests that reached a model. */
  user.calls = async () => (await api.seen()).filter(({ heard }) => heard !== undefined);
  /** Each different value of a header in them. */
  user.sent = async (header) => [
    ...new Set((await user.calls()).map(({ headers }) => headers[header])),
  ];
  return user;
}

/** Claude Code's arguments for one shell command, which the mock model calls for. */
export const claudeRuns = (command) => [
  'claude',
  '-p',
  `RUN[${command}]`,
  '--allowedTools',
  'Bash',
];

/**
 * Opens Claude Code on a terminal, has one message answered, and leaves. Any question at the start
 * would stand before the prompt, and fail this.
 */
export async function chatWithClaude(user, flags = []) {
  const terminal = user.terminal(['run', ...flags, '--', 'claude']);
  await terminal.waitFor('shift+tab');
  terminal.type('SHOUT[banana]');
  await terminal.waitFor('banana]');
  terminal.type('\r');
  // Only changed cells are redrawn, and the spinner's random word may have left a B there.
  await terminal.waitFor('ANANA');
  terminal.type('/exit');
  await terminal.waitFor('/exit');
  terminal.type('\r');
  const { status, screen } = await terminal.done;
  expect(status, screen).toBe(0);
  return screen;
}

/** A script in the project that stands in for an agent. Its name is enough to pick the preset. */
export function fakeAgent(user, name, script) {
  user.write(name, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  user.own?.();
  return `./${name}`;
}
