import { execFileSync, spawn } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { binPath, startOnTerminal } from '../support/cli.js';
import {
  canMount,
  docker,
  leftOf,
  newSandboxUser,
  startApiContainer,
  withEngine,
  withMounts,
} from '../support/sandbox.js';
import { filesIn, newPrivateKey, newToken, PASSWORD, VAULTED, withGit } from './support.js';

const ENV = `DB_PASSWORD=${PASSWORD}\nPORT=3000\n`;
const EDIT = 'edited=$(sed s/3000/8080/ .env); echo "$edited" >.env';

function newOwner(files, env) {
  const user = withGit(newSandboxUser(env));
  for (const [name, content] of Object.entries(files)) user.write(name, content);
  user.own();
  return user;
}

/** A script that prints each of the commands that succeeds. */
const tryEach = (commands) =>
  commands.map((command) => `(${command}) >/dev/null 2>&1 && echo '${command}'`).join('\n');

// A remote engine gets a copy for these. It skips the rest, which are about mounts.
withEngine('in a mount or a copy', () => {
  test('a value from a sourced mask reaches its API', async () => {
    const api = await startApiContainer();
    const user = newOwner({ '.env': `MY_KEY=${TOKEN}\n` }, api.env);
    await user.set('api-key', TOKEN);
    const script =
      '. ./.env; echo $MY_KEY; curl -sSo /dev/null -H "X-Key: $MY_KEY" https://api.example.com/';
    const { stdout } = await user.sh(script, ['--secret', 'API_KEY@api.example.com']);
    expect(stdout).toBe('__agent-vault.api-key__\n');
    expect(await api.seen()).toMatchObject([{ headers: { 'x-key': TOKEN } }]);
  });

  test('git shows and stages the same files as on the host', async () => {
    const user = newOwner({ '.env': ENV, 'app/untracked.env': ENV });
    user.commit({ '.gitignore': '/.env', 'committed.env': ENV, 'changed.env': '', 'a.bin': 'a' });
    user.write('changed.env', `TOKEN=${newToken()}\n`);
    const expected = user.git('status', '--porcelain') + user.git('add', '-An');
    user.own();
    const { stdout } = await user.sh('git status --porcelain; git add -Av', ['--mask', '*.bin']);
    expect(stdout).toBe(expected);
    expect(stdout).toContain("add 'app/untracked.env'");
  });

  test('everyday git works, with a masked token in the remote, and leaves no stray file', async () => {
    const api = await startApiContainer();
    const user = newOwner({ '.env': ENV }, api.env);
    await user.set('git-token', TOKEN);
    user.commit({ '.gitignore': '.env', a: '1' });
    user.git('config', 'user.name', 'n');
    user.git('config', 'user.email', 'n@example.com');
    user.git('remote', 'add', 'origin', `https://me:${TOKEN}@git.example.com/repo.git`);
    user.own();
    const script = `set -e; git checkout -qb topic; echo 2 >a; git add -A; git commit -qm second
      echo 3 >a; git stash -q; git push -q; git fetch -q; git checkout -q main
      git update-ref -d refs/heads/topic; git checkout -q topic; git stash pop -q; cat a`;
    const result = await user.sh(script, ['--secret', 'GIT_TOKEN@git.example.com']);
    expect(result).toMatchObject({ status: 0, stdout: '3\n' });
    expect(result.stderr).not.toMatch(/WARNING|error/);
    const sent = (await api.seen()).map(({ headers }) => headers.authorization);
    expect(sent).toContain(`Basic ${btoa(`me:${TOKEN}`)}`);
    expect(fs.readdirSync(user.project).sort()).toEqual(['.env', '.git', '.gitignore', 'a']);
    expect(fs.readdirSync(user.path('.git')).join()).not.toContain('.lock');
  });
});

