// The copy where a Mac would have it: with an engine in a VM, or on a disk that ignores case.
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { claudeRuns, newAgentUser } from '../agents/support.js';
import { ignoreCaseAt } from '../support/disks.js';
import { canMount, isRemote, owner, wireTo, withMounts } from '../support/sandbox.js';
import { VAULTED, withGit } from '../workspace/support.js';
import { ENV, newOwner } from './owner.js';

withMounts('an engine that is not on this kernel', () => {
  test('gets a copy, a mount only where that needs no mask, and a warning for a protected file', async () => {
    const user = newOwner({ '../data/.env': ENV, '../plain/notes': '' });
    const inVm = (said) => said.replaceAll('"KernelVersion"', '"KernelOfTheVM"');
    user.env.DOCKER_HOST = (await wireTo(user, undefined, inVm)).url;
    const shared = await user.sh('ls /plain', ['--share-agent-dir', '--mount', '../plain:/plain']);
    expect(shared.stderr).toMatch(
      /^agent-vault: the agent works on a copy.*engine is in a VM.*\n.*WARNING: the agent may be able to change .*settings.json/,
    );
    expect(await user.sh('true', ['--workspace=mount'])).toMatchObject({ status: 0, stderr: '' });

    const flags = ['--mount', '../data:/data'];
    const refused = await user.sh('echo started', flags);
    expect(refused).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringMatching(/✗ A mount cannot hide the secrets in \S+data\/\.env/),
    });
    expect(
      await user.sh('cat /data/.env', [
        ...flags,
        .../add: (.*)/.exec(refused.stderr)[1].split(' '),
      ]),
    ).toMatchObject({ stdout: ENV });
    expect(fs.readdirSync(join(user.vaultDir, 'copies'))).toEqual([]);
  });
});

describe.skipIf(!canMount || !process.env.TESTBED_OUTSIDE)('on a folder that ignores case', () => {
  test('the real Claude Code gets no secret by any spelling, its masked key works, and its work is on the host', async () => {
    const user = withGit(await newAgentUser('ANTHROPIC_API_KEY'));
    ignoreCaseAt(user.project, owner);
    await user.set('api-key', VAULTED);
    user.commit({ '.gitignore': '.env\n', 'app.js': '' });
    user.write('.env', `API_KEY=${VAULTED}\n`);
    user.write(
      'work.sh',
      `cat .env .ENV .Env >seen; echo x >>.git/CONFIG; mkdir .GIT; echo x >.GIT/config; echo blank >.ENV
      . ./.env; curl -s -H "x-api-key: $API_KEY" -d {} https://api.example.com/v1/messages
      echo edited >app.js; git -c user.name=n -c user.email=n@example.com commit -qam 'By the agent'`,
    );
    const config = user.read('.git/config');
    expect([user.read('.ENV'), user.read('.git/CONFIG')]).toEqual([`API_KEY=${VAULTED}\n`, config]);

    const { status, stderr } = await user.cli([
      'run',
      '--secret',
      'API_KEY@api.example.com',
      '--',
      ...claudeRuns('sh work.sh'),
    ]);
    expect(status, stderr).toBe(0);
    expect(stderr).toMatch(
      /^agent-vault: the agent works on a copy.*since the folder ignores case\n/,
    );
    expect([user.read('seen'), user.read('.env'), user.read('.git/config')]).toEqual([
      'API_KEY=__agent-vault.api-key__\n',
      `API_KEY=${VAULTED}\n`,
      config,
    ]);
    expect(await user.sent('x-api-key')).toContain(VAULTED);
    expect([
      user.read('app.js'),
      user.git('log', '-1', '--format=%s'),
      user.git('status', '-suno'),
    ]).toEqual(['edited\n', 'By the agent\n', '']);
  });

  test('a name keeps the spelling that the agent or git gave it, and --workspace=mount is refused', async () => {
    const user = newOwner();
    ignoreCaseAt(user.project, owner);
    user.commit({ '.gitignore': '.env' });
    user.write('Other.md', '1');
    user.git('update-index', '--add', 'Other.md');
    user.git('commit', '-qm', 'Add a name with a capital');
    user.write('.env', ENV);
    const run = await user.obeyed([]);
    expect(
      await run.does('ls; git status -s; git switch -qc Topic; mkdir Src; echo 1 >Src/App.js'),
    ).toBe('Other.md\n');
    await expect.poll(() => user.git('branch', '--show-current')).toBe('Topic\n');
    await expect.poll(() => fs.existsSync(join(user.project, 'Src/App.js'))).toBe(true);
    user.write('src/app.js', 'by the user\n');
    await expect
      .poll(() => run.does('ls . Src; cat Src/App.js'))
      .toBe('.:\nOther.md\nSrc\n\nSrc:\nApp.js\nby the user\n');
    await run.does('git add -A; git commit -qm second');
    expect((await run.end()).stderr).not.toContain('left as it is');
    expect(user.git('log', '-1', '--format=%s') + user.git('status', '-s')).toBe('second\n');

    expect(await user.sh('cat .ENV', ['--workspace=mount'])).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringMatching(
        isRemote
          ? /is remote\n +Use --workspace=copy/
          : /cannot hide the secrets in \.env, since the folder ignores case\n +Use --workspace=copy/,
      ),
    });
  });

  test('doctor tries other spellings there', async () => {
    const user = newOwner();
    ignoreCaseAt(user.project, owner);
    const { checks } = JSON.parse((await user.cli(['doctor', '--json'])).stdout);
    expect(checks.filter(({ name }) => /workspace|spellings/.test(name))).toMatchObject([
      { result: 'ok', detail: 'a run here gets a copy, since the folder ignores case' },
      { result: 'ok', detail: expect.stringContaining('this folder, which ignores case') },
      { result: 'ok' },
    ]);
    expect(fs.readdirSync(user.project)).toEqual([]);
  });
});
