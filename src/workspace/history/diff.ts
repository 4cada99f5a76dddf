// What a run changed, with placeholders for secrets.
import { join } from 'node:path';
import { textOf } from '../../../firewall/copy/names.js';
import type { Print } from '../../../firewall/copy/prints.js';
import { readIfStill } from '../../../firewall/copy/reading.js';
import { HEAD, OBJECT, UPSTREAM } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import type { Masker } from '../../hooks.js';
import { attempt, readPlain, statsAt } from '../../files/disk.js';
import { openOnHost } from '../git/host.js';
import { inspect, maskOf } from '../secrets/inspect.js';
import { isUsual } from '../names.js';
import { counted } from '../wording.js';
import { isChangeOfFile } from './history.js';
import { type Patch, patchOf, type Version } from './patch.js';
import { changesOf, type FileChange, type PastRun, type RefChange } from './store.js';

const LARGEST_SHOWN = 8 * 2 ** 20;
const MOST_COMMITS = 20;

/** In pieces. `masker` knows the vault as it is now, which may hold more than it did. */
export async function* diffOf(
  run: PastRun,
  masker: Masker,
  env: NodeJS.ProcessEnv,
  stat: boolean,
): AsyncGenerator<string> {
  const { files, refs } = changesOf(run);
  const masked = (text: string) => masker.mask(text, masker.find(text));
  for (const change of refs.filter(({ from, to }) => from !== to)) {
    yield `# ${printable(describeRef(change))}\n`;
    for (const line of await commitsOf(run, change, env)) yield `#   ${printable(masked(line))}\n`;
  }
  const nameOf = (text: string) => printable(masker.holdsKnown(text) ? masked(text) : text);
  for (const { path, dropped } of files)
    if (dropped)
      yield `# not shown: ${counted(dropped, 'change')} to ${nameOf(textOf(path))}, between the agent's first and its last\n`;
  const rows: [string, Patch['lines']][] = [];
  for (const change of files
    .filter(isChangeOfFile)
    .sort((a, b) => (a.path < b.path ? -1 : a.path > b.path ? 1 : 0))) {
    const name = nameOf(textOf(change.path));
    const { text: patch, lines } = patchOf(name, ...versionsOf(run, change, masker));
    if (stat) rows.push([name, lines]);
    else yield patch;
  }
  if (rows.length > 0) yield statOf(rows);
}

function versionsOf(
  run: PastRun,
  change: FileChange,
  masker: Masker,
): [Version | undefined, Version | undefined] {
  const { id, path, before, after } = change;
  const stored = (kind: string) => join(run.folder, `${id}.${kind}`);
  const read = (kind: string) => attempt(() => readPlain(stored(kind), LARGEST_SHOWN));
  const version = (print: Print, bytes: Buffer | undefined): Version => {
    const content = bytes && inspect(masker, bytes, isUsual(`/${textOf(path)}`));
    return { print, content: content ? maskOf(masker, content) : bytes };
  };
  return [
    before && version(before.print, read(statsAt(stored('shown')) ? 'shown' : 'before')),
    after === undefined
      ? undefined
      : version(
          after,
          read('after') ??
            (change.masked ? undefined : readIfStill(run.project, path, after, LARGEST_SHOWN)),
        ),
  ];
}

export function nameOfRef({ at, name }: RefChange): string {
  const what = name.startsWith(UPSTREAM)
    ? `upstream of ${name.slice(UPSTREAM.length)}`
    : name
        .replace('refs/heads/', 'branch ')
        .replace('refs/tags/', 'tag ')
        .replace('refs/remotes/', 'remote branch ');
  return at ? `${what} in ${textOf(at)}` : what;
}

export function describeRef(change: RefChange): string {
  const { from, to } = change;
  const short = (value: string) =>
    OBJECT.test(value) ? value.slice(0, 10) : value.replace(/refs\/heads\//, '');
  const how =
    from && to
      ? `${short(from)} -> ${short(to)}`
      : to
        ? `new, ${short(to)}`
        : `deleted, was ${short(from ?? '')}`;
  return `${nameOfRef(change)}: ${how}`;
}

async function commitsOf(
  run: PastRun,
  { at, name, from, to }: RefChange,
  env: NodeJS.ProcessEnv,
): Promise<string[]> {
  if (!OBJECT.test(to ?? '') || !(name === HEAD || name.startsWith('refs/heads/'))) return [];
  const range = [
    to ?? '',
    OBJECT.test(from ?? '') ? `^${from ?? ''}` : `--since=${Math.floor(run.started / 1000)}`,
  ];
  const repository = await openOnHost(run.project, at, env);
  const args = ['rev-list', '--oneline', `--max-count=${MOST_COMMITS}`, ...range, '--'];
  return (await repository?.git.lines(args).catch(() => undefined)) ?? [];
}

export function statOf(rows: [string, Patch['lines']][]): string {
  const width = rows.reduce((most, [name]) => Math.max(most, name.length), 0);
  const sum = (field: 'added' | 'removed') =>
    rows.reduce((total, [, lines]) => total + (lines?.[field] ?? 0), 0);
  const table = rows.map(
    ([name, lines]) =>
      ` ${name.padEnd(width)} | ${lines ? `+${lines.added} -${lines.removed}` : 'binary or large'}\n`,
  );
  const files = new Set(rows.map(([name]) => name)).size;
  return `${table.join('')} ${counted(files, 'file')} changed, ${counted(sum('added'), 'insertion')}(+), ${counted(sum('removed'), 'deletion')}(-)\n`;
}
