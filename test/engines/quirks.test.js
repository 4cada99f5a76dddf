// Users and engines that are not the usual ones. A wire plays what cannot run here, in front of the real engine.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newSandboxUser, owner, wireTo, withEngine, withMounts } from '../support/sandbox.js';

/** Keeps an answer's length, which its head has given. */
const sameLength = (old, text) => text.padEnd(old.length);

withEngine('the agent', () => {
  test('owns its home folder with an ID as large as a company gives', async () => {
    const script = 'touch ~/note && stat -c %u:%g ~';
    const flags = ['--workspace=copy', '--user', '987654321:2000000'];
    expect((await newSandboxUser().sh(script, flags)).stdout).toBe('987654321:2000000\n');
  });

  test("as root can change the user's project, and is told that it is in a sandbox", async () => {
    const user = newSandboxUser();
    const { stdout } = await user.sh('touch made; echo $IS_SANDBOX', ['--user', 'root']);
    expect(stdout).toBe('1\n');
    expect(statSync(join(user.project, 'made'))).toMatchObject(owner);
  });
});

withMounts('an engine', () => {
  test('that drops a limit is heard', async () => {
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

  test('is told a version of its API in every call but the one that asks for it', async () => {
    const user = newSandboxUser();
    const paths = [];
    const tap = (chunk) => paths.push(/^(?:GET|HEAD|POST|PUT|DELETE) (\S+) HTTP/.exec(chunk)?.[1]);
    user.env.DOCKER_HOST = (await wireTo(user, tap)).url;
    expect((await user.sh('true', ['--workspace=copy'])).status).toBe(0);
    expect(paths.filter((path) => path && !/^\/v1\.4\d\//.test(path))).toEqual(['/version']);
  });
});
