import { execFile } from 'node:child_process';
import { chownSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { promisify } from 'node:util';
import type { Preset } from '../../agents/schema.js';
import { HOME, type Owner } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';
import type { SandboxPlan } from '../plan/sandbox.js';
import { isFields } from '../../../firewall/keeper/overlay.js';

/** Makes the user's own state folder ready to be mounted. */
export async function readyAgentDir(
  { preset, workspace: { env } }: SandboxPlan,
  folder: string,
  notify: (line: string) => void,
  user: Owner,
): Promise<void> {
  const made = mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (made && process.getuid?.() === 0) chownSync(folder, user.uid, user.gid);
  if (process.platform === 'darwin') await copyKeychainLogin(preset, folder, { env, notify });
}

/** What the agent's first start needs. `variables` are those that the run gives it. */
export function presetFiles(
  { files }: Preset,
  root: string,
  variables: Record<string, string>,
): SandboxFile[] {
  // It stands in a string of JSON's or TOML's.
  const quotedRoot = JSON.stringify(root).slice(1, -1);
  return files
    .filter(({ needs }) => needs === undefined || needs in variables)
    .map(({ path, content }) => {
      const text = typeof content === 'string' ? content : `${JSON.stringify(content, null, 2)}\n`;
      return {
        path: posix.resolve(HOME, path),
        content: text.replaceAll('{project}', () => quotedRoot),
        ...(isFields(content) && { refresh: 'fields' }),
      };
    });
}

/** On macOS the agent keeps its login in the Keychain, which a container cannot open. */
export async function copyKeychainLogin(
  { keychain }: Preset,
  folder: string,
  { env, notify }: { env: NodeJS.ProcessEnv; notify: (line: string) => void },
): Promise<void> {
  const path = join(folder, keychain?.file ?? '');
  if (!keychain || existsSync(path)) return;
  const args = ['find-generic-password', '-s', keychain.service, '-w'];
  const found = await promisify(execFile)('security', args, { env }).catch(() => undefined);
  if (!found?.stdout.trim()) {
    notify('found no login in the Keychain, so the agent will ask for one');
    return;
  }
  writeFileSync(path, found.stdout.trim(), { mode: 0o600, flag: 'wx' });
  notify(`copied your login from the Keychain to ${path}, where the agent can read it`);
}
