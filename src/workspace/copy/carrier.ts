// Keeps a project and its copy in step, from the first copy until the agent is gone.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Channel } from '../../../firewall/copy/channel.js';
import { TreeFault } from '../../../firewall/copy/entries.js';
import { LIMITS, textOf } from '../../../firewall/copy/names.js';
import { FOLDER } from '../../../firewall/copy/prints.js';
import { Watcher } from '../../../firewall/copy/watcher.js';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { isRemote } from '../soundness.js';
import { conclude, type Conclusion } from './conclude.js';
import { Keeper } from './keeper.js';
import type { Ledger } from './ledger.js';
import { assemble, type Parts } from './parts.js';
import type { CopySetting } from './setting.js';
import { catchUp, layToRest, recall, remind, type Rest } from './rest.js';

const AGAIN_MS = 150;
/** The agent can have the keeper ask for rounds without end. */
const BETWEEN_ROUNDS_MS = 20;
const VAULT_CHECK_MS = 1000;
const AFTER_START_MS = 700;

export class Carrier {
  #keeper: Keeper | undefined;
  #watcher: Watcher | undefined;
  #following: Promise<void> | undefined;
  #stopped = false;
  #woken = true;
  #wakeUp = (): void => undefined;
  #advance = (): void => undefined;
  #searched: string[] | undefined;
  /** The keeper's listing from the copy's rest, until that is known to be outdated. */
  #listing: Buffer | undefined;
  parts!: Parts;

