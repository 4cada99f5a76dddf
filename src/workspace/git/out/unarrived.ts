// A commit of the agent's arrives at once, but a file in it that the host would run does not. The user's
// git would take the old file for a change of theirs, which `git commit -a` would then commit.
import { isUnder, type Path, within } from '../../../../firewall/copy/names.js';
import type { Git } from '../../../../firewall/git/git.js';
import { markSkipped, skippedPaths } from '../../../../firewall/git/index-file.js';
import type { Ledger } from '../../copy/ledger.js';

export class Unarrived {
  constructor(
    private readonly git: Git,
    private readonly at: Path,
    private readonly ledger: Ledger,
  ) {}

  /** The paths within the repository that the user's git is to overlook for now. */
  get marked(): Path[] {
    return [...(this.ledger.overlooked.get(this.at) ?? [])];
  }

  /** Has git overlook those of the waiting files that differ between the two commits. */
  async mark(waiting: Path[], from: string | undefined, to: string | undefined): Promise<void> {
    const own = this.#within(waiting);
    if (own.size === 0 || !to || from === to) return;
    const list = from
      ? ['diff-tree', '-r', '-z', '--name-only', '--no-renames', from, to]
      : ['ls-tree', '-r', '-z', '--name-only', to];
    const already = new Set(await skippedPaths(this.git));
    const paths = (await this.git.fields(list)).filter(
      (path) => own.has(path) && !already.has(path),
    );
    this.ledger.setOverlooked(this.at, [...new Set([...this.marked, ...paths])]);
    this.ledger.save();
    await markSkipped(this.git, paths, true);
  }

  /** Lets git see all but those that are still waiting. Gives whether there were any. */
  async release(waiting: Path[]): Promise<boolean> {
    const own = this.#within(waiting);
    const due = this.marked.filter((path) => !own.has(path));
    if (due.length === 0) return false;
    await markSkipped(this.git, due, false);
    this.ledger.setOverlooked(
      this.at,
      this.marked.filter((path) => own.has(path)),
    );
    return true;
  }

  #within(paths: Path[]): Set<Path> {
    const { at } = this;
    return new Set(paths.filter((path) => isUnder(path, at)).map((path) => within(at, path)));
  }
}
