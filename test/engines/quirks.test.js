// Users and engines that are not the usual ones. A wire plays what cannot run here, in front of the real engine.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { follow } from '../../src/image/output.ts';
import {
  hasCgroups,
  isRootless,
  newSandboxUser,
  owner,
  wireTo,
  withEngine,
  withMounts,
} from '../support/sandbox.js';

/** Keeps an answer's length, which its head has given. */
const sameLength = (old, text) => text.padEnd(old.length);

test("Docker 29's pull does not flood the terminal, and its failed build does not pass", async () => {
  const events = [
    { id: 'a1', status: 'Downloading', progressDetail: { current: 1, total: 2 } },
    { id: 'a1', status: 'Pull complete', progressDetail: {} },
    { errorDetail: { message: 'no space left' } },
  ];
  const shown = [];
  const said = Promise.resolve(events.map((event) => `${JSON.stringify(event)}\n`));
  expect(await follow(said, { progress: (text) => shown.push(text) })).toBe('no space left');
  expect(shown).toEqual(['a1: Pull complete\n']);
});

withEngine('the agent', () => {
  test.skipIf(isRootless)(
    'owns its home folder with an ID as large as a company gives',
    async () => {
      const script = 'touch ~/note && stat -c %u:%g ~';
      const flags = ['--workspace=copy', '--user', '987654321:2000000'];
      expect((await newSandboxUser().sh(script, flags)).stdout).toBe('987654321:2000000\n');
    },
  );

  test("as root can change the user's project, and is told that it is in a sandbox", async () => {
    const user = newSandboxUser();
    const { stdout } = await user.sh('touch made; echo $IS_SANDBOX', ['--user', 'root']);
    expect(stdout).toBe('1\n');
    expect(statSync(join(user.project, 'made'))).toMatchObject(owner);
  });
});

describe.runIf(isRootless)('on a rootless engine', () => {
  test("the agent is root, and what it writes in a mount is the user's", async () => {
    const user = newSandboxUser();
    expect(await user.sh('touch made; id -u; echo $IS_SANDBOX')).toMatchObject({
      stdout: '0\n1\n',
      stderr: '',
    });
    expect(statSync(join(user.project, 'made'))).toMatchObject(owner);
  });

  test('any other user gets a copy, and is warned of a mount', async () => {
    const user = newSandboxUser();
    const copied = await user.sh('touch made', ['--user', '1000']);
    expect(copied.stderr).toMatch(/works on a copy.*UID 1000 is not you/);
    expect(statSync(join(user.project, 'made'))).toMatchObject(owner);
    expect(await user.sh('touch more', ['--user', '1000', '--workspace=mount'])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/cannot write in .*Use --workspace=copy/),
    });
  });

  test.each(['run', 'start'])('an ID that it lacks is explained: %s', async (command) => {
    const args = [command, '--user', '987654321', '--', 'true'];
    expect(await newSandboxUser().cli(args)).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/invalid argument.*\n.*Give --user smaller ones/),
    });
  });
});

withMounts('an engine', () => {
  test.skipIf(hasCgroups)('with no cgroups is said to ignore a limit', async () => {
    expect(await newSandboxUser().sh('true', ['--memory', '1g'])).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('WARNING: the engine has no cgroups, so it ignores --memory'),
    });
  });

  test.runIf(hasCgroups)('that drops a limit is heard', async () => {
    const user = newSandboxUser();
    const warning = (said) =>
      said.replace(/\{"Id":"(\w{12})\w+","Warnings":\[\]\}/, (old, id) =>
        sameLength(old, `{"Id":"${id}","Warnings":["Limitation discarded."]}`),
      );
    user.env.DOCKER_HOST = (await wireTo(user, undefined, warning)).url;
    expect(await user.sh('true', ['--memory', '1g'])).toMatchObject({
      status: 0,
      stderr: 'agent-vault: WARNING: the engine says: Limitation discarded.\n',
    });
  });

  const WAYS = ['--workspace=mount', '--workspace=copy'];
  async function playing(answer, ask) {
    const user = newSandboxUser();
    const asked = [];
    user.env.DOCKER_HOST = (await wireTo(user, (chunk) => asked.push(chunk), answer, ask)).url;
    return { user, asked: () => asked.join('') };
  }
  /** Of two fields with one name, the later counts. It takes the place of some that we do not read. */
  const saying = (field) => (said) =>
    said.replace(/"ContainerdCommit":.*?("SecurityOptions":\[.*?\])/, (old, kept) =>
      sameLength(old, `${kept},${field}`),
    );

  test('that keeps capabilities runs no agent', async () => {
    const keeping = (told) =>
      told.replace('"CapDrop":["ALL"]', (old) => sameLength(old, '"CapDrop":[]'));
    const { user, asked } = await playing(undefined, keeping);
    expect(await user.sh('echo started')).toMatchObject({
      status: 125,
      stdout: '',
      stderr: expect.stringMatching(/capabilities that it was told to drop\n {2}Use an engine/),
    });
    expect(asked()).toContain('SYSBOX_HONOR_CAPS=TRUE');
  });

  test.each(WAYS)('that refuses no-new-privileges is named: %s', async (way) => {
    const snap = ['sh', '-c', 'echo exec a: operation not permitted>&2'];
    const refusing = (told) =>
      told.replace(
        /"OpenStdin":true,"StdinOnce":true,"AttachStdin":true,"AttachStdout":true,"AttachStderr":true/,
        (old) =>
          /"CapAdd"/.test(told) ? sameLength(old, `"Entrypoint":${JSON.stringify(snap)}`) : old,
      );
    const { user } = await playing(undefined, refusing);
    expect((await user.sh('true', [way])).stderr).toMatch(/not permitted\n {2}.*Ubuntu's snap/);
  });

  test('under SELinux keeps its labels unless there is a mount, and gets no socket of ours', async () => {
    const told = [];
    for (const way of WAYS) {
      const { user, asked } = await playing(saying('"SecurityOptions":["name=selinux"]'));
      expect((await user.sh('true', [way])).status).toBe(0);
      told.push([asked().includes('"label=disable"'), asked().includes('"Target":"/link"')]);
    }
    expect(told).toEqual([
      [true, false],
      [false, false],
    ]);
  });

  test('that mounts only at the start is not asked before it whether it sees the folder', async () => {
    const { user, asked } = await playing(
      saying('"OperatingSystem":"Rancher Desktop WSL Distribution"'),
    );
    user.write('note', 'seen');
    expect((await user.sh('cat note', ['--workspace=mount'])).stdout).toBe('seen');
    expect(asked()).not.toMatch(/archive\?path=%2Fworkspace/);
    expect((await user.sh('true')).stderr).toContain('works on a copy');
  });

  test('is told a version of its API in every call but the one that asks for it', async () => {
    const user = newSandboxUser();
    const paths = [];
    const tap = (chunk) => paths.push(/^(?:GET|HEAD|POST|PUT|DELETE) (\S+) HTTP/.exec(chunk)?.[1]);
    user.env.DOCKER_HOST = (await wireTo(user, tap)).url;
    expect((await user.sh('true', ['--workspace=copy'])).status).toBe(0);
    expect(paths.filter((path) => path && !/^\/v1\.4\d\//.test(path))).toEqual(['/version']);
  });
});
