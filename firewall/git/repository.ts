// One side's repository. The host and the keeper each use this on their own, and never on the other's.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fold, pathOf } from '../copy/names.js';
import type { Git } from './git.js';
import { shiftIndex } from './index-file.js';

/**
 * All that travels of a repository, by name: each branch, tag and remote branch with its object;
 * `HEAD` with a commit or a branch's full name; and `upstream:BRANCH` with `REMOTE REF`.
 */
export type Refs = Map<string, string>;

export interface RefState {
  refs: Refs;
  /** The names that may not move now: in a merge or a rebase, or checked out elsewhere. */
  pinned: string[];
}

export interface Move {
  name: string;
  from?: string | undefined;
  to?: string | undefined;
}

export const HEAD = 'HEAD';
export const UPSTREAM = 'upstream:';
export const OBJECT = /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/;

const UNDER_WAY = [
  'MERGE_HEAD',
  'CHERRY_PICK_HEAD',
  'REVERT_HEAD',
  'BISECT_LOG',
  'rebase-merge',
  'rebase-apply',
];
const REASON = ['-m', 'agent-vault'];

/** The commit that is checked out, if there is one. */
export function headOf(refs: Refs): string | undefined {
  const head = refs.get(HEAD) ?? '';
  return OBJECT.test(head) ? head : refs.get(head);
}

export const objectsIn = (values: Iterable<string | undefined>): string[] =>
  [...new Set(values)].filter((value): value is string => OBJECT.test(value ?? ''));

export class Repository {
  private constructor(
    readonly git: Git,
    /** A linked worktree has a folder of its own, and shares the common one. */
    readonly folder: string,
    readonly common: string,
  ) {}

  static async open(git: Git): Promise<Repository> {
    const [folder = '', common = ''] = await git.lines([
      'rev-parse',
      '--git-dir',
      '--git-common-dir',
    ]);
    return new Repository(git, resolve(git.cwd, folder), resolve(git.cwd, common));
  }

  isUnderWay(): boolean {
    return UNDER_WAY.some((name) => existsSync(join(this.folder, name)));
  }

  /** Differs after any change that `state` could show, and costs no process. */
  signature(): string {
    const stamps: string[] = [];
    const stamp = (path: string) => {
      const { mtimeMs = 0, ino = 0 } = statSync(path, { throwIfNoEntry: false }) ?? {};
      // Two changes may fall in one tick of the disk's clock, so it differs again once that is past.
      stamps.push(`${ino}:${mtimeMs}:${String(Date.now() - mtimeMs < 2000)}`);
    };
    const walk = (folder: string) => {
      stamp(folder);
      for (const entry of readdirSync(folder, { withFileTypes: true }))
        if (entry.isDirectory()) walk(join(folder, entry.name));
    };
    try {
      for (const name of [HEAD, 'reftable', 'info/sparse-checkout']) stamp(join(this.folder, name));
      for (const name of [
        'packed-refs',
        'config',
        'reftable',
        'worktrees',
        'info/exclude',
        'hooks',
      ])
        stamp(join(this.common, name));
      walk(join(this.common, 'refs'));
    } catch {
      stamps.push('unreadable');
    }
    return `${stamps.join()} ${String(this.isUnderWay())}`;
  }

  /** A disk that ignores case may list a name in its own way. One of `expected` keeps its spelling. */
  async state(expected: Iterable<string> = []): Promise<RefState> {
    const { git } = this;
    const wasUnderWay = this.isUnderWay();
    const format =
      '--format=%(objectname) %(refname) %(symref) %(if)%(worktreepath)%(then)out%(end)';
    const [listed, branch, upstreams] = await Promise.all([
      git.lines(['for-each-ref', format, 'refs/heads', 'refs/tags', 'refs/remotes']),
      git.ask(['symbolic-ref', '-q', HEAD]),
      git.ask(['config', '--local', '--get-regexp', String.raw`^branch\..*\.(remote|merge)$`]),
    ]);
    const head = branch ?? (await git.lines(['rev-parse', '--verify', HEAD])).join();
    const refs: Refs = new Map([[HEAD, head]]);
    const pinned = this.#beingRebased();
    const rows = listed.map((line) => line.split(' '));
    const names = new Set(rows.map(([, name]) => name));
    const folds = existsSync(join(this.folder, 'head'));
    const missing = folds ? [head, ...expected].filter((name) => !names.has(name)) : [];
    const spelt = new Map(missing.map((name) => [fold(pathOf(name)), name]));
    for (const [object = '', onDisk = '', symbolic, out] of rows) {
      const name = spelt.get(fold(pathOf(onDisk))) ?? onDisk;
      if (!symbolic) refs.set(name, object);
      if (out && name !== head) pinned.push(name);
    }
    if (wasUnderWay || this.isUnderWay()) pinned.push(HEAD, head);
    const settings = new Map(
      (upstreams ?? '').split('\n').map((line) => line.split(' ') as [string, string]),
    );
    for (const [key, remote] of settings) {
      const name = /^branch\.(.*)\.remote$/.exec(key)?.[1];
      const merge = settings.get(`branch.${name ?? ''}.merge`);
      // In a remote's place there may be a URL, with a password in it.
      if (name && merge && !/[:@]/.test(remote)) refs.set(UPSTREAM + name, `${remote} ${merge}`);
    }
    return { refs, pinned };
  }

