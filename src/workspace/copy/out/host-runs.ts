// Which paths the host's own tools would run or obey unasked.
import { readlinkSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import {
  ancestorsOf,
  childOf,
  foldFully,
  isUnder,
  nameOf,
  parentOf,
  type Path,
  pathOf,
  textOf,
} from '../../../../firewall/copy/names.js';
import { FOLDER, isFile, isLink, type Print } from '../../../../firewall/copy/prints.js';
import type { Tree } from '../../../../firewall/copy/tree.js';
import { followLinks, isWithin } from '../../../files/paths.js';
import { packagePath } from '../../../package.js';
import { attempt } from '../../../files/disk.js';
import { RUN_BY_HOST } from '../../names.js';
import { ownCode } from '../../own-code.js';
import { isDependency } from '../in/screen.js';

/** What git obeys in any folder that has a HEAD. */
const IN_BARE_REPOSITORY = /^(?:config(?:\.worktree)?|commondir|hooks)$/;

const MOST_LINKS = 40;

const folded = (path: Path) => path.split('/').map(foldFully).join('/');

export class HostRuns {
  /** Where links of such names lead, and what git's config names. */
  readonly #others = new Set<string>();
  readonly #own: string[];

  constructor(private readonly tree: Tree) {
    this.#own = ownCode(packagePath()).flatMap((path) => this.#inProject(path) ?? []);
  }

  add(absolute: string): void {
    // Each link on the way could be replaced, as could the file at the end.
    const way = new Set([absolute]);
    for (const path of way) {
      const target = attempt(() => readlinkSync(path));
      if (target !== undefined && way.size < MOST_LINKS) way.add(resolve(dirname(path), target));
    }
    for (const path of way.add(followLinks(absolute))) {
      const inner = this.#inProject(path);
      if (inner) this.#others.add(inner);
    }
  }

  /** To be told of each of the host's links. */
  noteLink(path: Path): void {
    if (this.includes(path, 'l')) this.add(join(this.tree.root, textOf(path)));
  }

  /** This very program, when it is installed in the project. It runs with the vault open. */
  isOwnCode(path: Path, print: Print | undefined): boolean {
    return touches(this.#own, path, print);
  }

  /** `print` is what would be there. A folder runs nothing. */
  includes(path: Path, print: Print | undefined): boolean {
    if (print === FOLDER && !this.tree.entries.get(path)) return false;
    if (touches(this.#others, path, print)) return true;
    if (isDependency(path)) return false;
    const names = folded(path).split('/');
    const isHead = (this.tree.spellings ? names.at(-1)?.toUpperCase() : nameOf(path)) === 'HEAD';
    return (
      (isHead && print !== undefined) ||
      names.some(
        (name, at) =>
          RUN_BY_HOST.get(name)?.test(names[at + 1] ?? '') ||
          (RUN_BY_HOST.has(name) && at === names.length - 1 && isLink(print)),
      ) ||
      [...ancestorsOf(path), path].some(
        (at) => IN_BARE_REPOSITORY.test(foldFully(nameOf(at))) && this.#hasHead(parentOf(at)),
      )
    );
  }

  #hasHead(folder: Path): boolean {
    const names = this.tree.spellings ? ['HEAD', 'head'] : ['HEAD'];
    return names.some((name) => isFile(this.tree.entries.get(childOf(folder, name))?.kind));
  }

  #inProject(absolute: string): string | undefined {
    const { root } = this.tree;
    return isWithin(absolute, root) && absolute !== root
      ? folded(pathOf(relative(root, absolute)))
      : undefined;
  }
}

/** Whether a change is to one of the places, or puts a link on the way to one. */
function touches(places: Iterable<string>, path: Path, print: Print | undefined): boolean {
  let key: string | undefined;
  for (const place of places) {
    key ??= folded(path);
    if (isUnder(key, place) || (isLink(print) && isUnder(place, key))) return true;
  }
  return false;
}
