import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import {
  chownSync,
  cpSync,
  mkdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startApi, TOKEN } from '../support/api.js';
import { has, root, start } from '../support/cli.js';
import {
  agentUser,
  deriveImage,
  docker,
  engine,
  isRemote,
  isRootless,
  leftOf,
  newSandboxUser,
  NOTHING,
  owner,
  SILENT,
  withEngine,
  withMounts,
} from '../support/sandbox.js';

const isRoot = process.getuid() === 0;

withEngine('a sandbox', () => {
  test('has its own network, gate and volume, holds no secret, and leaves nothing', async () => {
    const user = newSandboxUser({
      API_KEY: TOKEN,
      COPY: TOKEN,
      PRIVATE: 'host-only',
      TERM: 'vt100',
    });
    const flags = [
      '--secret',
      'API_KEY@api.example.com',
      '--env',
      'COPY',
      '--env',
      'A=b=c',
      '--memory',
      '256m',
      '--cpus',
      '0.5',
    ];
    const run = await user.begin('cat', flags);
    const name = `agent-vault-${run.id}`;
    expect(await leftOf(run.id)).toEqual({
      containers: [name, `${name}-gate`, ...(isRemote ? [`${name}-keeper`] : [])],
      networks: [name],
      volumes: [
        `agent-vault-claude-home-${run.id}`,
        ...(isRemote ? [`agent-vault-copy-${run.id}`] : []),
      ],
    });
    const [agent, gate, network] = await Promise.all(
      [docker.getContainer(name), docker.getContainer(`${name}-gate`), docker.getNetwork(name)].map(
        (thing) => thing.inspect(),
      ),
    );
    expect(JSON.stringify([agent, gate])).not.toMatch(new RegExp(`${TOKEN}|host-only`));
    expect(agent.Config.Env).toEqual(
      expect.arrayContaining([
        'API_KEY=__agent-vault.api-key__',
        'COPY=__agent-vault.api-key__',
        'A=b=c',
        'TERM=vt100',
      ]),
    );
    expect(agent.HostConfig).toMatchObject({ Memory: 2 ** 28, NanoCpus: 5e8, PidsLimit: 4096 });
    expect([network.Internal, gate.HostConfig.LogConfig.Type]).toEqual([true, 'none']);
    run.child.stdin.end();
    expect((await run.done).status).toBe(0);
    expect(await leftOf(run.id)).toEqual(NOTHING);
  });

  test('runs the agent as the user, with no capability, under an init, and with a CA that it cannot change', async () => {
    const script = `whoami; echo $HOME $PWD; touch made ~/made ~/.claude/made
      grep -E '^(CapPrm|CapEff|CapBnd|NoNewPrivs)' /proc/self/status | cut -f2 | xargs
      grep -c init /proc/1/comm
      grep -cF "$(sed -n 2p /etc/agent-vault/ca.pem)" /etc/ssl/certs/ca-certificates.crt
      (echo >>/etc/agent-vault/ca.pem || rm -f /etc/agent-vault/ca.pem || chmod 666 /etc/agent-vault/ca.pem) 2>/dev/null || echo read-only
      pkill -f '^node /gate' 2>/dev/null; ps -o uid= -C node | xargs`;
    const user = newSandboxUser();
    const { stdout, stderr } = await user.sh(script);
    const none = '0'.repeat(16);
    expect(stdout.split('\n')).toEqual([
      agentUser.name,
      '/home/claude /workspace',
      `${none} ${none} ${none} 1`,
      '1',
      '1',
      // Root owns it, and can fool only its own clients.
      ...(isRootless ? [] : ['read-only']),
      '65533',
      '',
    ]);
    expect(stderr).toEqual(SILENT);
    expect(statSync(join(user.project, 'made'))).toMatchObject(owner);
  });

  test.skipIf(!isRoot || isRemote)(
    "in root's own folder warns once, and --user root still has no capability",
    async () => {
      const user = newSandboxUser();
      chownSync(user.project, 0, 0);
      const warned = await user.sh('id -u; touch a 2>/dev/null');
      expect(warned).toMatchObject({
        stdout: '1000\n',
        status: 1,
        stderr: expect.stringMatching(/^agent-vault: .*chown.*--user root.*\n$/),
      });
      expect(
        await user.sh('whoami; echo $HOME; touch a; grep CapBnd /proc/self/status', [
          '--user',
          'root',
        ]),
      ).toMatchObject({
        stdout: `root\n/home/claude\nCapBnd:\t${'0'.repeat(16)}\n`,
        stderr: '',
      });
    },
  );

  test('holds no model key that came by --env, and warns of any other secret that does', async () => {
    const user = newSandboxUser();
    user.write('claude', '#!/bin/sh\necho $ANTHROPIC_API_KEY $OTHER_TOKEN', { mode: 0o755 });
    const flags = [
      '--env',
      `ANTHROPIC_API_KEY=${TOKEN}`,
      '--env',
      'OTHER_TOKEN=shown',
      '--env',
      'CI=1',
    ];
    expect(await user.cli(['run', ...flags, '--', './claude'])).toMatchObject({
      stdout: '__agent-vault.anthropic-api-key__ shown\n',
      stderr: expect.stringMatching(
        /^agent-vault: WARNING: .*--secret OTHER_TOKEN@HOST\n(?!.*WARNING)/,
      ),
    });
    expect((await user.cli(['run', '--', './claude'])).stderr).toContain(
      'agent-vault set anthropic-api-key',
    );
  });

  test.skipIf(isRemote)('stays for inspection with --keep, and says how to remove it', async () => {
    const { stdout, stderr } = await newSandboxUser().sh('echo $AGENT_VAULT_RUN', ['--keep']);
    const id = stdout.trim();
    const [container, volume] = [
      docker.getContainer(`agent-vault-${id}`),
      docker.getVolume(`agent-vault-claude-home-${id}`),
    ];
    onTestFinished(async () => void (await container.remove(), await volume.remove()));
    expect(stderr).toContain(`docker rm agent-vault-${id} && docker volume rm ${volume.name}`);
    expect(`${await container.logs({ stdout: true })}`).toContain(id);
    expect(await leftOf(id)).toEqual({
      containers: [container.id],
      networks: [],
      volumes: [volume.name],
    });
  });

  test('runs an image with no shell, no /etc and an entrypoint of its own', async () => {
    const image = await deriveImage(
      (base) => `FROM ${base} AS full
      USER root
      RUN mkdir /out && cp -L --parents /usr/bin/curl /usr/bin/whoami $(ldd /usr/bin/curl | grep -o '/[^ ]*') /out
      FROM scratch
      COPY --from=full /out /
      ENTRYPOINT ["/nothing"]`,
    );
    const user = newSandboxUser();
    const run = (...command) => user.cli(['run', '--image', image, '--', ...command]);
    expect(await run('whoami')).toMatchObject({ stdout: `${agentUser.name}\n`, status: 0 });
    expect((await run('curl', '-sS', 'https://agent-vault.internal/')).stdout).toContain(
      '"egress": "strict"',
    );
    expect((await run('sh')).status).toBe(127);
  });

  test('says why an image cannot be pulled or built', async () => {
    const user = newSandboxUser();
    const registry = await startApi((_, response) => response.writeHead(404).end());
    expect(
      await user.sh('true', ['--image', `127.0.0.1:${registry.plainPort}/nothing`]),
    ).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/✗ Could not pull /),
    });
    const base = await deriveImage(() => 'FROM scratch\nCOPY Dockerfile /');
    expect(await user.cli(['image', 'build', '--base', base])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/Step \d.*✗ Could not build .+/is),
    });
  });
});