  /**
   * Makes each move whose name still has its `from`, and gives why the others failed. The index
   * follows the commit that is checked out. It goes first, so that a kill in between can be mended.
   */
  async move(moves: Move[]): Promise<Map<string, string>> {
    // A new name must not be taken for its twin, which it is to replace.
    const known = moves.filter(({ from }) => from).map(({ name }) => name);
    const { refs, pinned } = await this.state([
      ...known,
      ...moves.flatMap(({ name, to }) =>
        name === HEAD && to && !moves.some((one) => one.name === to) ? to : [],
      ),
    ]);
    const failed = new Map<string, string>();
    const due = moves.filter(({ name, from }) => {
      if (refs.get(name) === from && !pinned.includes(name)) return true;
      failed.set(name, 'it has just changed');
      return false;
    });
    const after = new Map(refs);
    for (const { name, to } of due)
      if (to) after.set(name, to);
      else after.delete(name);
    await shiftIndex(this.git, headOf(refs), headOf(after));

    const isRef = ({ name }: Move) => name.startsWith('refs/');
    const attempt = async (group: Move[]): Promise<void> => {
      try {
        await this.#write(group);
      } catch (error) {
        if (group.length === 1) failed.set(group[0]?.name ?? '', (error as Error).message);
        else for (const one of group) await attempt([one]);
      }
    };
    await attempt(due.filter((move) => isRef(move) && !move.to));
    await attempt(due.filter((move) => isRef(move) && move.to));
    for (const move of due.filter((one) => !isRef(one))) {
      if (move.name === HEAD && failed.has(move.to ?? ''))
        failed.set(HEAD, 'its branch did not move');
      else await attempt([move]);
    }
    if (failed.size > 0)
      await shiftIndex(this.git, headOf(after), headOf((await this.state()).refs));
    return failed;
  }

  async #write(moves: Move[]): Promise<void> {
    const { git } = this;
    const [{ name, to } = { name: '' }] = moves;
    if (name === HEAD) {
      const detached = OBJECT.test(to ?? '');
      await git.run([
        ...(detached ? ['update-ref', '--no-deref'] : ['symbolic-ref']),
        ...REASON,
        HEAD,
        to ?? '',
      ]);
    } else if (name.startsWith(UPSTREAM)) {
      const values = to?.split(' ');
      for (const [index, field] of ['remote', 'merge'].entries()) {
        const key = `branch.${name.slice(UPSTREAM.length)}.${field}`;
        await git.run([
          'config',
          '--local',
          ...(values ? ['--replace-all', key, values[index] ?? ''] : ['--unset-all', key]),
        ]);
      }
    } else if (name) {
      const orders = moves.map(({ name, from, to }) => {
        if (!to) return `delete ${name} ${from ?? ''}\n`;
        return from ? `update ${name} ${to} ${from}\n` : `create ${name} ${to}\n`;
      });
      await git.run(['update-ref', '--no-deref', ...REASON, '--stdin'], orders.join(''));
    }
  }

  /** A rebase leaves its branch until it ends, in whichever worktree it runs. */
  #beingRebased(): string[] {
    const others = join(this.common, 'worktrees');
    const folders = existsSync(others) ? readdirSync(others).map((name) => join(others, name)) : [];
    return [this.common, ...folders]
      .flatMap((folder) =>
        ['rebase-merge', 'rebase-apply'].map((at) => join(folder, at, 'head-name')),
      )
      .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile())
      .map((path) => readFileSync(path, 'utf8').trim());
  }
}
