// What is decided before any container exists.
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copyKeychainLogin } from '../../src/run/container/agent-state.ts';
import { presetNamed } from '../../src/agents/presets.ts';
import { findEndpoint } from '../../src/sandbox/engine/endpoint.ts';
import { checkVersion, connectEngine } from '../../src/sandbox/engine/engine.ts';
import { unreachable } from '../../src/sandbox/engine/failures.ts';
import { chooseUser } from '../../src/sandbox/user.ts';
import { newUser } from '../support/cli.js';

test('the engine is found by DOCKER_HOST, DOCKER_CONTEXT, the current context, then the usual sockets', () => {
  const user = newUser();
  const { env } = user;
  for (const name of ['one', 'two']) {
    const id = createHash('sha256').update(name).digest('hex');
    user.write(
      `../.docker/contexts/meta/${id}/meta.json`,
      JSON.stringify({ Endpoints: { docker: { Host: `unix:///${name}.sock` } } }),
    );
  }
  const colima = user.write('../.colima/default/docker.sock', '');
  const usual = existsSync('/var/run/docker.sock') ? '/var/run/docker.sock' : colima;
  const found = (more) => findEndpoint({ ...env, XDG_RUNTIME_DIR: user.tmp, ...more }).url;
  expect(found()).toBe(`unix://${usual}`);
  user.write('../.docker/config.json', '\uFEFF{"currentContext": "one"}\r\n');
  expect(found()).toBe('unix:///one.sock');
  expect(found({ DOCKER_CONTEXT: 'two' })).toBe('unix:///two.sock');
  expect(found({ DOCKER_CONTEXT: 'two', DOCKER_HOST: 'unix:///host.sock' })).toBe(
    'unix:///host.sock',
  );
  expect(() => found({ DOCKER_CONTEXT: 'three' })).toThrow('"three" does not exist');
});

test('no engine, no permission, an old engine and Windows each get their own message and fix', async () => {
  const user = newUser();
  const { status, stderr } = await user.cli(['run', '--isolation=container', '--', 'true'], {
    env: { DOCKER_HOST: `unix://${user.tmp}/none.sock` },
  });
  expect([status, stderr]).toEqual([
    125,
    expect.stringMatching(/^✗ No Docker engine answers.*\n {2}Start Docker/),
  ]);
  expect(unreachable('unix:///a', Object.assign(new Error(), { code: 'EACCES' })).hint).toContain(
    'usermod',
  );
  expect(() => checkVersion('Docker 19.03', { ApiVersion: '1.40' })).toThrow('too old');
  await expect(connectEngine({}, 'win32')).rejects.toMatchObject({
    hint: expect.stringContaining('WSL'),
  });
});

test('with no engine, doctor still checks the vault and the services, and passes no probe', async () => {
  const user = newUser();
  await user.set('a', 'value-0001');
  await user.cli(['service', 'add', 'stripe']);
  chmodSync(join(user.vaultDir, 'vault.key'), 0o644);
  const { status, stdout } = await user.cli(['doctor'], {
    env: { DOCKER_HOST: `unix://${user.tmp}/none.sock` },
  });
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /vault +failed.*chmod.*vault.key\nservices +warning.*stripe.*\nengine +failed.*\nseal +not checked/,
  );
});

test.each([
  ['the user', { invoker: 501 }, 501],
  ["for root, the workspace's owner", {}, 700],
  ["in root's folder, 1000", { folder: 0 }, 1000],
  ['on a rootless engine, root, who is the user', { invoker: 501, rootless: true }, 0],
  ['whoever --user names', { invoker: 501, asked: { uid: 42, gid: 42 } }, 42],
])('the agent is %s', (_, { invoker = 0, folder = 700, ...more }, id) => {
  const ids = (uid) => ({ uid, gid: uid });
  expect(
    chooseUser({ invoker: ids(invoker), workspaceOwner: ids(folder), rootless: false, ...more }),
  ).toEqual(ids(id));
});

test('a login is copied from the Keychain once, privately and with a notice', async () => {
  const user = newUser();
  user.write('security', '#!/bin/sh\necho "$*"', { mode: 0o755 });
  const notices = [];
  const copy = () =>
    copyKeychainLogin(presetNamed('claude', '/nowhere'), user.tmp, {
      env: { PATH: user.project },
      notify: (line) => notices.push(line),
    });
  await copy();
  await copy();
  const path = join(user.tmp, '.credentials.json');
  expect(readFileSync(path, 'utf8')).toBe('find-generic-password -s Claude Code-credentials -w');
  expect([statSync(path).mode & 0o777, notices.length]).toEqual([0o600, 1]);
});
