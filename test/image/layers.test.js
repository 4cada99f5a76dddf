// Builds behind a company's proxy and CA, from its mirrors.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { basic, newToken } from '../registries/support.js';
import { has, root } from '../support/cli.js';
import { deriveImage, docker, engine, newSandboxUser, withEngine } from '../support/sandbox.js';
import {
  aptRepository,
  leaksOf,
  newBuilder,
  newSigningKey,
  NPM,
  publishAgent,
  smallImage,
  unique,
} from './support.js';

const withApt = test.skipIf(!has('gpg') || !has('dpkg-deb'));

withEngine("an agent's image", () => {
  test('comes from the mirror through the proxy, in the version that is asked for', async () => {
    const user = await newBuilder();
    const name = await publishAgent(user, ['1.0.0', '1.1.0']);
    const run = (...flags) => user.cli(['run', ...flags, '--', name]);
    const first = await run();
    expect(first.stdout, first.stderr).toBe('1.0.0 /usr/local/bin/node\n');
    expect(new Set(user.network.proxied.map(({ authorization }) => authorization))).toEqual(
      new Set([basic('someone', user.password)]),
    );

    const latest = await run('--agent-version', 'latest');
    expect(latest.stdout, latest.stderr).toMatch(/^1\.1\.0 /);
    expect(await run('--agent-version', 'v1.1.0')).toMatchObject({
      stdout: expect.stringMatching(/^1\.1\.0 /),
      stderr: '',
    });
    expect(await run('--agent-version', '7.0.0')).toMatchObject({
      status: 125,
      stderr: expect.stringContaining(`your npm registry has no ${name}@7.0.0`),
    });
    delete user.network.files[NPM + name];
    expect(await run('--agent-version', 'latest')).toMatchObject({
      stdout: expect.stringMatching(/^1\.1\.0 /),
      stderr: expect.stringContaining('so 1.1.0 is used, as before'),
    });
    expect((await run('--agent-version', 'next')).stderr).toContain('could not tell the version');
  }, 300_000);

  test.each([
    [['--package', 'jq;id'], "--package takes a Debian package's name"],
    [['--package=--allow-unauthenticated'], "--package takes a Debian package's name"],
    [['--package', 'git-'], "--package takes a Debian package's name"],
    [['--agent-version', 'npm:other@1.0.0'], '--agent-version takes a whole version'],
    [['--image', 'a', '--build', 'b'], 'mutually exclusive'],
    [['--build', 'absent'], 'File not found'],
    [['--build', '.'], 'has no devcontainer.json and no Dockerfile'],
  ])('refuses %j', async (flags, message) => {
    expect(await newSandboxUser().sh('true', flags)).toMatchObject({
      status: 125,
      stderr: expect.stringContaining(message),
    });
  });
});

withEngine('--image', () => {
  test('gets the agent that it lacks, and no Node, and keeps no password', async () => {
    const user = await newBuilder();
    const name = await publishAgent(user);
    // Node's own libraries come with it.
    const image = await deriveImage((base) =>
      smallImage('sh ls rm node')(base).replace('FROM scratch', 'RUN rm /out/bin/node\n$&'),
    );
    const first = await user.cli(['run', '--image', image, '--', name]);
    expect(first.stdout, first.stderr).toBe('1.0.0 /opt/agent-vault/node\n');
    const script = `command -v node; ${name}; ls /usr/local/bin /etc/agent-vault/build`;
    expect((await user.sh(script, ['--image', image, '--agent', name])).stdout).toBe(
      `1.0.0 /opt/agent-vault/node\n/usr/local/bin:\n${name}\n`,
    );
    expect((await user.sh(`command -v ${name}`, ['--image', image])).stdout).toBe('');
    const [, portable] = /building (\S+portable\S+)/.exec(first.stderr);
    expect(await leaksOf(portable, [user.password, user.token, NPM])).toEqual([NPM]);

    const bare = await deriveImage(smallImage('sh'));
    const refused = await user.cli(['run', '--image', bare, '--', name]);
    expect(refused.status).toBe(125);
    expect(refused.stderr).toMatch(
      /lacks \w+, and cannot be given it: .*error while loading shared/,
    );
    const shell = await user.sh('echo here', ['--image', bare, '--agent', name]);
    expect([shell.stdout, shell.stderr]).toEqual(['here\n', expect.stringContaining('without')]);
  }, 300_000);

  test('with no GNU C library is refused before any build, and one with the agent stays as it is', async () => {
    const user = newSandboxUser();
    const other = await deriveImage(() => 'FROM scratch\nCOPY Dockerfile /');
    const { status, stderr } = await user.cli(['run', '--image', other, '--', 'claude']);
    expect([status, stderr]).toEqual([125, expect.stringMatching(/^✗ .* as on Alpine\n/)]);
    const own = await deriveImage((base) => `FROM ${base}\nENV OWN=1`);
    expect(await user.sh('echo $OWN', ['--image', own, '--agent', 'claude'])).toMatchObject({
      stdout: '1\n',
      stderr: expect.not.stringContaining('building'),
    });
  });
});

