// What of the user's own git set-up applies in the sandbox.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { configText } from '../../../firewall/git/config-text.js';
import { type Git, GitError } from '../../../firewall/git/git.js';
import type { Masker } from '../../hooks.js';
import { GIT_CONFIG, OWN_FOLDER } from '../../sandbox/layout.js';
import { attempt, SMALL, statsAt, realPath } from '../../files/disk.js';
import { inspect, maskOf } from '../secrets/inspect.js';
import { ASKPASS } from './askpass.js';
import { userGit } from './host.js';
import type { SandboxFile } from '../../sandbox/spec.js';

export interface GitSetting {
  scope: string;
  /** The file that has it. */
  origin: string | undefined;
  key: string;
  value: string;
}

const IDENTITY = /^user\.(?:name|email)$/;
/** Without these, the same command would do something else inside. */
const HABITS = /^(?:alias\.[^.]+|filter\.lfs\.\w+|core\.(?:autocrlf|eol)|init\.defaultbranch)$/;
/** These need a branch to have an upstream, which only a copy's can record. */
const WITH_UPSTREAM = /^(?:pull\.(?:rebase|ff)|push\.(?:default|autosetupremote)|rebase\.auto\w+)$/;
const FILES = { 'core.excludesfile': 'ignore', 'core.attributesfile': 'attributes' };

export async function settingsOf(git: Git): Promise<GitSetting[]> {
  const list = async (...flags: string[]) =>
    (await git.run(['config', '-z', '--list', '--show-origin', ...flags])).toString();
  // Before 2.26, git does not say which scope a setting has.
  const scoped = async (scope: string) =>
    (await list('--includes', `--${scope}`).catch(() => '')).replace(
      /[^\0]*\0[^\0]*\0/g,
      `${scope}\0$&`,
    );
  const text = await list('--show-scope').catch(async (error: unknown) => {
    if (!(error instanceof GitError && error.status === 129)) throw error;
    return (await Promise.all(['system', 'global', 'local'].map(scoped))).join('');
  });
  const listed = text.split('\0');
  const settings: GitSetting[] = [];
  for (let at = 0; at + 3 < listed.length; at += 3) {
    const [, key = '', value = 'true'] = /^([^\n]*)(?:\n(.*))?$/s.exec(listed[at + 2] ?? '') ?? [];
    settings.push({
      scope: listed[at] ?? '',
      origin: /^file:(.*)/s.exec(listed[at + 1] ?? '')?.[1],
      key,
      value,
    });
  }
  return settings;
}

export const isOfRepository = ({ scope }: GitSetting): boolean =>
  scope === 'local' || scope === 'worktree';

/** The detector judges a value by its name too. */
export function maskSetting(masker: Masker, { key, value }: GitSetting): string {
  const name = `${key.slice(key.lastIndexOf('.') + 1)} = `;
  const findings = masker.find(name + value).filter(({ end }) => end > name.length);
  const within = findings.map((found) => ({
    ...found,
    start: Math.max(found.start - name.length, 0),
    end: found.end - name.length,
  }));
  return masker.mask(value, within);
}

export const inHome = (path: string, env: NodeJS.ProcessEnv): string =>
  path.replace(/^~(?=\/)/, () => env.HOME ?? homedir());

/** The agent's ~/.gitconfig and the files that it names, masked. */
export async function gitFiles(
  project: string,
  env: NodeJS.ProcessEnv,
  masking: Promise<Masker>,
  mode: 'mount' | 'copy',
): Promise<SandboxFile[]> {
  const [settings, masker] = await Promise.all([
    settingsOf(userGit(project, env, {}, 5000)).catch(() => []),
    masking,
  ]);
  // An agent may have written the repository's own config, so that never names a file to be read.
  const users = settings.filter((setting) => !isOfRepository(setting));
  const config = new Map<string, string[]>([
    ['safe.directory', ['*']],
    ['core.askpass', [ASKPASS.path]],
    // From inside, the host's worktrees look deleted.
    ['gc.worktreepruneexpire', ['never']],
  ]);
  // A mounted repository's config is protected, so a new branch cannot record its upstream.
  if (mode === 'mount')
    config.set('branch.autosetupmerge', ['false']).set('push.default', ['current']);
  else config.set('push.autosetupremote', ['true']);
  const applies = ({ key }: GitSetting) =>
    HABITS.test(key) || (mode === 'copy' && WITH_UPSTREAM.test(key));
  for (const setting of [
    ...settings.filter(({ key }) => IDENTITY.test(key)),
    ...users.filter(applies),
  ]) {
    // The host's git-lfs may be named by its whole path.
    const value = setting.key.startsWith('filter.')
      ? setting.value.replace(/^"?\/.*\/git-lfs"?/, 'git-lfs')
      : setting.value;
    config.set(setting.key, [maskSetting(masker, { ...setting, value })]);
  }
  const files = Object.entries(FILES).flatMap(([key, name]) => {
    const usual = join(env.XDG_CONFIG_HOME || inHome('~/.config', env), 'git', name);
    const named = inHome(users.findLast((setting) => setting.key === key)?.value ?? usual, env);
    const real = named.startsWith('/') ? realPath(named) : undefined;
    const stats = real === undefined ? undefined : statsAt(real);
    const bytes =
      stats?.isFile() && stats.size <= SMALL ? attempt(() => readFileSync(named)) : undefined;
    if (!bytes) return [];
    const [path, secret] = [`${OWN_FOLDER}/git-${name}`, inspect(masker, bytes, false)];
    config.set(key, [path]);
    return [{ path, content: secret ? maskOf(masker, secret) : bytes, mode: 0o444 }];
  });
  return [{ path: GIT_CONFIG, content: configText(config) }, ASKPASS, ...files];
}