withMounts('a mount', () => {
  test('is resolved through links, and may be read-only', async () => {
    const user = newSandboxUser();
    user.own(join(user.write('../data/file', 'data\n'), '..'));
    symlinkSync('data', join(user.home, 'link'));
    const flags = ['--mount', '../link:/ro:ro', '--mount', `${user.home}/data:/rw`];
    expect((await user.sh('cat /ro/file; touch /ro/a /rw/b; ls /ro', flags)).stdout).toBe(
      'data\nb\nfile\n',
    );
  });

  test.each([
    ['../.agent-vault:/x', 'is the vault folder'],
    ['../.agent-vault/vault.key:/x', 'is in the vault folder'],
    ['..:/x', 'contains the vault folder'],
    ['link:/x:ro', 'is the vault folder'],
    ['SOCKET:/x', "is a Docker engine's socket"],
    ['nothing:/x', 'does not exist'],
    ['.:/workspace', 'would cover /workspace'],
    ['.:/etc', 'would cover /etc/'],
    ['.:/x/../etc/agent-vault/ca.pem', 'would cover /etc/agent-vault'],
    ['.:/home/claude/.claude/', 'would cover /home/claude/.claude'],
    ['.:/workspace/new', 'create'],
    ['.:relative', 'SRC:DST'],
  ])('%s is refused: %s', async (mount, reason) => {
    const user = newSandboxUser();
    await user.set('a', TOKEN);
    symlinkSync(user.vaultDir, join(user.project, 'link'));
    const { status, stdout, stderr } = await user.sh('echo started', [
      '--mount',
      mount.replace('SOCKET', user.env.DOCKER_HOST.slice(7)),
    ]);
    expect({ status, stdout }).toEqual({ status: 125, stdout: '' });
    expect(stderr).toContain(reason);
  });

  test('that holds a file which the vault links to is refused', async () => {
    const user = newSandboxUser();
    await user.set('a', TOKEN);
    symlinkSync(user.write('allowed.txt', ''), join(user.vaultDir, 'allowed-hosts.txt'));
    expect((await user.sh('true')).stderr).toContain("contains one of the vault's files");
  });

  test('that holds agent-vault itself does not let the agent edit it', async () => {
    const user = newSandboxUser();
    const copy = join(user.project, 'tools/agent-vault');
    for (const part of ['bin', 'dist', 'images', 'package.json', 'Dockerfile'])
      cpSync(join(root, part), join(copy, part), { recursive: true });
    user.own();
    symlinkSync(join(root, 'node_modules'), join(user.home, 'node_modules'));
    const script =
      'for try in "touch tools/agent-vault/dist/a" "mv tools moved" "touch tools/agent-vault/a"; do $try 2>/dev/null; echo $?; done';
    const args = [join(copy, 'bin/agent-vault.js'), 'run', '--', 'sh', '-c', script];
    const { stdout, stderr } = await start(process.execPath, args, {
      cwd: user.project,
      env: user.env,
    }).done;
    expect([stdout, stderr]).toEqual([
      '1\n1\n0\n',
      expect.stringContaining('read-only: /workspace/tools/agent-vault/bin'),
    ]);
  });

  test('masks a vaulted value even when --secret overrules its key', async () => {
    const user = newSandboxUser({ API_KEY: `${TOKEN}-new` });
    await user.set('api-key', `old-${TOKEN}`);
    user.write('notes.txt', `old-${TOKEN}`);
    expect((await user.sh('cat notes.txt', ['--secret', 'API_KEY@example.com'])).stdout).toBe(
      '__agent-vault.api-key-overruled__',
    );
  });

  test('of the home folder as the workspace is refused, even before there is a vault', async () => {
    const user = newSandboxUser();
    expect(await user.sh('echo started', [], { cwd: user.home })).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringContaining('The working folder contains the vault folder'),
    });
  });
});

