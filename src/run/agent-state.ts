import { execFile } from 'node:child_process';
import { chownSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { promisify } from 'node:util';
import { HOME, type Owner, WORKSPACE } from '../sandbox/layout.js';
import type { AgentState } from '../sandbox/state.js';
import type { Running } from './context.js';
import type { SandboxPlan } from './plan/sandbox.js';
import type { Preset } from '../agents/schema.js';

/** Which state folder the agent gets, and what is in it at first. */
export async function agentState(
  { preset, sharedState, workspace: { agentDir, env } }: SandboxPlan,
  { policy, notify }: Running,
  user: Owner,
): Promise<AgentState> {
  let kind: AgentState['kind'] = sharedState ? 'shared' : 'private';
  if (agentDir) {
    const folder = agentDir.source;
    const made = mkdirSync(folder, { recursive: true, mode: 0o700 });
    if (made && process.getuid?.() === 0) chownSync(folder, user.uid, user.gid);
    kind = { hostFolder: folder };
    if (process.platform === 'darwin') await copyKeychainLogin(preset, folder, { env, notify });
  }
  const { variables } = policy.latest;
  return {
    agent: preset.name,
    target: posix.join(HOME, preset.stateDir),
    kind,
    files: preset.files
      .filter(({ needs }) => needs === undefined || needs in variables)
      .map(({ path, content }) => ({
        path: posix.resolve(HOME, path),
        content: (typeof content === 'string'
          ? content
          : `${JSON.stringify(content, null, 2)}\n`
        ).replaceAll('{project}', WORKSPACE),
      })),
  };
}

/** On macOS the agent keeps its login in the Keychain, which a container cannot open. */
export async function copyKeychainLogin(
  { keychain }: Preset,
  folder: string,
  { env, notify }: { env: NodeJS.ProcessEnv; notify: Running['notify'] },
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
