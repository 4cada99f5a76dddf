// A D-Bus session of the test's own, with gnome-keyring on it.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { has, start } from '../support/cli.js';

export const hasKeyring = ['dbus-daemon', 'gnome-keyring-daemon', 'secret-tool'].every(has);

/** Gives the user an unlocked keyring. `items` shows what agent-vault keeps in it. */
export async function startKeyring(user) {
  const address = `unix:path=${join(user.tmp, 'bus')}`;
  // It names no services, so the bus starts no program by itself.
  const config = user.write(
    '../bus.conf',
    `<busconfig><type>session</type><listen>${address}</listen><policy context="default">
      <allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>`,
  );
  const env = Object.assign(user.env, {
    DBUS_SESSION_BUS_ADDRESS: address,
    XDG_RUNTIME_DIR: user.tmp,
  });
  const patience = { timeout: 30_000 };
  const bus = start('dbus-daemon', ['--nofork', '--print-address', `--config-file=${config}`], {
    env,
  });
  await expect.poll(() => bus.output().stdout, patience).toContain(address);
  const daemon = start(
    'gnome-keyring-daemon',
    ['--foreground', '--unlock', '--components=secrets'],
    {
      env,
      input: 'login password',
    },
  );
  const tool = (args, input) => spawnSync('secret-tool', args, { env, input, encoding: 'utf8' });
  await expect.poll(() => tool(['store', '--label=up', 'up', 'yes'], 'x').status, patience).toBe(0);
  return { daemon, tool, items: () => tool(['search', '--all', 'service', 'agent-vault']).stdout };
}