withMounts("the agent's state", () => {
  test('is gone after a run, unless the folder is shared with the host', async () => {
    const user = newSandboxUser();
    await user.sh('echo private >~/.claude/note');
    expect((await user.sh('cat ~/.claude/note')).status).toBe(1);
    await user.sh('echo shared >~/.claude/note', ['--share-agent-dir']);
    expect(readFileSync(join(user.home, '.claude/note'), 'utf8')).toBe('shared\n');
    expect((await user.sh('true', ['--share-agent-dir', '--home-volume-shared'])).stderr).toContain(
      'mutually exclusive',
    );
  });

  // On a developer's own engine, the shared volume may hold their real login.
  test.skipIf(!process.env.TESTBED_OUTSIDE)(
    'lasts in the shared volume, which one run may use at a time',
    async () => {
      const user = newSandboxUser();
      user.write('codex', '#!/bin/sh\neval "$1"', { mode: 0o755 });
      const run = (script, options) =>
        user.start(
          ['run', '--image', engine.image, '--home-volume-shared', '--', './codex', script],
          options,
        );
      onTestFinished(() => docker.getVolume('agent-vault-codex-home').remove());
      const note = randomBytes(4).toString('hex');
      const first = run(`echo ${note} >~/.codex/config.toml; echo ready; cat`, { input: null });
      await expect.poll(() => first.output().stdout, { timeout: 90_000 }).toBe('ready\n');
      expect(await run('true').done).toMatchObject({
        status: 125,
        stderr: expect.stringContaining('Another run is using'),
      });
      first.child.stdin.end();
      await first.done;
      expect((await run('cat ~/.codex/config.toml').done).stdout).toBe(`${note}\n`);
    },
  );
});

describe.skipIf(!docker || !has('git'))('git', () => {
  function setUp() {
    const user = newSandboxUser();
    writeFileSync(
      join(user.home, '.gitconfig'),
      '[user]\nname = "A \\"B\\" C"\nemail = abc@example.com\n[safe]\ndirectory = *\n',
    );
    const git = (folder, ...args) =>
      execFileSync('git', args, {
        cwd: join(user.home, folder),
        env: user.env,
        encoding: 'utf8',
        stdio: 'pipe',
      });
    for (const folder of ['main', 'other']) {
      mkdirSync(join(user.home, folder));
      git(folder, 'init');
      git(folder, 'commit', '--allow-empty', '-m', 'first');
      git(folder, 'worktree', 'add', folder === 'main' ? '../project' : '../elsewhere');
      user.own(join(user.home, folder));
    }
    user.own();
    return { user, git };
  }

  test("commits in a linked worktree, with the host's name and e-mail", async () => {
    const { user, git } = setUp();
    expect(await user.sh('touch a && git add a && git commit -qm second')).toMatchObject({
      status: 0,
      stderr: SILENT,
    });
    expect(git('main', 'log', '-1', '--format=%an <%ae> %s', 'project')).toBe(
      'A "B" C <abc@example.com> second\n',
    );
  });

  test.each(['other/.git/worktrees/elsewhere', 'other/.git'])(
    'gets no folder mounted by a pointer edited to %s',
    async (path) => {
      const { user } = setUp();
      user.write('.git', `gitdir: ${join(user.home, path)}\n`);
      const { stdout, stderr } = await user.sh(`ls ${user.home} 2>/dev/null || echo nothing`);
      expect([stdout, stderr]).toEqual([
        'nothing\n',
        expect.stringContaining(
          isRemote ? 'leads to no repository' : 'does not list this folder as a worktree',
        ),
      ]);
    },
  );
});
