// Pulls from a real registry that wants a login.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { registryOf } from '../../src/image/logins.ts';
import { follow } from '../../src/image/output.ts';
import { base64, configure, newToken } from '../registries/support.js';
import { has, start } from '../support/cli.js';
import { freePort } from '../support/ports.js';
import { deriveImage, docker, withEngine } from '../support/sandbox.js';
import { newBuilder, smallImage } from './support.js';

async function startRegistry(user, password) {
  const address = `127.0.0.1:${await freePort()}`;
  configure(user, {
    logins: execFileSync('htpasswd', ['-niB', 'someone'], { input: password }),
    'registry.yml': JSON.stringify({
      version: '0.1',
      storage: { inmemory: {} },
      http: { addr: address },
      auth: { htpasswd: { realm: 'test', path: join(user.home, 'logins') } },
    }),
  });
  const server = start('docker-registry', ['serve', join(user.home, 'registry.yml')]);
  await expect.poll(() => server.output().stderr).toContain('listening on');
  return address;
}

withEngine("the user's docker login", () => {
  test.skipIf(!has('docker-registry') || !has('htpasswd'))(
    'serves pulls and builds, from config.json or a credential helper',
    async () => {
      const [user, password] = [await newBuilder(), newToken()];
      const address = await startRegistry(user, password);
      const image = `${address}/team/small:1`;
      const forget = () => docker.getImage(image).remove();
      await docker
        .getImage(await deriveImage(smallImage('sh')))
        .tag({ repo: `${address}/team/small`, tag: '1' });
      const pushed = docker.getImage(image).push({ authconfig: { username: 'someone', password } });
      expect(await follow(pushed, { progress() {} })).toBeUndefined();
      await forget();
      onTestFinished(() => forget().catch(() => {}));
      const withConfig = (config, flags = ['--image', image]) => {
        configure(user, { '.docker/config.json': JSON.stringify(config) });
        return user.sh('echo ran', flags);
      };

      const bare = await withConfig({ credsStore: 'absent' });
      expect(bare.stderr).toContain(`first run: docker login ${address}`);
      expect(bare.stderr).toContain('docker-credential-absent, which');

      const auth = base64(`someone:${password}`);
      expect((await withConfig({ auths: { [`http://${address}/v2/`]: { auth } } })).stdout).toBe(
        'ran\n',
      );
      await forget();

      const answer = JSON.stringify({ Username: 'someone', Secret: password });
      user.write(
        '../bin/docker-credential-test',
        `#!/bin/sh\n[ "$1 $(cat)" = "get ${address}" ] && echo '${answer}'`,
        { mode: 0o755 },
      );
      user.env.PATH += `:${user.home}/bin`;
      user.write('Dockerfile', `FROM ${image}\nRUN echo >/built`);
      await user.cli(['trust', '--build', '.', '--yes']);
      const config = { credsStore: 'absent', credHelpers: { [address]: 'test' } };
      const built = await withConfig(config, ['--build', '.']);
      expect(built.stdout, built.stderr).toBe('ran\n');
      expect(built.stderr).not.toContain(password);
    },
    300_000,
  );
});

test.each([
  ['python:3.12', 'https://index.docker.io/v1/'],
  ['team/app', 'https://index.docker.io/v1/'],
  ['docker.io/team/app', 'https://index.docker.io/v1/'],
  ['localhost/app', 'localhost'],
  ['images.example.com:5000/team/app@sha256:00', 'images.example.com:5000'],
])('the login for %s is that of %s', (image, registry) => {
  expect(registryOf(image)).toBe(registry);
});
