// Makes a branch of stored work: the agent's commits, and one more for what it did not commit.
import { join } from 'node:path';
import { ancestorsOf, type Path, textOf } from '../../../firewall/copy/names.js';
import { FOLDER, isApart } from '../../../firewall/copy/prints.js';
import { type Git, GitError } from '../../../firewall/git/git.js';
import { present } from '../../../firewall/git/objects.js';
import { HEAD, headOf, objectsIn, type Repository } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { Failure, reasonOf } from '../../errors.js';
import { KeeperError } from '../copy/keeper.js';
import type { Parts } from '../copy/parts.js';
import { blobsNamed } from '../git/committed.js';
import { isRefName } from '../git/decide.js';
import { giveBack, openOnHost } from '../git/host.js';
import { Transfer } from '../git/transfer.js';
import { placeholderNotice } from '../git/warnings.js';
import { counted, listOf, quoted } from '../wording.js';
import { setAside } from './applied.js';
import { taintedIn } from './apply.js';
import { movedRefs } from './commits.js';
import { OVERLAP } from './known.js';
import type { Opened } from './opened.js';
import { replay } from './replay.js';
import { commitFiles, entriesOf } from './snapshot.js';
import { type Change, fileChanges, type StoredRepository } from './store.js';

export function refOf(branch: string): string {
  if (isRefName(`refs/heads/${branch}`) && branch !== '@') return `refs/heads/${branch}`;
  throw new Failure('USAGE', "That cannot be a branch's name", 'For example: --branch agent/fix');
}

/** It changes no file, and neither the index nor HEAD. */
export async function applyAsBranch(branch: string, opened: Opened, parts: Parts): Promise<void> {
  const { runId, project } = opened.review;
  const instead = `Bring the work into the folder instead: agent-vault apply ${runId}`;
  const repository = await openOnHost(project, '', opened.setting.env).catch(() => undefined);
  const stored = opened.work.repositories.find(({ at }) => at === '');
  if (!repository || !parts.sides.ledger.repositories.has(''))
    throw new Failure('NO_REPOSITORY', `${project} was not the top of a git repository`, instead);
  if (!stored?.state)
    throw new Failure('NO_REPOSITORY', 'The agent removed or replaced its repository', instead);
  const { refs } = await repository.state();
  if (refs.has(refOf(branch)) || refs.get(HEAD) === refOf(branch))
    throw new Failure('BRANCH_EXISTS', `The branch ${printable(branch)} exists`, 'Name a new one.');
  try {
    await makeBranch(branch, repository, stored, opened, parts);
  } catch (error) {
    if (!(error instanceof GitError || error instanceof KeeperError)) throw error;
    throw new Failure(
      'APPLY_FAILED',
      `Git could not make the branch: ${printable(reasonOf(error))}`,
      `The work is still stored. Mend that and run this again.\n${instead}`,
    );
  } finally {
    giveBack(repository);
  }
}

