// What a mounted repository has of the secret files, before a run and after it.
import { readdirSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathOf, textOf } from '../../../firewall/copy/names.js';
import { present, revisions } from '../../../firewall/git/objects.js';
import { printable } from '../../cli/terminal.js';
import { isWithin } from '../../files/paths.js';
import { attempt, readPlain, textAt } from '../../files/disk.js';
import { withBorrowed } from '../git/borrowed.js';
import { blobsNamed, heldBy, holdsAll } from '../git/committed.js';
import { placeholderNotice, trackedAmong, trackedNotice } from '../git/warnings.js';
import { commonFolderOf } from '../git/worktree.js';
import { except } from '../secrets/detect.js';
import type { Written } from '../secrets/written.js';
import { gitFolderOf } from './repositories.js';
import type { Roots } from './roots.js';
import type { Scope, SecretFile } from './search.js';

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
 * Sorts out the files whose secrets all stand in the index's blob. Only the blob's content counts,
 * since the agent can write the index. In a file with no usual name, what git has stays as it is.
 */
export async function inGit(
  places: Place[],
  all: SecretFile[],
  { mounted, commitOf }: Scope,
  written: Written,
) {
  const [tracked, committed] = [new Set<string>(), new Set<SecretFile>()];
  const left = new Map(all.map((file) => [file, file]));
  for (const { top, folder, files } of places.filter((place) => place.files.length > 0)) {
    await withBorrowed(folder, mounted.env, async (git) => {
      const version = (await commitOf?.(top)) ?? ':0';
      const names = files.map(({ path }) => Buffer.from(`${version}:${relative(top, path)}`));
      let n = 0;
      for await (const blob of blobsNamed(git, names)) {
        const file = files[n++];
        if (!file || !blob) continue;
        const { path, content, usual } = file;
        tracked.add(path);
        const bytes = content?.bytes ?? attempt(() => readPlain(path, blob.length * 2));
        const users = except(content, written.in(path)) ?? content;
        if (bytes && holdsAll(blob, bytes, users?.findings)) committed.add(file);
        else if (content && !usual) {
          const isHeld = heldBy(blob, content.text);
          left.set(file, { ...file, content: except(content, (_, one) => isHeld(one)) ?? content });
        }
      }
    });
  }
  for (const file of committed) left.delete(file);
  return { tracked, committed, left: [...left.values()] };
}

/** Takes note of the refs, and gives a way to get the warnings about what has been done to git since. */
export function noteGit(
  places: Place[],
  tracked: Set<string>,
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
        .filter(({ path }) => !tracked.has(path))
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
