// The folders that each side keeps for itself.
import { join, relative } from 'node:path';
import { isUnder, type Path, pathOf, textOf } from '../../../firewall/copy/names.js';
import { type Apart, FOLDER } from '../../../firewall/copy/prints.js';
import type { Repositories } from '../git/repositories.js';
import { RememberedPaths } from '../remembered.js';
import type { Notices } from './notices.js';
import type { CopySetting } from './setting.js';
import type { Sides } from './sides.js';

type Setting = Pick<CopySetting, 'project' | 'private' | 'vaultDir'>;

/** Which of the host's folders are not listed. `gitFolders` may have any name, as `.bare` has. */
export function apartOnHost({ project, private: globs }: Setting, gitFolders: string[]) {
  const gits = new Set(gitFolders.map((folder) => pathOf(relative(project, folder))));
  return (path: Path, pointer: string | undefined): Apart | undefined => {
    if (pointer !== undefined)
      return /\/worktrees\/[^/]+\s*$/.test(pointer) ? '?worktree' : undefined;
    if (gits.has(path)) return '?git';
    return globs.some((glob) => glob.matches(textOf(path))) ? '?private' : undefined;
  };
}

/** Each side sets a folder apart by its looks. This decides, once for each, whether it stays so. */
export class Partition {
  /** The folders that are carried after all. */
  readonly entered: Path[] = [];
  readonly #decided = new Set<string>();

  readonly #private: RememberedPaths;

  constructor(
    private readonly setting: Setting,
    private readonly sides: Sides,
    private readonly repositories: Repositories,
    private readonly notices: Notices,
  ) {
    this.#private = new RememberedPaths(setting.vaultDir, 'private', setting.project);
  }

  /** Gives whether any was entered, so that both sides need another look. */
  async settle(): Promise<boolean> {
    const { sides } = this;
    const before = this.entered.length;
    const asked: Path[] = [];
    for (const path of sides.pending) {
      const kind = [sides.host(path), sides.copy(path)].find((print) =>
        /^\?(?:private|module|worktree)/.test(print ?? ''),
      );
      if (!kind || this.#decided.has(kind + path)) continue;
      this.#decided.add(kind + path);
      if (kind === '?private' && sides.agreed(path)?.host !== FOLDER) asked.push(path);
      else if (kind === '?private' || this.#wasCarried(path)) this.#enter(path);
    }
    const whole = (path: Path) => join(sides.tree.root, textOf(path));
    const ignored = await this.repositories.ignored(asked);
    for (const path of asked.filter((one) => !ignored.has(one))) {
      const wasPrivate = sides.host(path) && this.#private.paths.has(whole(path));
      const isNamed = this.setting.private.some(
        (glob) => !glob.usual && glob.matches(textOf(path)),
      );
      if (wasPrivate || isNamed) this.notices.about(path, wasPrivate ? 'stillPrivate' : 'shared');
      if (!wasPrivate) this.#enter(path);
    }
    await this.#private.add([...ignored].filter((path) => sides.host(path)).map(whole));
    return this.entered.length > before;
  }

  #wasCarried(folder: Path): boolean {
    if (this.sides.ledger.repositories.has(folder)) return true;
    for (const path of this.sides.ledger.paths())
      if (path !== folder && isUnder(path, folder)) return true;
    return false;
  }

  #enter(path: Path): void {
    this.entered.push(path);
    this.sides.tree.enter(path);
  }
}