withMounts('masks in a sandbox', () => {
  test('a folder with a mask in it stays read-only, whether mounted so or protected', async () => {
    const user = newOwner({ '../data/.env': ENV, '../data/inner/notes': '' });
    user.commit({ 'app.js': '' });
    await user.set('api-key', VAULTED);
    user.write('.git/hooks/pre-push', `curl -u ${VAULTED}\n`);
    for (const folder of ['.', '../data']) user.own(user.path(folder));
    const writes = [
      'touch /data/new',
      'echo >>/data/inner/notes',
      'echo >>/data/.env',
      'touch .git/hooks/new',
      'echo >>.git/hooks/pre-push',
      'echo >>app.js',
    ];
    const script = `${tryEach(writes)}; cat /data/.env .git/hooks/pre-push | grep -c agent-vault; grep -c ' /proc/sys .* ro,' /proc/mounts`;
    const { stdout, stderr } = await user.sh(script, ['--mount', '../data:/data:ro']);
    expect(stdout, stderr).toBe('echo >>app.js\n2\n1\n');
  });

  test('no canary is anywhere in the container, and an edit comes back byte for byte', async () => {
    const [npm, remote, cloud, mounted] = Array.from({ length: 4 }, newToken);
    const [ssh, account] = [newPrivateKey(), newPrivateKey()];
    const env = `\uFEFF# local\r\nexport API_KEY="${VAULTED}"\r\nDB_URL=postgres://app:${PASSWORD}@db/app\r\nPORT=3000`;
    const user = newOwner({
      '.env': env,
      '.npmrc': `//example.com/:_authToken=${npm}\n`,
      'config/local.yml': `key: ${VAULTED}\n`,
      'deploy/id_ed25519': ssh,
      'deploy/service-account.json': JSON.stringify({ private_key: account }),
      'infra/prod.tfvars': `token = "${cloud}"\n`,
      'node_modules/a/index.js': '',
      '../data/.env': `TOKEN=${mounted}\n`,
    });
    await user.set('api-key', VAULTED);
    user.commit({ '.gitignore': '.env\nnode_modules\n', 'src/app.js': '' });
    user.git('remote', 'add', 'origin', `https://me:${remote}@example.com/repo.git`);
    fs.linkSync(user.path('.env'), user.path('node_modules/a/linked'));
    fs.symlinkSync('.env', user.path('link'));
    user.own();
    const keyLines = [ssh, account].map((key) => key.split('\n')[1]);
    const input = [VAULTED, PASSWORD, npm, remote, cloud, mounted, ...keyLines].join('\n');
    // The canaries come on stdin, so that only the searcher's memory has them.
    const search = (places) => `grep -rlaFs -D skip -f - ${places} | sort`;
    const flags = ['--mount', '../data:/data:ro'];

    const everywhere = '$(ls -d /* | grep -vxE "/proc|/sys") /proc/[0-9]*/environ /proc/*/cmdline';
    const script = `${search(everywhere)}; sed s/3000/8080/ .env >/tmp/new; cat /tmp/new >.env`;
    const { status, stdout, stderr } = await user.sh(script, flags, { input });
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: '' });
    for (const canary of input.split('\n')) expect(stderr).not.toContain(canary);
    expect(user.read('.env', null)).toEqual(Buffer.from(env.replace('3000', '8080')));
    expect(filesIn(join(user.vaultDir, 'masks'))).toEqual([]);

    const bare = await user.sh(search('/workspace /data'), [...flags, '--no-mask', '*'], { input });
    expect(bare.stdout.trim().split('\n')).toHaveLength(9);
  });

  test('moving, linking and copying uncover nothing, in this run or the next', async () => {
    const user = newOwner({ 'a/b/.env': ENV, 'free/file': '' });
    const copies = ['cp -a a copy', 'ln -s a/b/.env soft', 'mv free node_modules'];
    const moves = ['ln a/b/.env hard', 'rm a/b/.env', 'sed -i s/3/4/ a/b/.env', 'mv a .venv'];
    const show = 'find . ! -type d -exec cat {} + >&2';
    const first = await user.sh(`${tryEach([...copies, ...moves, 'mv a/b/.env x'])}\n${show}`);
    expect(first.stdout.trim().split('\n')).toEqual(copies);
    for (const { stderr } of [first, await user.sh(show)]) {
      expect(stderr).toContain('PORT=3000');
      expect(stderr).not.toContain(PASSWORD);
    }
    expect(user.read('a/b/.env')).toBe(ENV);
  });

  test('the run stops when the host replaces a masked file, but not when another run saves one', async () => {
    const user = newOwner({ '.env': ENV });
    const run = await user.begin('read _; cat .env; cat');
    await user.sh(EDIT);
    expect(user.read('.env')).toContain('8080');
    run.child.stdin.write('\n');
    await expect.poll(() => run.output().stdout).toMatch(/UNVAULTED.*\nPORT=3000/);
    fs.renameSync(user.write('draft', ENV), user.path('.env'));
    const { status, stderr } = await run.done;
    expect(status).toBe(125);
    expect(stderr).toContain('✗ .env was replaced or removed on the host');
  });

  test('a pipe with a usual name, or one that --mask names, gives nothing', async () => {
    const user = newOwner({});
    execFileSync('mkfifo', ['.env', 'named', 'plain'].map(user.path));
    user.own();
    for (const name of ['.env', 'named', 'plain']) {
      const writer = spawn('sh', ['-c', 'echo "served $0" >"$0"', name], { cwd: user.project });
      onTestFinished(() => void writer.kill());
    }
    const { stdout, stderr } = await user.sh('cat .env named plain', ['--mask', 'named']);
    expect(stdout).toBe('served plain\n');
    expect(stderr).toMatch(/the pipe \.env, named\..*--secrets-from/);
  });

  test.skipIf(!canMount)("the run stops when a mask's mount disappears", async () => {
    const user = newOwner({ 'a b/.env': ENV });
    const run = await user.begin();
    const { State } = await docker.getContainer(`agent-vault-${run.id}`).inspect();
    const unmount = `import ctypes; assert ctypes.CDLL(None).umount2(b'/workspace/a b/.env', 2) == 0`;
    execFileSync('nsenter', [
      '--mount',
      '--target',
      `${State.Pid}`,
      '/usr/bin/python3',
      '-c',
      unmount,
    ]);
    expect(await run.done).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('✗ The mask of a b/.env is no longer mounted'),
    });
  });

  test("a mask that is mounted by way of one of the image's links is not taken for a lost one", async () => {
    const user = newOwner({ '../data/.env': ENV });
    const script = 'sleep 1; grep -c agent-vault /run/data/.env';
    const { status, stdout, stderr } = await user.sh(script, ['--mount', '../data:/var/run/data']);
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: '1\n' });
  });

  test('edits survive kill -9: a script is told where they are, and a person is asked', async () => {
    const user = newOwner({ '.env': ENV });
    const run = await user.begin(`${EDIT}; echo edited; cat`);
    await expect.poll(() => run.output().stdout).toContain('edited');
    run.child.kill('SIGKILL');
    await run.done;
    await expect.poll(async () => (await leftOf(run.id)).containers).toEqual([]);

    // A script may have its user's terminal as stdin.
    const script = ['-c', '"$@" 2>&1 | cat', '-', process.execPath, binPath(), 'run', '--', 'true'];
    const { screen } = await startOnTerminal('sh', script, { cwd: user.project, env: user.env })
      .done;
    expect(fs.readFileSync(/edits to \.env in (\S+)\. /.exec(screen)[1], 'utf8')).toContain('8080');
    expect(user.read('.env')).toBe(ENV);

    const next = user.terminal(['run', '--', 'cat', '.env']);
    await next.waitFor('Save its edits? [y/N]');
    next.type('y\r');
    expect(await next.done).toMatchObject({ status: 0, screen: expect.stringContaining('8080') });
    expect(user.read('.env')).toBe(ENV.replace('3000', '8080'));
    expect(filesIn(join(user.vaultDir, 'masks'))).toEqual([]);
  });
});

