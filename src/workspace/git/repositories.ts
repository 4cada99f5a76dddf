// All the repositories of a project that has a copy.
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { ChannelLost } from '../../../firewall/copy/channel.js';
import { ancestorsOf, type Path, textOf, within } from '../../../firewall/copy/names.js';
import { terminated } from '../../../firewall/git/git.js';
import { Poller } from '../../../firewall/git/poller.js';
import { HEAD, type Repository } from '../../../firewall/git/repository.js';
import { printable } from '../../cli/terminal.js';
import { codeOf, reasonOf } from '../../errors.js';
import { statsAt } from '../../files/disk.js';
import type { Keeper } from '../copy/keeper.js';
import { giveBack, openOnHost, userGit } from './host.js';
import { saveForUndo, saveLeftovers, warnOfSecrets } from './out/leftovers.js';
import { ReadableFiles } from './readable.js';
import { type GitParts, RefCarrier } from './refs.js';
import { type Obeyed, obeyedBy } from './in/setup.js';

/** A lock of the user's own git lasts a moment. After so many tries, it waits for the next change. */
const [MOST_TRIES, BETWEEN_TRIES_MS] = [10, 200];

export class Repositories {
  readonly #open = new Map<Path, Repository>();
  readonly poller = new Poller(this.#open);
  /** Those whose commits cannot all be had by fetching. */
  readonly unsaved = new Set<Path>();
  readonly #carriers = new Map<Path, RefCarrier>();
  readonly #tried = new Set<Path>();
  readonly #untold: Obeyed[] = [];
  readonly #retries = new Map<Path, number>();
  /** Those of a copy at rest that needed nothing before the agent's start. */
  readonly #postponed: Path[] = [];
  readonly readable = new ReadableFiles(this.#carriers, (paths) => this.#byRepository(paths));

  constructor(private readonly parts: GitParts) {}

  isInStep(at: Path): boolean {
    return this.#carriers.get(at)?.isSeeded ?? false;
  }

  /** Gives git's own folders, which may be in the project under any name. */
  async openTop(): Promise<string[]> {
    if (statsAt(`${this.parts.setting.project}/.git`)) await this.#openAt('');
    const top = this.#open.get('');
    return top ? [top.folder, top.common] : [];
  }

  /** Gives what git obeys, for each repository that has been opened since the last call. */
  async discover(places: Iterable<Path>): Promise<Obeyed[]> {
    for (const at of places) if (!this.#tried.has(at)) await this.#openAt(at);
    return this.#untold.splice(0);
  }

  async tracked(): Promise<Path[]> {
    return (
      (await this.#open
        .get('')
        ?.git.fields(['ls-files', '-z'])
        .catch(() => undefined)) ?? []
    );
  }

  /** Those of the folders that git ignores and tracks nothing in. Outside a repository, that is all. */
  async ignored(folders: Path[]): Promise<Set<Path>> {
    const ignored = new Set<Path>();
    for (const [carrier, paths] of this.#byRepository(folders)) {
      const asked = new Map(paths.map((path) => [`./${within(carrier?.at ?? '', path)}/`, path]));
      const check = ['check-ignore', '-z', '--stdin'];
      const answer = carrier
        ? await carrier.repository.git.fields(check, terminated([...asked.keys()])).catch(() => [])
        : asked.keys();
      for (const name of answer) ignored.add(asked.get(name) ?? '');
    }
    return ignored;
  }

  /** `moved` are those that have changed in the copy. Gives whether to try again soon. */
  async carry(keeper: Keeper, moved: Path[], final: boolean): Promise<boolean> {
    const due = new Set([...moved, ...this.poller.take(), ...this.#retries.keys()]);
    await this.releaseArrived(this.parts.waiting);
    for (const [at, carrier] of this.#carriers) {
      if (carrier.isSeeded ? !due.has(at) : final) continue;
      if (!final && !this.parts.ledger.filled && carrier.isSettled) {
        this.#postponed.push(at);
        continue;
      }
      if (final) carrier.fetcher.refused.clear();
      let tries = final ? 0 : (this.#retries.get(at) ?? 0);
      this.#retries.delete(at);
      while ((await this.#carryOne(keeper, carrier, final)) && ++tries < MOST_TRIES) {
        if (!final) {
          this.#retries.set(at, tries);
          break;
        }
        await sleep(BETWEEN_TRIES_MS);
      }
    }
    return this.#retries.size > 0;
  }

  /** Lets the user's git see each file again that no longer waits. A locked index is tried next time. */
  async releaseArrived(waiting: () => Path[]): Promise<void> {
    for (const { unarrived, repository } of this.#carriers.values()) {
      if (unarrived.marked.length > 0 && (await unarrived.release(waiting()).catch(() => false)))
        giveBack(repository);
    }
  }

  /** The host's is a new one of our making, which takes the agent's refs as any other would. */
  async adoptTop(keeper: Keeper): Promise<void> {
    const { setting, ledger, notices } = this.parts;
    await userGit(setting.project, setting.env).run(['init', '-q']);
    const carrier = await this.#openAt('');
    if (
      !carrier ||
      !(await keeper.ask('gitOpen', { at: '', create: undefined, adopt: true }, v.boolean()))
    )
      return;
    giveBack(carrier.repository, statsAt(setting.project));
    ledger.setRef('', HEAD, (await carrier.repository.state()).refs.get(HEAD));
    await this.carry(keeper, [''], true);
    notices.warn(
      'the agent made the project a git repository. Yours has its commits, and none of its config or hooks',
    );
  }

  async conclude(keeper: Keeper): Promise<void> {
    const { ledger } = this.parts;
    const untracked = [...ledger.masked.keys(), ...ledger.hidden].filter(
      (path) => this.readable.wasTracked.get(path) === false,
    );
    const untrackedIn = this.#byRepository(untracked);
    for (const [at, carrier] of this.#carriers) {
      if (!carrier.isSeeded) continue;
      try {
        await warnOfSecrets(
          carrier,
          (untrackedIn.get(carrier) ?? []).map((path) => within(at, path)),
          this.parts,
        );
        await saveForUndo(carrier, this.parts).catch(() => undefined);
        if (await saveLeftovers(keeper, carrier, this.parts)) this.unsaved.add(at);
      } catch (error) {
        if (error instanceof ChannelLost) throw error;
        this.unsaved.add(at);
      }
      giveBack(carrier.repository);
    }
  }

  /** Has the next round carry those that were passed over, whose hooks may have changed. */
  catchUp(): void {
    for (const at of this.#postponed.splice(0)) this.#retries.set(at, 0);
  }

  yieldToHost(): void {
    for (const carrier of this.#carriers.values()) carrier.yieldToHost();
  }

  /** A commit that the agent amended counts once. */
  async countCommits(): Promise<number> {
    let count = 0;
    for (const {
      repository,
      fetcher: { made },
    } of this.#carriers.values()) {
      if (made.size === 0) continue;
      const unreached = await repository.git
        .lines(['rev-list', '--stdin', '--not', '--all'], `${[...made].join('\n')}\n`)
        .catch(() => []);
      count += made.size - unreached.filter((commit) => made.has(commit)).length;
    }
    return count;
  }

  async #carryOne(keeper: Keeper, carrier: RefCarrier, final: boolean): Promise<boolean> {
    const { at } = carrier;
    const { notices } = this.parts;
    try {
      this.unsaved.delete(at);
      if (carrier.isSeeded) return await carrier.carry(keeper, final);
      if (await carrier.seed(keeper)) return false;
      throw new Error('the agent has made one of its own there');
    } catch (error) {
      if (error instanceof ChannelLost) throw error;
      const reason = printable(reasonOf(error));
      if (!carrier.isSeeded) this.#carriers.delete(at);
      if (final || !carrier.isSeeded)
        notices.tell(
          `WARNING: commits do not travel for the repository at ${notices.name(at)}: ${reason}`,
        );
      this.unsaved.add(at);
      return carrier.isSeeded && !final;
    }
  }

  async #openAt(at: Path): Promise<RefCarrier | undefined> {
    const { setting, notices } = this.parts;
    this.#tried.add(at);
    const dotGit = `${at ? `${notices.name(at)}/` : ''}.git`;
    try {
      const repository = await openOnHost(setting.project, at, setting.env);
      if (!repository) {
        // A clone that has just begun has no HEAD yet.
        if (
          statsAt(`${setting.project}/${textOf(at)}/.git`)?.isDirectory() &&
          this.parts.ledger.filled
        )
          this.#tried.delete(at);
        else
          notices.tell(
            `${dotGit} leads to no repository of that folder's own, so git will not work there in the sandbox. If it is a worktree, try: git worktree repair`,
          );
        return undefined;
      }
      this.#untold.push(await obeyedBy(repository, setting.env));
      const carrier = new RefCarrier(repository, at, this.parts);
      this.#open.set(at, repository);
      this.#carriers.set(at, carrier);
      return carrier;
    } catch (error) {
      const reason =
        codeOf(error) === 'ENOENT' ? 'git is not installed here' : printable(reasonOf(error));
      notices.tell(`WARNING: the copy does not get ${dotGit}: ${reason}`);
      return undefined;
    }
  }

  #byRepository(paths: Path[]): Map<RefCarrier | undefined, Path[]> {
    const groups = new Map<RefCarrier | undefined, Path[]>();
    for (const path of paths) {
      const carrier = this.#carriers.get(
        ancestorsOf(path).findLast((at) => this.#carriers.has(at)) ?? '',
      );
      const group = groups.get(carrier) ?? [];
      groups.set(carrier, group);
      group.push(path);
    }
    return groups;
  }
}
