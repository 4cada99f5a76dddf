// One round of carrying files: look at both sides, decide, and move what is due.
import { TreeFault } from '../../../firewall/copy/entries.js';
import { LIMITS, type Path } from '../../../firewall/copy/names.js';
import { FOLDER, isLink } from '../../../firewall/copy/prints.js';
import { decide, type Step } from './decide.js';
import { type Held, NO_ROOM, WAITS, whyNot } from './out/held.js';
import { carryIn, type InwardParts } from './in/inward.js';
import type { HostRuns } from './out/host-runs.js';
import type { Keeper, Seen } from './keeper.js';
import type { Notices, Topic } from './notices.js';
import type { Outward } from './out/outward.js';
import type { Partition } from './apart.js';
import type { Sides } from './sides.js';

export interface FileParts {
  sides: Sides;
  partition: Partition;
  hostRuns: HostRuns;
  held: Held;
  notices: Notices;
  inward: InwardParts;
  outward: Outward;
}

export const EMPTY_COPY = 'the copy is empty';
export const EMPTY_PROJECT = 'the project folder is empty';
const CHANGED_BY_BOTH = 'it changed on the host too';
const RETRY_MS = 10_000;
const ON_HOST: Record<string, Topic | undefined> = {
  '?special': 'special',
  '?unreadable': 'unreadable',
  '?limit': 'limit',
  '?worktree': 'worktree',
};

export class FileCarrier {
  /** Why nothing is being carried, if that is so. */
  fault: string | undefined;
  /** The paths of what the host would run that the user has let in. */
  readonly approved = new Set<Path>();
  #told = 0;
  /** When the copy is next asked to take each change that it could not. */
  readonly #stuck = new Map<Path, number>();
  /** The folders that the copy could not remove at the last try. */
  readonly #notEmpty = new Set<Path>();
  #roomCheckedAt = 0;

  constructor(private readonly parts: FileParts) {}

  /** For a new keeper, which knows nothing. */
  startOver(): void {
    this.#told = 0;
    this.parts.sides.forgetCopy();
  }

  /** Looks at the host alone, until no folder is left to enter. */
  async lookAtHost(final: boolean): Promise<void> {
    const { sides, partition, hostRuns } = this.parts;
    do {
      await sides.tree.refresh();
      for (const path of sides.tree.changed) if (isLink(sides.host(path))) hostRuns.noteLink(path);
      await sides.gather(final);
    } while (await partition.settle());
  }