  static async open(setting: CopySetting, ledger: Ledger): Promise<Carrier> {
    const carrier = new Carrier();
    carrier.parts = await assemble(setting, ledger, () => carrier.#advance());
    return carrier;
  }

  /** Makes the first copy, or updates one that was at `rest`. The host is listed while the keeper starts. */
  async fill(connecting: Promise<Channel>, rest?: Rest): Promise<void> {
    const { setting, sides, files, repositories, notices, knowledge, discover } = this.parts;
    const connected = connecting
      .then((channel) => this.#connect(channel, !rest))
      .then((keeper) => (rest ? remind(keeper, rest) : keeper));
    connected.catch(() => undefined);
    this.#listing = rest?.keeper;
    if (rest) await recall(this.parts, rest);
    this.#watcher = new Watcher(sides.tree, () => this.#wake(), isRemote(setting.project));
    await files.lookAtHost(false).catch((error: unknown) => {
      throw error instanceof TreeFault ? unlistable(error, setting.project) : error;
    });
    await discover();
    let done = 0;
    const total = sides.pending.size;
    this.#advance = () => ++done <= total && setting.progress(done, total);
    try {
      await (rest ? catchUp(connected, this.parts, rest) : files.carry(await connected, false));
      if (files.stuck.length > 0 && !rest) throw unfillable(notices.list(files.stuck, 3));
      await repositories.carry(await connected, [], false);
    } finally {
      this.#advance = () => undefined;
      setting.progress();
    }
    await (await connected).ask('watch', {});
    sides.ledger.markFilled();
    this.#searched = knowledge.digests();
    const named = setting.private.filter(({ usual }) => !usual);
    const folders = [...(named.length > 0 ? sides.tree.entries.all() : [])]
      .filter(([, { kind }]) => kind === '?private' || kind === FOLDER)
      .map(([path]) => textOf(path));
    for (const glob of named)
      if (!folders.some((folder) => glob.matches(folder)))
        notices.tell(`--private ${printable(glob.text)} matches no folder yet`);
    notices.flush(setting.onMasked);
    notices.holding = setting.attended;
  }

  /** Carries changes as they come. It rejects if the keeper is lost. */
  follow(): Promise<void> {
    const { knowledge, repositories } = this.parts;
    const timer = setInterval(() => knowledge.isBehind && this.#wake(), VAULT_CHECK_MS).unref();
    repositories.poller.start(() => this.#wake());
    setTimeout(() => (repositories.catchUp(), this.#wake()), AFTER_START_MS).unref();
    const loop = async () => {
      while (!this.#stopped) {
        if (!this.#woken) await new Promise<void>((resolve) => (this.#wakeUp = resolve));
        else {
          this.#woken = false;
          if (await this.round()) setTimeout(() => this.#wake(), AGAIN_MS).unref();
          await sleep(BETWEEN_ROUNDS_MS);
        }
      }
    };
    return (this.#following = loop().finally(() => clearInterval(timer)));
  }

  /** Gives whether another is due soon. */
  async round(): Promise<boolean> {
    const { knowledge, files, sides, repositories, notices, discover } = this.parts;
    const keeper = this.#keeper as Keeper;
    const remask = knowledge.isBehind;
    await knowledge.update();
    const { moved, unheard } = await files.look(keeper, false);
    if (unheard || (this.#watcher?.unheard && !isRemote(sides.tree.root)))
      notices.tell(
        'the system has no watch left for some folders, so changes travel more slowly. Raise fs.inotify.max_user_watches',
      );
    if (files.fault) {
      notices.warn(`WARNING: ${files.fault}, so nothing is carried while that is so`);
      return false;
    }
    await discover();
    let again = await files.carry(keeper, false);
    // A secret that has just been vaulted gets the placeholder that works.
    const masked = remask
      ? [...sides.ledger.masked].filter(([path, { host }]) => host && !sides.pending.has(path))
      : [];
    await files.carryIn(
      keeper,
      masked.map(([path]) => path),
    );
    again = (await repositories.carry(keeper, moved, false)) || again;
    notices.flush();
    return again;
  }

  /** Ends `follow`, after the round that is under way. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#wake();
    this.#watcher?.close();
    this.parts.repositories.poller.stop();
    await this.#following?.catch(() => undefined);
    this.parts.notices.release();
  }

  /** Carries all that is left, once the agent is gone. `channel` may lead to a new keeper. */
  async conclude(channel: Channel, end = conclude): Promise<Conclusion> {
    if (channel !== this.#keeper?.channel) {
      this.parts.files.startOver();
      await this.#connect(channel, false);
    }
    const conclusion = await end(this.#keeper as Keeper, this.parts);
    if (!conclusion.untouched) this.#listing = undefined;
    return conclusion;
  }

  /** For after `conclude`. A recovery does not know what its copy was searched for. */
  rest(dismissKeeper: () => void): Promise<Rest | undefined> {
    return layToRest(
      this.#keeper as Keeper,
      this.parts,
      this.#searched ?? [],
      this.#listing,
      dismissKeeper,
    );
  }

  close(): void {
    this.parts.history.close();
    this.parts.sides.ledger.close();
  }

  async #connect(channel: Channel, fresh: boolean): Promise<Keeper> {
    this.#keeper = new Keeper(channel);
    channel.onNudge = () => this.#wake();
    void channel.closed.then(() => this.#wake());
    await this.#keeper.ask('begin', {
      apart: this.parts.setting.private.map(({ source }) => source),
      fresh,
    });
    return this.#keeper;
  }

  #wake(): void {
    this.#woken = true;
    this.#wakeUp();
  }
}

function unlistable({ fault }: TreeFault, project: string): Failure {
  return fault === 'gone'
    ? new Failure(
        'WORKSPACE_UNREADABLE',
        `Cannot read ${project}`,
        'Start the run from a folder of your own.',
      )
    : new Failure(
        'TOO_MANY_FILES',
        `The project has over ${LIMITS.entries.toLocaleString('en')} files and folders, which is the limit for a copy`,
        'Leave out large folders that git ignores, as in: --private node_modules',
      );
}

function unfillable(list: string): Failure {
  return new Failure(
    'COPY_FAILED',
    `The engine's disk could not take ${list}`,
    'Free some of it (`docker system df` shows what is there), or leave out large folders with --private.',
  );
}
