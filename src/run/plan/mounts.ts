import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { basename, dirname, join, posix, resolve } from 'node:path';
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { isWithin } from '../../files/paths.js';
import { HOME, type Mount, OWN_FOLDER } from '../../sandbox/layout.js';

/** What must stay out of every sandbox. */
export interface OffLimits {
  vaultDir: string;
  /** Those of every engine here: whoever can open one owns the host. */
  sockets: string[];
}

/** Resolves the links in as much of a path as exists. */
function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
  }
}

/** The vault's files may be links to somewhere else, such as a repository of dotfiles. */
function linksIn(folder: string): string[] {
  const entries = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return entries.filter((entry) => entry.isSymbolicLink()).map(({ name }) => join(folder, name));
}

/** Gives the real path of a source, if it may be mounted. `what` names it in an error. */
export function checkSource(
  path: string,
  what: string,
  offLimits: OffLimits,
  hint: string,
): string {
  try {
    realpathSync.native(path);
  } catch (error) {
    const why =
      codeOf(error) === 'ENOENT' ? 'does not exist' : `cannot be used: ${reasonOf(error)}`;
    throw new Failure(
      'MOUNT_REFUSED',
      `${what} ${why}`,
      'Name a file or folder that you can read.',
    );
  }
  return checkPlace(path, what, offLimits, hint);
}

/** The same for a source that is yet to be made. */
export function checkPlace(path: string, what: string, offLimits: OffLimits, hint: string): string {
  const refuse = (why: string) => new Failure('MOUNT_REFUSED', `${what} ${why}`, hint);
  const source = realPath(path);
  const places = [
    { name: 'the vault folder', path: offLimits.vaultDir },
    ...linksIn(offLimits.vaultDir).map((path) => ({ name: "one of the vault's files", path })),
    ...offLimits.sockets.map((socket) => ({ name: "a Docker engine's socket", path: socket })),
    { name: "the host's processes", path: '/proc' },
  ];
  for (const { name, path: written } of places) {
    // A folder that holds a link to the vault could have that link pointed elsewhere.
    for (const place of [realPath(written), join(realPath(dirname(written)), basename(written))]) {
      const relation =
        place === source
          ? 'is'
          : isWithin(place, source)
            ? 'contains'
            : isWithin(source, place) && 'is in';
      if (relation) throw refuse(`${relation} ${name} (${place}), which the agent must not reach`);
    }
  }
  return source;
}

/** Whether a project can have its own path in a sandbox, without covering what an image needs. */
export function isFreeInSandbox(path: string): boolean {
  const needed =
    /^\/(?:(?:bin|dev|etc|lib\w*|proc|sbin|sys|usr\/(?:local\/)?(?:s?bin|lib\w*|share))(?:\/|$)|(?:run|tmp|usr|usr\/local|var|link)$)/;
  return !needed.test(path) && !isWithin(HOME, path);
}

/** Parses and checks `SRC:DST[:ro]`. `taken` holds the targets that are in use. */
export function parseMount(
  text: string,
  { cwd, project, root }: { cwd: string; project: string; root: string },
  offLimits: OffLimits,
  taken: string[],
): Mount {
  const [, from, to, mode] = /^(.+):(\/[^:]*)(?::(ro|rw))?$/s.exec(text) ?? [];
  if (from === undefined || to === undefined) {
    throw new Failure(
      'USAGE',
      `--mount ${text} is not SRC:DST or SRC:DST:ro`,
      'DST is an absolute path in the sandbox, as in: --mount ../data:/data:ro',
    );
  }
  const target = posix.resolve(to);
  const overOurs = [
    root,
    HOME,
    '/etc/passwd',
    '/etc/group',
    '/etc/resolv.conf',
    '/etc/ssl/certs/ca-certificates.crt',
    `${HOME}/.gitconfig`,
    ...taken,
  ].find((ours) => isWithin(ours, target));
  const insideOurs = [OWN_FOLDER, '/proc', '/sys', '/dev'].find((ours) => isWithin(target, ours));
  const clash = insideOurs ?? overOurs;
  if (clash) {
    throw new Failure(
      'MOUNT_REFUSED',
      `--mount ${text} would cover ${clash}, which the sandbox already uses`,
      'Choose another target, such as /mnt/data.',
    );
  }
  const onHost = join(project, posix.relative(root, target));
  if (isWithin(target, root) && !existsSync(onHost)) {
    throw new Failure(
      'MOUNT_REFUSED',
      `--mount ${text} would make the engine create ${onHost} as root`,
      `Create it first, or choose a target outside ${root}.`,
    );
  }
  const source = checkSource(
    resolve(cwd, from),
    `The source of --mount ${text}`,
    offLimits,
    'Mount a narrower folder.',
  );
  return { source, target, readOnly: mode === 'ro' };
}