  /** Looks at both sides. If one cannot be believed, `fault` says so. */
  async look(keeper: Keeper, final: boolean): Promise<Seen> {
    const { sides, partition } = this.parts;
    const moved: Path[] = [];
    let seen: Seen;
    do {
      const enter = partition.entered.slice(this.#told);
      this.#told = partition.entered.length;
      seen = await keeper.changes({ final, enter }, (path, print) => sides.report(path, print));
      moved.push(...seen.moved);
      sides.yieldToHost(seen.outdated?.filter((path) => sides.agreed(path)?.copy) ?? []);
      this.fault = seen.fault && faultOf(seen.fault, 'copy');
      // At the end, what the user has changed matters only if the agent has something to carry.
      if (final && sides.differing().some((path) => sides.copy(path) !== '?private'))
        sides.tree.hintEverything();
      try {
        await this.lookAtHost(final);
      } catch (error) {
        if (!(error instanceof TreeFault)) throw error;
        this.fault = faultOf(error.fault, 'project');
      }
    } while (!this.fault && this.#told < partition.entered.length);
    const emptied = (side: 'host' | 'copy') =>
      [...sides.pending].filter((path) => sides.agreed(path)?.[side]).length > 1;
    if (seen.empty && emptied('copy')) this.fault ??= EMPTY_COPY;
    if (sides.tree.isEmpty && sides.ledger.size > 1 && (final || emptied('host')) && !seen.empty)
      this.fault ??= EMPTY_PROJECT;
    return { ...seen, moved };
  }

  /** `final` carries nothing in. Gives whether something should be looked at again soon. */
  async carry(keeper: Keeper, final: boolean): Promise<boolean> {
    const { sides, held, outward } = this.parts;
    if (final || Date.now() - this.#roomCheckedAt > RETRY_MS) {
      this.#roomCheckedAt = Date.now();
      held.retry((why) => (final ? why !== WAITS : why === NO_ROOM));
    }
    const due: Record<Step, Path[]> = {
      agree: [],
      in: [],
      out: [],
      conflict: [],
      blocked: [],
      wait: [],
    };
    for (const [path, step] of decide(sides.pending, sides)) due[step].push(path);
    for (const path of due.agree) this.#agree(path);
    for (const path of due.blocked)
      held.hold(path, 'the host has something there that is not carried');
    for (const path of [...due.wait, ...due.blocked]) this.#noteApart(path);
    let again = due.wait.some(
      (path) => sides.host(path) === '?busy' || sides.copy(path) === '?busy',
    );

    const out = due.out.filter((path) => this.#mayGoOut(path));
    for (const [path, error] of out.length > 0 ? await outward.carry(keeper, out) : []) {
      const why = whyNot(error);
      if (why) held.hold(path, why);
      else again = true;
    }
    for (const path of due.conflict) held.hold(path, CHANGED_BY_BOTH);
    if (final) return again;
    const kept = await held.keep(
      keeper,
      new Map(due.conflict.map((path) => [path, CHANGED_BY_BOTH])),
    );
    return (await this.carryIn(keeper, [...due.in, ...kept])) || again;
  }

  async carryIn(keeper: Keeper, paths: Path[]): Promise<boolean> {
    const { sides, inward, notices } = this.parts;
    const due = paths.filter((path) => Date.now() >= (this.#stuck.get(path) ?? 0));
    if (due.length === 0) return false;
    const failed = await carryIn(keeper, due, inward);
    let again = false;
    for (const path of due) {
      const code = failed.get(path);
      const isFirst = !this.#notEmpty.delete(path);
      this.#stuck.delete(path);
      if (!code && !sides.pending.has(path)) continue;
      if (sides.host(path) === '?unreadable') this.#noteApart(path);
      else if (!code || code === 'STALE') again = true;
      else if (code === 'ENOTEMPTY' && isFirst) again = Boolean(this.#notEmpty.add(path));
      // It holds something that stays on its side, such as a private folder.
      else if (code === 'ENOTEMPTY' && !sides.host(path)) sides.agree(path, { copy: FOLDER });
      else {
        this.#stuck.set(path, Date.now() + RETRY_MS);
        notices.about(path, 'stuck');
      }
    }
    sides.ledger.save();
    return again;
  }

  get stuck(): Path[] {
    return [...this.#stuck.keys()];
  }

  #agree(path: Path): void {
    const { sides, held } = this.parts;
    const [agreed, host, copy] = [sides.agreed(path), sides.host(path), sides.copy(path)];
    held.release(path);
    sides.agree(
      path,
      agreed && agreed.host === host && agreed.copy === copy ? agreed : { host, copy },
    );
  }

  #mayGoOut(path: Path): boolean {
    const { sides, hostRuns, held } = this.parts;
    const print = sides.copy(path);
    if (hostRuns.isOwnCode(path, print)) held.hold(path, 'it is part of agent-vault itself');
    else if (!this.approved.has(path) && hostRuns.includes(path, print)) held.hold(path, WAITS);
    return held.why(path) === undefined;
  }

  #noteApart(path: Path): void {
    const { sides, notices, inward } = this.parts;
    const topic = sides.copy(path) === '?limit' ? 'limit' : ON_HOST[sides.host(path) ?? ''];
    const isSecretPipe = topic === 'special' && inward.screen.standingOf(path) !== 'other';
    if (topic) notices.about(path, isSecretPipe ? 'pipe' : topic);
  }
}

function faultOf(fault: TreeFault['fault'], side: 'copy' | 'project'): string {
  return fault === 'gone'
    ? `the ${side} cannot be read, or was moved`
    : `the ${side} has over ${LIMITS.entries.toLocaleString('en')} files and folders`;
}
