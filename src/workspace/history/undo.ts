// Which of a run's changes can be put back: those that the user has not changed since.
import { ancestorsOf, isUnder, type Path, textOf } from '../../../firewall/copy/names.js';
import { Tree } from '../../../firewall/copy/tree.js';
import { HEAD } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { openOnHost } from '../git/host.js';
import { foldsNames } from '../soundness.js';
import { nameOfRef } from './diff.js';
import { sweepDrafts } from './drafts.js';
import { isChangeOfFile } from './history.js';
import { nameOfChange, revert } from './revert.js';
import { changesOf, type FileChange, type PastRun, type RefChange } from './store.js';

export interface UndoPlan {
  /** What it would do, a line for each. */
  steps: string[];
  /** What the user has changed since. */
  leftAlone: string[];
  /** One of those is a branch, so the agent's commits stay on it. */
  commitsStay: boolean;
  /** Does it, and gives what failed, and the ID under which it can itself be undone. */
  apply(): Promise<{ done: string; failed: string[]; id: string }>;
}

/** With `only`, it takes those files and folders, and no ref. */
export async function planUndo(
  vaultDir: string,
  run: PastRun,
  only: Path[],
  env: NodeJS.ProcessEnv,
): Promise<UndoPlan> {
  const all = changesOf(run);
  const unchanged = only.find((at) => !all.files.some(({ path }) => isUnder(path, at)));
  if (unchanged !== undefined) {
    throw new Failure(
      'USAGE',
      `Run ${run.runId} did not change ${printable(textOf(unchanged) || '.')}`,
      `See what it did change with: agent-vault diff ${run.runId} --stat`,
    );
  }
  // Only the last of a path's changes can still stand.
  const last = [...new Map(all.files.map((change) => [change.path, change])).values()].filter(
    ({ path, before, after }) =>
      before?.print !== after && (only.length === 0 || only.some((at) => isUnder(path, at))),
  );
  // Even if there is nothing else to put back, and before a folder that holds one is to go.
  await sweepDrafts(run.project);
  const tree = await listWaysTo(last, run);
  const plan = { files: [] as FileChange[], refs: [] as RefChange[], leftAlone: [] as string[] };
  for (const change of last.sort((a, b) => (a.path < b.path ? -1 : 1))) {
    const now = await tree.printAt(change.path);
    if (now === change.after) plan.files.push(change);
    else if (now !== change.before?.print && isChangeOfFile(change))
      plan.leftAlone.push(nameOfChange(change));
  }
  const lastRefs =
    only.length > 0
      ? []
      : [...new Map(all.refs.map((change) => [`${change.at}\0${change.name}`, change])).values()];
  for (const at of new Set(lastRefs.map((change) => change.at))) {
    const { refs, pinned } = (await (
      await openOnHost(run.project, at, env)
    )?.state(lastRefs.filter(({ to }) => to).map(({ name }) => name))) ?? {
      refs: new Map<string, string>(),
      pinned: [] as string[],
    };
    // A remote branch says what the remote has, and a push cannot be undone from here.
    const own = lastRefs.filter(
      (one) =>
        one.at === at &&
        one.from !== refs.get(one.name) &&
        one.from !== one.to &&
        !one.name.startsWith('refs/remotes/'),
    );
    const stands = ({ name, to }: RefChange) => refs.get(name) === to && !pinned.includes(name);
    const [head, branch] = [HEAD, refs.get(HEAD)].map((name) =>
      own.find((change) => change.name === name),
    );
    for (const change of own) {
      // The user has gone on with the branch that the run switched to, or is on one that would go.
      const isInUse =
        change === head
          ? branch && !stands(branch)
          : change === branch && !change.from && head && !stands(head);
      if (stands(change) && !isInUse) plan.refs.push(change);
      else plan.leftAlone.push(printable(nameOfRef(change)));
    }
  }
  const verb = ({ before, after }: FileChange) =>
    before ? (after ? 'put back' : 'bring back') : 'remove';
  const steps = [
    ...plan.files.map((change) => `${verb(change)} ${nameOfChange(change)}`),
    ...plan.refs.map((change) => `reverse ${nameOfChange(change)}`),
  ];
  const commitsStay = lastRefs.some(
    (change) =>
      change.name.startsWith('refs/heads/') &&
      plan.leftAlone.includes(printable(nameOfRef(change))),
  );
  return {
    steps,
    commitsStay,
    leftAlone: plan.leftAlone,
    apply: () => revert(vaultDir, run, tree, plan, env),
  };
}

/** No other folder is entered: dependencies alone may be past what a tree can list. */
async function listWaysTo(changes: FileChange[], { runId, project }: PastRun): Promise<Tree> {
  const ways = new Set(changes.flatMap(({ path }) => [...ancestorsOf(path), path]));
  const tree = new Tree(project, {
    folds: foldsNames(project),
    apart: (path) => (ways.has(path) ? undefined : '?private'),
  });
  for (const path of ways) tree.spellings?.expect(path);
  await tree.refresh().catch(() => {
    throw new Failure(
      'WORKSPACE_UNREADABLE',
      `Cannot read ${printable(project)}, the project of run ${runId}`,
      'If you have moved it, move it back there, and try again.',
    );
  });
  return tree;
}
