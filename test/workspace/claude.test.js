import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inTestBed, newAgentUser } from '../agents/support.js';
import { isRemote, isRootless } from '../support/sandbox.js';
import { PASSWORD, withGit } from './support.js';

inTestBed('the real Claude Code', () => {
  test('takes --dangerously-skip-permissions as root, which it is on a rootless engine', async () => {
    const user = await newAgentUser('ANTHROPIC_API_KEY');
    const calls = [{ name: 'Bash', input: { command: 'id -u | tee whose' } }];
    const claude = [
      'claude',
      '-p',
      `CALL<${JSON.stringify(calls)}>`,
      '--dangerously-skip-permissions',
    ];
    const asRoot = isRootless ? [] : ['--user', '0', '--workspace=copy'];
    const { status, stderr } = await user.cli(['run', ...asRoot, '--', ...claude]);
    expect(status, stderr).toBe(0);
    expect(readFileSync(join(user.project, 'whose'), 'utf8')).toBe('0\n');
  });

  test('reads a mask and edits it with its Edit tool, and the edit comes back', async () => {
    const user = withGit(await newAgentUser('ANTHROPIC_API_KEY'));
    user.write('.env', `DB_PASSWORD=${PASSWORD}\r\nPORT=3000\r\n`);
    user.own();
    const file_path = '/workspace/.env';
    const calls = [
      { name: 'Read', input: { file_path } },
      { name: 'Edit', input: { file_path, old_string: 'PORT=3000', new_string: 'PORT=8080' } },
    ];
    const claude = ['claude', '-p', `CALL<${JSON.stringify(calls)}>`, '--allowedTools=Read,Edit'];
    const transcript = ['--verbose', '--output-format=stream-json'];
    const { status, stdout, stderr } = await user.cli(['run', '--', ...claude, ...transcript]);

    expect(status, stderr).toBe(0);
    expect(stdout).toContain('DB_PASSWORD=__agent-vault.UNVAULTED.');
    expect(stdout).not.toContain(PASSWORD);
    expect(stdout).not.toContain('"is_error":true');
    expect(user.read('.env')).toBe(`DB_PASSWORD=${PASSWORD}\r\nPORT=8080\r\n`);
    expect(stderr).toMatch(
      isRemote ? /the run changed 1 file/ : /saved the agent's edits.*: \.env\n$/,
    );
  });
});
