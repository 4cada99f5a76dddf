// Brings stored work into the project's folder.
import type { Path } from '../../../firewall/copy/names.js';
import { FOLDER, isApart } from '../../../firewall/copy/prints.js';
import { HEAD, headOf, OBJECT } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { conclude } from '../copy/conclude.js';
import { WAITS } from '../copy/out/held.js';
import type { Parts } from '../copy/parts.js';
import { openOnHost } from '../git/host.js';
import { counted, listOf } from '../wording.js';
import { setAside } from './applied.js';
import { Commits, movedRefs } from './commits.js';
import { mergeFiles } from './merge.js';
import type { Opened } from './opened.js';
import { replay } from './replay.js';
import type { StoredRepository } from './store.js';

const short = (ref: string) => printable(ref.replace('refs/heads/', ''));

/** Gives the files that need the user's hand. */
export async function applyToFolder(opened: Opened, parts: Parts): Promise<string[]> {
  const { review, work, contents, setting } = opened;
  const { sides, notices, held } = parts;
  for (const stored of work.repositories) await holdBackRefs(stored, opened, parts);
  const merges = await mergeFiles(opened, parts);
  const merged = new Map([...merges].map(([path, { bytes }]) => [path, bytes]));
  const keeper = replay(work, contents, merged);
  const { unsaved, files, commits, moved } = await conclude(keeper, parts).finally(() =>
    keeper.channel.close(),
  );
  if (unsaved)
    throw new Failure(
      'APPLY_FAILED',
      `Not all of the work of run ${review.runId} is here, since ${unsaved}`,
      `All of it is still stored. Mend that and run this again, or drop it with: agent-vault discard ${review.runId}`,
    );
  setAside(setting.vaultDir, review);

  const isFile = (print: string | undefined) => print !== undefined && print !== FOLDER;
  const left = sides
    .differing()
    .filter((path) => !isApart(sides.copy(path)) && held.why(path) !== WAITS)
    .filter((path) => isFile(sides.copy(path) ?? sides.host(path)));
  const undeleted = left.filter((path) => !sides.copy(path) && !held.why(path));
  const arrived = (marked: boolean): Path[] =>
    [...merges]
      .filter(([path, merge]) => merge.marked === marked && !sides.pending.has(path))
      .map(([path]) => path);
  if (arrived(false).length > 0)
    notices.warn(`merged with your own changes: ${notices.list(arrived(false))}`);
  const lines = {
    'the agent removed what you have changed, so yours stays: ': undeleted,
    'you both changed the same lines, and both versions stand between conflict markers in: ':
      arrived(true),
  };
  for (const [line, paths] of Object.entries(lines))
    if (paths.length > 0) notices.warn(line + notices.list(paths, Infinity));
  notices.warn(
    files + commits > 0 || moved
      ? `applied run ${review.runId}: ${counted(files, 'file')} and ${counted(commits, 'commit')}. To take it back: agent-vault undo ${review.runId}`
      : `run ${review.runId} changed nothing here`,
  );
  const conflicts = [...left, ...arrived(true)].map((path) => notices.name(path)).sort();
  if (conflicts.length > 0 && sides.ledger.repositories.has(''))
    notices.warn(`to have the work as a branch: agent-vault apply ${review.runId} --branch NAME`);
  return conflicts;
}

/** The tips that bring a secret, by what the run knew and what is known now. */
export async function taintedIn(
  stored: StoredRepository,
  { review, setting, contents, known }: Opened,
  { sides }: Parts,
): Promise<string[]> {
  const repository = stored.pack && (await openOnHost(review.project, stored.at, setting.env));
  const place = { env: setting.env, folder: review.folder, contents };
  const now = repository
    ? await Commits.with(repository, place, [stored, sides.ledger.refs(stored.at)], (commits) =>
        commits.tainted(known),
      )
    : [];
  return [...(stored.tainted ?? []), ...now];
}

/** Has the refs that may not move go under refs/agent-vault/, as a stash does. */
async function holdBackRefs(stored: StoredRepository, opened: Opened, parts: Parts): Promise<void> {
  const { at, state, leftovers } = stored;
  const { sides, notices, setting } = parts;
  const first = sides.ledger.repositories.get(at);
  if (!state || !leftovers || !first) return;
  const moves = movedRefs(stored, first);
  const refs = new Map(state.refs);
  // Commits that cannot be read here are refused when they are fetched.
  const tainted = await taintedIn(stored, opened, parts).catch(() => stored.tainted ?? []);
  const secret = moves.filter(({ to }) => tainted.includes(to ?? '')).map(({ name }) => name);
  if (secret.length > 0)
    notices.warn(
      `WARNING: the agent's commits on ${listOf(secret.map(short))} hold a real secret, so they go on no branch of yours. Take it out of the files before you commit them`,
    );
  const held = new Set(secret);
  const repository = await openOnHost(setting.project, at, setting.env).catch(() => undefined);
  const host = (await repository?.state())?.refs ?? first;
  const [began, now] = [first.get(HEAD) ?? '', host.get(HEAD) ?? ''];
  if (at === '' && began !== now)
    notices.warn(
      `the run began on ${short(began)}, and its files are merged into those of ${short(now)}, where you are now`,
    );
  // A switch would show what the user has committed since as uncommitted changes.
  const mayFollow =
    began === now && headOf(host) === headOf(first) && !held.has(refs.get(HEAD) ?? '');
  if (!mayFollow && moves.some(({ name }) => name === HEAD)) held.add(HEAD);
  for (const name of held) {
    const [to = '', from] = [refs.get(name), first.get(name)];
    if (OBJECT.test(to)) leftovers.refs.unshift([name.replace(/^refs\//, ''), to]);
    else
      notices.warn(
        `the agent switched to ${short(to)}, and you stay where you are. Its files come here as uncommitted changes`,
      );
    if (from === undefined) refs.delete(name);
    else refs.set(name, from);
  }
  state.refs = [...refs];
}
