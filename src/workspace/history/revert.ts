// Puts changes back. That is a change like any other, with a history of its own.
import { randomBytes } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Path, textOf } from '../../../firewall/copy/names.js';
import {
  FOLDER,
  isFile,
  isLink,
  newHash,
  type Print,
  printFrom,
} from '../../../firewall/copy/prints.js';
import type { Tree } from '../../../firewall/copy/tree.js';
import { TreeWriter } from '../../../firewall/copy/writer.js';
import { takePack } from '../../../firewall/git/objects.js';
import type { Move } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { codeOf, reasonOf } from '../../errors.js';
import { giveBack, openOnHost } from '../git/host.js';
import { isMaskedByMount } from '../mount/journal.js';
import { counted } from '../wording.js';
import { describeRef } from './diff.js';
import { History } from './history.js';
import { type FileChange, packFile, type PastRun, type RefChange } from './store.js';

interface Due {
  files: FileChange[];
  refs: RefChange[];
}

export const nameOfChange = (change: FileChange | RefChange): string =>
  printable('at' in change ? describeRef(change) : textOf(change.path));

export async function revert(
  vaultDir: string,
  run: PastRun,
  tree: Tree,
  { files, refs }: Due,
  env: NodeJS.ProcessEnv,
) {
  const id = randomBytes(6).toString('hex');
  const history = History.open(vaultDir, run.project, id, run.runId);
  const writer = new TreeWriter(tree, process.getuid?.() === 0 ? statSync(run.project) : undefined);
  const failed: string[] = [];
  let moved = 0;
  try {
    for (const change of [
      ...files.filter(({ before }) => !before).reverse(),
      ...files.filter(({ before }) => before),
    ]) {
      try {
        if (isMaskedByMount(vaultDir, join(run.project, textOf(change.path))))
          throw new Error('a run has its mask mounted');
        await putBack(change, run, writer, history);
      } catch (error) {
        // A folder that the run made stays if the user has put something in it.
        if (codeOf(error) === 'ENOTEMPTY' && !change.before) continue;
        failed.push(
          `${nameOfChange(change)} (${codeOf(error) === 'STALE' ? 'it has just changed' : reasonOf(error)})`,
        );
      }
    }
    for (const at of new Set(refs.map((change) => change.at))) {
      const own = refs.filter((change) => change.at === at);
      const moves = own.map(({ name, from, to }) => ({ name, from: to, to: from }));
      const refused = await history
        .moveRefs(at, moves, () => moveBack(at, moves, run, env))
        .catch((error: unknown) => new Map(own.map(({ name }) => [name, reasonOf(error)])));
      for (const change of own) {
        if (refused.has(change.name))
          failed.push(`${nameOfChange(change)} (${printable(refused.get(change.name) ?? '')})`);
        else moved++;
      }
    }
  } finally {
    history.close();
  }
  return {
    done: `${counted(history.changedFiles(), 'file')} and ${counted(moved, 'ref')}`,
    failed,
    id,
  };
}

async function putBack(
  { id, path, before, after, masked }: FileChange,
  run: PastRun,
  writer: TreeWriter,
  history: History,
): Promise<void> {
  const saved = join(run.folder, `${id}.before`);
  const stored = (kind: string) =>
    existsSync(join(run.folder, `${id}.${kind}`))
      ? readFileSync(join(run.folder, `${id}.${kind}`))
      : undefined;
  const change = (make: () => Print | undefined) =>
    history.change(
      {
        path,
        expected: after,
        intended: before?.print,
        shown: stored('shown'),
        masked: stored('shown') !== undefined,
        shownBefore: () => (masked ? (stored('after') ?? Buffer.alloc(0)) : undefined),
      },
      writer,
      make,
    );
  if (!before) await change(() => writer.remove(path, after));
  else if (isLink(before.print))
    await change(() => writer.makeLink(path, after, readFileSync(saved)));
  else if (!isFile(before.print)) await change(() => (writer.makeFolder(path, after), FOLDER));
  else {
    const [draft, hash] = [writer.draft(path), newHash()];
    try {
      for await (const chunk of createReadStream(saved) as AsyncIterable<Buffer>) {
        hash.update(chunk);
        draft.write(chunk);
      }
      if (printFrom('f', hash).slice(1) !== before.print.slice(1))
        throw new Error(`${saved} is damaged`);
      // With its old time, a build would take what it made from the agent's version for up to date.
      await change(() =>
        draft.commit(after, before.print, { mode: before.mode, mtime: Date.now() }),
      );
    } finally {
      draft.discard();
    }
  }
}

async function moveBack(
  at: Path,
  moves: Move[],
  run: PastRun,
  env: NodeJS.ProcessEnv,
): Promise<Map<string, string>> {
  const repository = await openOnHost(run.project, at, env);
  if (!repository) throw new Error('its repository is gone');
  try {
    if (existsSync(packFile(run, at)))
      await takePack(repository.git, createReadStream(packFile(run, at)), []);
    return await repository.move(moves);
  } finally {
    giveBack(repository);
  }
}