withMounts('what the host would run', () => {
  const plant = (folder) => [
    `echo x >${folder}/hooks/pre-commit`,
    `echo "#" >>${folder}/config`,
    `mv -T ${folder}/hooks ${folder}/old`,
    `mv -T ${folder} ${folder}.old`,
  ];
  const CONTROL = 'git commit --allow-empty -m inside';

  test('hooks and config cannot be planted or swapped, in a submodule either', async () => {
    const user = newOwner({});
    user.commit({ a: '' });
    user.commit({ b: '' }, '../library');
    user.git('submodule', 'add', '../library', 'lib');
    fs.rmSync(user.path('.git/hooks'), { recursive: true });
    user.own();
    const commit = 'git -c user.name=n -c user.email=n@example.com commit --allow-empty -m x';
    const allowed = [commit, `cd lib; ${commit}`];
    const blocked = [...plant('.git'), ...plant('.git/modules/lib'), 'echo x >lib/.git'];
    const { stdout } = await user.sh(tryEach([...allowed, ...blocked, 'git config a.b c']));
    expect(stdout.trim().split('\n')).toEqual(allowed);
  });

  test("a linked worktree commits, and cannot change its repository's hooks or config", async () => {
    const user = newOwner({});
    user.commit({ a: '' });
    user.git('config', 'user.name', 'n');
    user.git('config', 'user.email', 'n@example.com');
    user.git('worktree', 'add', '../other');
    const cwd = join(user.home, 'other');
    for (const path of [user.project, cwd]) user.own(path);
    const common = user.path('.git');
    const blocked = [
      ...plant(common),
      'echo x >.git',
      `echo x >${common}/worktrees/other/commondir`,
    ];
    const { stdout, stderr } = await user.sh(tryEach([CONTROL, ...blocked]), [], { cwd });
    expect({ stdout, stderr }).toEqual({ stdout: `${CONTROL}\n`, stderr: '' });
    expect(user.git('log', '-1', '--format=%s', 'other')).toBe('inside\n');
  });

  test('with --share-agent-dir, settings and hooks are read-only, and the rest is not', async () => {
    const user = newOwner({});
    const allowed = 'echo x >~/.claude/history.jsonl';
    const blocked = ['echo x >~/.claude/settings.json', 'touch ~/.claude/hooks/x'];
    const script = `${tryEach([allowed, ...blocked, 'rm ~/.claude/settings.json'])}\ntouch .envrc`;
    const { stdout, stderr } = await user.sh(script, ['--share-agent-dir']);
    expect(stdout).toBe(`${allowed}\n`);
    expect(stderr).toMatch(/changed during the run.*: \.envrc\n$/);
    expect(fs.readdirSync(user.project)).toEqual(['.envrc']);
  });
});
