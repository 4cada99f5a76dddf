import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TOKEN } from '../support/api.js';
import { asStranger, canBeStranger, stranger } from '../support/cli.js';
import { engine, isRemote, newSandboxUser, wireTo } from '../support/sandbox.js';

test.skipIf(!engine || isRemote || !canBeStranger)(
  'a user who is not root is told if the engine is closed to them, and else gets masks and their own files',
  async () => {
    const user = newSandboxUser();
    await user.set('api-key', TOKEN);
    const path = user.write('.env', `KEY=${TOKEN}\n`, { mode: 0o600 });
    const { url } = await wireTo(user);
    const options = { ...asStranger(user), env: { DOCKER_HOST: url } };
    const script =
      'id -u; cat .env; echo A=1 >>.env; touch made; curl -s agent-vault.internal | grep -c egress';

    chmodSync(url.slice(7), 0);
    expect(await user.sh(script, [], options)).toMatchObject({
      status: 125,
      stderr: expect.stringContaining('You may not use the Docker engine'),
    });

    chmodSync(url.slice(7), 0o600);
    expect(await user.sh(script, [], options)).toMatchObject({
      status: 0,
      stdout: `${stranger.uid}\nKEY=__agent-vault.api-key__\n1\n`,
    });
    expect(readFileSync(path, 'utf8')).toBe(`KEY=${TOKEN}\nA=1\n`);
    expect(statSync(join(user.project, 'made'))).toMatchObject({
      uid: stranger.uid,
      gid: stranger.gid,
    });
  },
);
