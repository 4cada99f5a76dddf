import { expect, test } from 'vitest';
import { inTestBed, newAgentUser } from './support.js';

const CTRL_D = '\x04';

/** `ready` shows at the prompt, and `answered` shows in turn once a message is sent. */
const SCREENS = {
  opencode: { command: ['opencode'], ready: 'Ask anything', answered: ['BANANA'], leave: CTRL_D },
  pi: { command: ['pi'], ready: 'fd not found', answered: ['BANANA'], leave: CTRL_D },
  // It draws an answer a few letters at a time, so the word is whole only in what it prints at exit.
  copilot: {
    command: ['copilot'],
    ready: 'Manual Approval',
    answered: ['interrupt', 'open sidebar'],
    leave: '/exit print',
  },
};

inTestBed('a real agent on a terminal', () => {
  test.each([
    ['opencode', 'ANTHROPIC_API_KEY'],
    ['pi', 'ANTHROPIC_API_KEY'],
    ['copilot', 'COPILOT_GITHUB_TOKEN'],
  ])('%s asks nothing, answers a message and exits', async (agent, variable) => {
    const { command, ready, answered, leave } = SCREENS[agent];
    const user = await newAgentUser(variable);
    // The one gives pi a reason to ask for trust, the other Copilot CLI to offer a terminal's setup.
    user.write('.pi/settings.json', '{}');
    user.env.TERM_PROGRAM = 'vscode';
    user.initGit();
    const terminal = user.terminal(['run', '--', ...command]);
    const enter = async (text) => {
      terminal.type(text);
      await terminal.waitFor(text.slice(-4));
      terminal.type('\r');
    };
    await terminal.waitFor(ready);
    await enter('SHOUT[banana]');
    for (const text of answered) await terminal.waitFor(text);
    if (leave === CTRL_D) terminal.type(leave);
    else await enter(leave);
    const { status, screen } = await terminal.done;
    expect(status, screen).toBe(0);
    expect(screen).toContain('BANANA');
    expect(screen).not.toContain('agent-vault: refused');
  });
});