withEngine('--package', () => {
  withApt(
    "comes from the user's Debian mirror once, also by the project file",
    async () => {
      const [key, name, password] = [newSigningKey(), unique('tool'), newToken()];
      const mirror = 'https://apt.example.test/debian';
      const user = await newBuilder(aptRepository(mirror, 'bookworm', key, { [name]: '3.1' }), {
        [mirror]: basic('reader', password),
      });
      user.env.AGENT_VAULT_DEBIAN_MIRROR = mirror.replace('//', `//reader:${password}@`);
      const image = await deriveImage(
        (base) => `FROM ${base}\nCOPY keys /usr/share/keyrings/debian-archive-keyring.gpg`,
        [{ path: 'keys', content: key.keyring }],
      );
      const first = await user.sh(name, ['--image', image, '--package', name]);
      expect(first.stdout, first.stderr).toBe('3.1\n');
      const [, tag] = /building (\S+)/.exec(first.stderr);
      const history = JSON.stringify(await docker.getImage(tag).history());
      expect([history.includes(mirror), (history + first.stderr).includes(password)]).toEqual([
        true,
        false,
      ]);

      user.write('agent-vault.yaml', `image: ${image}\npackages: [${name}]\n`);
      expect((await user.cli(['trust', '--yes'])).stdout).toContain(`packages ${name}`);
      const again = await user.sh(name, ['--config', 'agent-vault.yaml']);
      expect([again.stdout, again.stderr]).toEqual(['3.1\n', '']);
      expect((await user.cli(['image', 'build'])).stdout).toContain(`${tag}\n`);

      const wrong = await user.sh('true', ['--image', image, '--package', 'tool.']);
      expect(wrong.stderr).toContain("takes a Debian package's name");
      const absent = await user.sh('true', ['--image', image, '--package', 'too.l']);
      expect(absent.stderr).toMatch(/✗ Could not build \S+ there is no package too\.l\n/);
    },
    300_000,
  );

  test('says so if the image has no apt', async () => {
    const user = await newBuilder();
    const flags = ['--image', await deriveImage(smallImage('sh')), '--package', 'jq'];
    expect((await user.sh('true', flags)).stderr).toMatch(/✗ .* the image has no apt-get\n/);
  });
});

withEngine('gh', () => {
  withApt(
    "is the repository's if the pinned key has signed it, and else Debian's, with a warning",
    async () => {
      const [key, other] = [newSigningKey(), newSigningKey()];
      const repository = (name, signer) => {
        const url = `https://${name}.example.test`;
        const keyring = Buffer.concat([key.keyring, other.keyring]);
        const files = aptRepository(url, 'stable', signer, { gh: '99.0' });
        return { ...files, [`${url}/githubcli-archive-keyring.gpg`]: keyring };
      };
      const user = await newBuilder({ ...repository('good', key), ...repository('bad', other) });
      // The bundled image's own step, which only its arguments tell from these.
      const [step] = /^RUN sh \S+update-gh.sh/m.exec(
        readFileSync(join(root, 'Dockerfile'), 'utf8'),
      );
      const tries = ['absent', 'bad', 'good'].map(
        (name) =>
          `${step} https://${name}.example.test ${key.fingerprint} && gh --version | head -1 >>/seen`,
      );
      user.write('Dockerfile', [`FROM ${engine.image}`, 'USER root', ...tries].join('\n'));
      await user.cli(['trust', '--build', '.', '--yes']);
      const { stdout, stderr } = await user.sh('cat /seen', ['--build', '.']);
      expect(stdout, stderr).toMatch(/^(gh version 2\.23.*\n){2}99\.0\n$/);
      expect(stderr.split('Successfully tagged')[1].trim().split('\n').slice(1)).toEqual([
        expect.stringMatching(/WARNING: the image keeps Debian's gh.*cannot reach https:..absent/),
        expect.stringMatching(/WARNING: the image keeps Debian's gh.*no list that GitHub's key/),
      ]);
    },
    300_000,
  );
});
