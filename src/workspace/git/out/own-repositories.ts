// Repositories, worktrees and submodules that the agent made. No `.git` is ever written for them.
import * as v from 'valibot';
import { childOf, type Path } from '../../../../firewall/copy/names.js';
import { reasonOf } from '../../../errors.js';
import { type Keeper, pathSchema } from '../../copy/keeper.js';
import type { Parts } from '../../copy/parts.js';
import type { CopySetting } from '../../copy/setting.js';
import { attempt, statsAt } from '../../../files/disk.js';
import { quoted } from '../../wording.js';
import { userGit } from '../host.js';

export const OWN_WORK = v.object({
  commits: v.nullable(v.boolean()),
  files: v.nullable(v.array(v.string())),
});

const ownWorkAt = (keeper: Keeper, at: Path) => keeper.ask('gitOwn', { at }, OWN_WORK);

/** Whether the agent has made a repository, with commits, of a project that is in none. */
export async function isNewAtTop(
  keeper: Keeper,
  places: Path[],
  { project, env }: CopySetting,
): Promise<boolean> {
  if (!places.includes('') || statsAt(`${project}/.git`)) return false;
  if (!(await ownWorkAt(keeper, '')).commits) return false;
  const isInNone = (error: unknown) => reasonOf(error).includes('not a git repository');
  return userGit(project, env)
    .run(['rev-parse', '--git-dir'])
    .then(() => false, isInNone);
}

/** `places` are the folders that have a `.git` in the copy. */
export async function saveOwnRepositories(
  keeper: Keeper,
  places: Path[],
  parts: Parts,
): Promise<void> {
  const { sides, repositories, kept, notices, writer } = parts;
  const apart = sides
    .differing()
    .filter((path) => ['?worktree', '?module'].includes(sides.copy(path) ?? ''));
  const others = places.filter((at) => !repositories.isInStep(at) || repositories.unsaved.has(at));
  for (const at of [...apart, ...others]) {
    const kind = sides.copy(at);
    const name = notices.name(at);
    const { commits, files } = await ownWorkAt(keeper, at);
    if (apart.includes(at)) {
      const paths = files
        ?.map((file) => childOf(at, file.replace(/\/$/, '')))
        .filter((path) => v.is(pathSchema, path)) ?? [at];
      const place =
        paths.length > 0 &&
        (await keeper.download('archive', { paths }, (bytes) => kept.keep(at, bytes, '.tar')));
      const cure =
        kind === '?module'
          ? '. Get yours with: git submodule update --init'
          : ', and its commits are here';
      const saved = place ? `. What was not committed there is in ${place}` : '';
      notices.warn(
        `the ${kind === '?module' ? 'submodule' : 'worktree'} that the agent checked out at ${name} stays behind${cure}${saved}`,
      );
      // Git takes a submodule with no folder for a deleted one.
      if (kind === '?module' && !sides.host(at)) attempt(() => writer.makeFolder(at, undefined));
    }
    if (!commits || kind === '?worktree') continue;
    const place = quoted(
      await keeper.download('gitBundle', { at }, (bytes) => kept.keep(at, bytes, '.bundle')),
    );
    const git = at ? `git -C ${quoted(name)}` : 'git';
    const first = sides.tree.repositories.has(at) || kind === '?module' ? '' : `${git} init && `;
    notices.warn(
      `the agent's commits in ${at ? name : 'its own repository'} could not be carried. Get them as branches under agent/ with: ${first}${git} fetch ${place} 'refs/heads/*:refs/heads/agent/*'`,
    );
  }
}
