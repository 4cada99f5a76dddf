// The real Claude Code on a terminal.
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inTestBed, newAgentUser } from '../agents/support.js';
import { freePort } from '../network/support.js';
import { TOKEN } from '../support/api.js';
import { binPath, startOnTerminal } from '../support/cli.js';
import { starting } from './support.js';

async function say(terminal, word) {
  terminal.type(`SHOUT[${word}]`);
  await terminal.waitFor(`${word}]`);
  terminal.type('\r');
  // Only changed cells are redrawn, and the spinner's word may have left the first letter there.
  await terminal.waitFor(word.slice(1).toUpperCase());
}

async function leave(terminal) {
  terminal.type('/exit');
  await terminal.waitFor('/exit');
  terminal.type('\r');
}

inTestBed('start claude', () => {
  test("asks for a key once, and --continue goes on with this project's conversation alone", async () => {
    const user = starting(await newAgentUser());
    const first = user.terminal(['start']);
    await first.waitFor('Paste a key');
    first.type(`${TOKEN}\r`);
    await first.waitFor('claude uses ANTHROPIC_API_KEY from the vault');
    await first.waitFor('shift+tab');
    await say(first, 'banana');
    const port = await freePort();
    await user.cli(['publish', `${port}:3000`]);
    await leave(first);
    const { status, screen } = await first.done;
    expect([status, screen.includes(TOKEN), /refused|not kept/.test(screen)]).toEqual([
      0,
      false,
      false,
    ]);
    expect(await user.sent('x-api-key')).toEqual([TOKEN]);
    expect(screen).toContain(`to go on: agent-vault start -p ${port}:3000 claude --continue`);

    const second = user.terminal(['start', 'claude', '--continue']);
    await second.waitFor('BANANA');
    await second.waitFor('shift+tab');
    await leave(second);
    expect((await second.done).status).toBe(0);

    const recall = async (cwd) =>
      (await user.cli(['start', 'claude', '--continue', '-p', 'Again'], { cwd })).stdout;
    const other = join(user.home, 'other');
    fs.mkdirSync(other);
    user.own(other);
    expect([await recall(user.project), await recall(other)]).toEqual([
      'BANANA\n',
      expect.not.stringContaining('BANANA'),
    ]);
  }, 240_000);

  test("in a shell it has its key, and hears the user's instructions and ours", async () => {
    const user = starting(await newAgentUser('ANTHROPIC_API_KEY'));
    user.atHome('dotfiles/claude.md', 'SHOUT[dotfiles]\n');
    fs.mkdirSync(join(user.home, '.claude'));
    fs.symlinkSync('../dotfiles/claude.md', join(user.home, '.claude/CLAUDE.md'));
    const { stdout, stderr } = await user.inside(
      'claude -p Hello; grep -rl "You are in an agent-vault sandbox" /etc/claude-code',
    );
    expect(stdout, stderr).toBe('DOTFILES\n/etc/claude-code/CLAUDE.md\n');
  });

  test('with a login in its state, it asks for no key', async () => {
    const user = starting(await newAgentUser());
    await user.inside(
      `mkdir -p ~/.claude; echo '{"claudeAiOauth":{"accessToken":"made-up"}}' >~/.claude/.credentials.json`,
    );
    const { screen } = await user.terminal(['start', 'claude', '--version']).done;
    expect(screen).toMatch(/claude uses the login that it keeps[^]*Claude Code/);
  });

  test('Ctrl-Z gives the shell back, and after fg it answers', async () => {
    const user = starting(await newAgentUser('ANTHROPIC_API_KEY'));
    const terminal = startOnTerminal('bash', ['--norc', '-i'], {
      cwd: user.project,
      env: { ...user.env, PS1: 'outer> ' },
    });
    terminal.type(`${process.execPath} ${binPath()} start\r`);
    await terminal.waitFor('shift+tab');
    terminal.type('\x1a');
    await terminal.waitFor('Stopped');
    terminal.type('fg\r');
    await terminal.waitFor('shift+tab');
    await say(terminal, 'cherry');
    await leave(terminal);
    await terminal.waitFor('outer> ');
    expect(await user.sent('x-api-key')).toEqual([TOKEN]);
  });

  test('a plain run says at its end that the conversation was not kept', async () => {
    const user = await newAgentUser('ANTHROPIC_API_KEY');
    const { screen } = await user.terminal(['run', '--', 'claude', '-p', 'SHOUT[plum]']).done;
    expect(screen).toMatch(/PLUM[^]*the conversation was not kept.*agent-vault start claude/);
  });
});