async function makeBranch(
  branch: string,
  repository: Repository,
  stored: StoredRepository,
  opened: Opened,
  parts: Parts,
): Promise<void> {
  const [{ git }, { review, work, contents, setting }] = [repository, opened];
  const { notices, history, knowledge, sides, hostRuns, files } = parts;
  const first = sides.ledger.refs('');
  const haves = await present(git, objectsIn(first.values()));
  const [parent] = objectsIn([headOf(new Map(stored.state?.refs))]);
  if ((await taintedIn(stored, opened, parts)).includes(parent ?? ''))
    throw holdsSecret("the agent's commits", opened);
  const keeper = replay(work, contents);
  await new Transfer(repository, '', knowledge)
    .fetch(keeper, { wants: objectsIn([parent]), haves })
    .finally(() => keeper.channel.close());

  const [tracked, unignored] = [await entriesOf(git, parent), new Set(stored.own.files)];
  const changes = fileChanges(work);
  const due = changes.filter(({ path, after }) => {
    const { mask, hidden } = sides.agreed(path) ?? {};
    const isGone = after === undefined || after === FOLDER;
    // A placeholder would take the place of a secret for whoever checks the branch out.
    return isGone ? !hidden : !mask && !hidden && (tracked.has(path) || unignored.has(path));
  });
  await refuseSecrets(git, headOf(first), due, opened, parts);
  const index = join(review.folder, 'index');
  const tip = await commitFiles(repository, { parent, tracked, changes: due, index }, opened);
  const arrived = await entriesOf(git, tip);
  const range = `${[tip, ...haves.map((object) => `^${object}`)].join('\n')}\n`;
  const commits = await git.lines(['rev-list', '--stdin'], range);
  await history.moveRefs('', [{ name: refOf(branch), to: tip }], async () => {
    await git.run(
      ['update-ref', '-m', 'agent-vault', '--stdin'],
      `create ${refOf(branch)} ${tip}\n`,
    );
    return new Set();
  });

  const before = await entriesOf(git, headOf(first)).catch(() => new Map<Path, string>());
  await files.lookAtHost(true).catch(() => undefined);
  await parts.discover();
  const obeyed = [...arrived].filter(
    ([path, entry]) =>
      before.get(path) !== entry && hostRuns.includes(path, entry.startsWith('12') ? 'l' : 'f'),
  );
  if (obeyed.length > 0)
    notices.warn(
      `WARNING: once the branch is checked out, your own tools may run what is in: ${notices.list(new Map(obeyed).keys(), Infinity)}`,
    );
  const placeholders = await placeholderNotice(git, '.', commits);
  if (placeholders) notices.warn(placeholders);
  notices.warn(
    `made the branch ${printable(branch)}, with ${counted(commits.length, 'new commit')}. See it with: git log -p ${quoted(printable(branch))}`,
  );

  const isDue = new Set(due);
  const missing = changes.filter(
    (change) =>
      !isDue.has(change) ||
      (change.after && change.after !== FOLDER ? !arrived.has(change.path) : false),
  );
  const folders = new Set([...arrived.keys()].flatMap(ancestorsOf));
  const outermost = ({ path }: Change) => ancestorsOf(path).find((at) => !folders.has(at)) ?? path;
  const left = [
    ...[...missing.map(outermost), ...apartIn(opened, parts)].map((path) => notices.name(path)),
    ...(await refsLeft(git, tip, stored, parts)),
  ];
  if (left.length === 0) return setAside(setting.vaultDir, review);
  notices.warn(
    `the branch takes no masked or ignored file, inner repository or other ref, so it lacks: ${listOf(left)}. The run's work stays stored until: agent-vault discard ${review.runId}`,
  );
}

async function refuseSecrets(
  git: Git,
  base: string | undefined,
  changes: Change[],
  opened: Opened,
  { notices }: Parts,
): Promise<void> {
  const { work, contents, known } = opened;
  const names = changes.map(({ path }) => Buffer.from(`${base ?? ''}:${path}`, 'latin1'));
  const holds = await known.beyond(blobsNamed(git, base ? names : []));
  const secret = changes.filter(({ path, after }) => {
    const span = work.contents[after ?? ''];
    if (!span) return false;
    for (const chunk of contents.chunks(span, OVERLAP)) if (holds(chunk)) return true;
    return holds(Buffer.from(textOf(path)));
  });
  if (secret.length > 0) throw holdsSecret(notices.list(secret.map(({ path }) => path)), opened);
}

const holdsSecret = (what: string, { review }: Opened) =>
  new Failure(
    'HOLDS_SECRET',
    `No branch was made, since there is a real secret in ${what}`,
    `Bring the work into the folder, and take the secret out there: agent-vault apply ${review.runId}`,
  );

/** The folders with work that the project's own repository cannot hold. */
function apartIn({ work }: Opened, { sides }: Parts): Path[] {
  const inner = work.repositories.filter(
    (one) =>
      one.at && (one.pack ?? one.bundle ?? movedRefs(one, sides.ledger.refs(one.at)).length > 0),
  );
  const apart = work.changes.filter(({ after }) => isApart(after) && after !== '?private');
  return [...inner.map(({ at }) => at), ...apart.map(({ path }) => path)];
}

/** The agent's other refs, with commits that the branch lacks. */
async function refsLeft(git: Git, tip: string, stored: StoredRepository, { sides }: Parts) {
  const moved = movedRefs(stored, sides.ledger.refs('')).map(({ name, to }) => [name, to] as const);
  const left: string[] = [];
  for (const [name, value] of [...moved, ...(stored.leftovers?.refs ?? [])]) {
    const [object] = objectsIn([value]);
    if (!object) continue;
    const isOnBranch =
      !name.startsWith('refs/tags/') &&
      (await git.ask(['merge-base', '--is-ancestor', object, tip]).catch(() => undefined)) === '';
    if (!isOnBranch) left.push(printable(name.replace('refs/heads/', 'branch ')));
  }
  return left;
}
