import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** The agent's ~/.gitconfig: the user's name and e-mail, and nothing else of theirs. */
export async function gitConfig(workspace: string, env: NodeJS.ProcessEnv): Promise<string> {
  const args = ['config', '--null', '--get-regexp', '^user\\.(name|email)$'];
  const { stdout } = await promisify(execFile)('git', args, {
    cwd: workspace,
    env,
    timeout: 5000,
  }).catch(() => ({ stdout: '' }));
  const identity = [...stdout.matchAll(/user\.(name|email)\n([^\0]*)\0/g)].map(
    ([, field = '', value = '']) =>
      `\t${field} = "${value.replace(/["\\]/g, '\\$&').replace(/\s/g, ' ')}"`,
  );
  return [
    '[user]',
    ...identity,
    '[safe]',
    '\tdirectory = *',
    // From inside, the host's worktrees look deleted.
    '[gc]',
    '\tworktreePruneExpire = never',
    // The repository's config is read-only, so a new branch cannot record its upstream.
    '[branch]',
    '\tautoSetupMerge = false',
    '[push]',
    '\tdefault = current',
    '',
  ].join('\n');
}
