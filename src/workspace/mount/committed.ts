// What a mounted repository has of the secret files, before a run and after it.
import { readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathOf, textOf } from '../../../firewall/copy/names.js';
import { present, revisions } from '../../../firewall/git/objects.js';
import { printable } from '../../cli/terminal.js';
import { isWithin } from '../../files/paths.js';
import { attempt, readPlain, textAt } from '../disk.js';
import { withBorrowed } from '../git/borrowed.js';
import { blobsNamed, holdsAll } from '../git/committed.js';
import { placeholderNotice, trackedAmong, trackedNotice } from '../git/warnings.js';
import { commonFolderOf } from '../git/worktree.js';
import { gitFolderOf } from './repositories.js';
import type { Roots } from './roots.js';
import type { SecretFile } from './search.js';

interface Place {
  top: string;
  folder: string;
  files: SecretFile[];
}

/** Each repository that the agent sees, with the files that are in it. */
export function repositoriesOf(files: SecretFile[], dotGits: string[], roots: Roots): Place[] {
  return dotGits.flatMap((dotGit) => {
    const [top, folder] = [dirname(dotGit), gitFolderOf(dotGit, roots)];
    if (!folder || !roots.shows(commonFolderOf(folder))) return [];
    const inside = files.filter(
      ({ path, stats }) => stats.isFile() && isWithin(path, top) && !isWithin(path, dotGit),
    );
    return [{ top, folder, files: inside }];
  });
}

/**
 * The files that the index has a blob for, and those whose secrets all stand in it. Only the blob's
 * content counts, since the agent can write the index.
 */
export async function inIndex(places: Place[], env: NodeJS.ProcessEnv) {
  const [tracked, committed] = [new Set<SecretFile>(), new Set<SecretFile>()];
  for (const { top, folder, files } of places.filter((place) => place.files.length > 0)) {
    await withBorrowed(folder, env, async (git) => {
      const left = [...files];
      for await (const blob of blobsNamed(
        git,
        files.map(({ path }) => Buffer.from(`:0:${relative(top, path)}`)),
      )) {
        const file = left.shift();
        if (!file || !blob) continue;
        tracked.add(file);
        const bytes = file.content?.bytes ?? attempt(() => readPlain(file.path, blob.length * 2));
        if (bytes && holdsAll(blob, bytes, file.content?.findings)) committed.add(file);
      }
    });
  }
  return { tracked, committed };
}

/** Takes note of the refs, and gives a way to get the warnings about what has been done to git since. */
export function noteGit(
  places: Place[],
  tracked: Set<SecretFile>,
  roots: Roots,
  env: NodeJS.ProcessEnv,
): () => Promise<string[]> {
  const before = places.map(({ folder }) => tipsIn(folder, 'refs'));
  return async () => {
    const lines: string[] = [];
    for (const [n, { top, folder, files }] of places.entries()) {
      const haves = before[n] ?? [];
      const known = new Set(haves);
      const wants = tipsIn(folder, 'refs/heads').filter((tip) => !known.has(tip));
      const untracked = files
        .filter((file) => !tracked.has(file))
        .map(({ path }) => pathOf(relative(top, path)));
      if (wants.length + untracked.length === 0) continue;
      await withBorrowed(folder, env, async (git) => {
        const now = await trackedAmong(git, untracked);
        if (now.length > 0)
          lines.push(
            trackedNotice(
              roots.name(top),
              now.map((path) => printable(textOf(path))),
            ),
          );
        if (wants.length === 0) return;
        const commits = await git.lines(
          ['rev-list', '--stdin'],
          await revisions(git, { wants: await present(git, wants), haves }),
        );
        lines.push(...[(await placeholderNotice(git, roots.name(top), commits)) ?? []].flat());
      });
    }
    return lines;
  };
}

/** What HEAD and the refs under a prefix point to, read without git, which would obey the config. */
function tipsIn(folder: string, prefix: string): string[] {
  const common = commonFolderOf(folder);
  const loose =
    attempt(() => readdirSync(join(common, prefix), { recursive: true, withFileTypes: true })) ??
    [];
  const packed =
    attempt(() => readPlain(join(common, 'packed-refs'), 2 ** 26))
      ?.toString()
      .split('\n') ?? [];
  const texts = [
    textAt(join(folder, 'HEAD')),
    ...loose
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => textAt(join(parentPath, name))),
    ...packed.filter((line) => line.includes(` ${prefix}/`)),
  ];
  return [...new Set(texts.flatMap((text) => /^[0-9a-f]{40,64}\b/.exec(text)?.[0] ?? []))];
}
