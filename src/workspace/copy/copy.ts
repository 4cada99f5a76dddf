// A copy's life on an engine: its volume, its keeper, and the record from which it is recovered after a crash.
import { Channel, ChannelLost } from '../../../firewall/copy/channel.js';
import { printable } from '../../cli/terminal.js';
import { Failure, reasonOf } from '../../errors.js';
import { engineFailure } from '../../sandbox/engine/failures.js';
import { createCopyVolume, type KeeperHome, startKeeper } from '../../sandbox/link/keeper.js';
import { dropVolume, hasVolume } from '../../sandbox/volumes.js';
import { attempt } from '../../files/disk.js';
import { capture } from '../review/capture.js';
import { saveOutset } from '../review/outset.js';
import { isStored } from '../review/store.js';
import { counted } from '../wording.js';
import { Carrier } from './carrier.js';
import { conclude, type Conclusion } from './conclude.js';
import { EMPTY_PROJECT } from './files.js';
import { NO_ROOM } from './out/held.js';
import { Keeper } from './keeper.js';
import type { Ledger } from './ledger.js';
import { CopyRecord, volumeOf } from './record.js';
import type { Rest } from './rest.js';
import { repositoryIdentity, restingPlace, retireCopies, wakeCopy } from './resting.js';
import type { CopySetting } from './setting.js';

export class Copy {
  readonly volume: string;
  #carrier: Carrier | undefined;
  #keeper: { channel: Channel; remove: () => Promise<void> } | undefined;
  #starting: Promise<unknown> | undefined;
  #filling: Promise<void> | undefined;
  #cut = false;
  /** To be called once the engine has been told to start the gate. */
  launched = (): void => undefined;

  constructor(
    private readonly setting: CopySetting,
    private readonly home: KeeperHome,
    private readonly record: CopyRecord,
    private readonly rest?: Rest,
  ) {
    this.volume = volumeOf(record.facts);
  }

  /** Takes one that is at rest if it may, and else makes a new one. */
  static async open(setting: CopySetting, home: KeeperHome): Promise<Copy> {
    const { runId, project, root, vaultDir, lasting } = setting;
    const [mask = [], noMask = [], apart = []] = [
      setting.mask,
      setting.noMask,
      setting.private,
    ].map((globs) => globs.map(({ text }) => text));
    const { id, url } = home.engine;
    const facts = {
      runId,
      project,
      engine: { id, url },
      user: home.user,
      mask,
      noMask,
      private: apart,
      root,
      ...(lasting && { lastsWith: repositoryIdentity(project) }),
      ...(setting.review && { review: true as const }),
    };
    const woken = lasting ? wakeCopy(vaultDir, facts) : undefined;
    if (woken) {
      const isThere = await hasVolume(home.engine, volumeOf(woken.facts));
      const rest = isThere ? attempt(() => woken.takeRest()) : undefined;
      if (rest) return new Copy(setting, home, woken, rest);
      await dropVolume(home.engine, volumeOf(woken.facts));
      woken.remove();
    }
    return new Copy(setting, home, CopyRecord.create(vaultDir, facts));
  }

  /** The globs of `--mask` that match no file of the project. */
  get unmatched() {
    return this.#carrier?.parts.screen.unmatched ?? [];
  }

  /** `made` settles once the volume exists, and `filled` once the agent may start. */
  begin(abort: (failure: Failure) => void): { made: Promise<void>; filled: Promise<void> } {
    const { runId, project, furnish } = this.setting;
    const made = this.rest
      ? Promise.resolve()
      : createCopyVolume(this.home.engine, runId, project).catch(blameEngine);
    const connecting = made.then(async () => {
      const channel = await this.#connect();
      await furnish?.(new Keeper(channel));
      return channel;
    });
    this.#starting = connecting.catch(() => undefined);
    // The gate's start takes longest, and a look at every file would hold up each call that leads to it.
    const launching = this.rest && new Promise<void>((resolve) => (this.launched = resolve));
    const fill = async () => {
      await launching;
      const carrier = (this.#carrier = await Carrier.open(this.setting, this.record.openLedger()));
      await carrier.fill(connecting, this.rest);
      if (this.setting.review)
        await carrier.stop().then(() => saveOutset(carrier.parts, this.record.folder));
      else carrier.follow().catch((error: unknown) => abort(failureOf(error)));
    };
    const filled = fill().catch((error: unknown) => Promise.reject(failureOf(error)));
    this.#filling = filled.catch(() => undefined);
    return { made, filled };
  }

  /** Gives up on the keeper, which ends whatever is being carried. */
  cut(): void {
    this.#cut = true;
    this.launched();
    this.#keeper?.channel.close();
  }

  /** Carries what is left, and removes the copy unless it holds work that is nowhere else. */
  async finish(keep = false): Promise<Conclusion | undefined> {
    if (this.#filling && !this.#carrier?.parts.sides.ledger.filled) this.cut();
    await Promise.all([this.#starting, this.#filling]);
    const ledger = this.#carrier?.parts.sides.ledger ?? this.record.openLedger();
    let conclusion: Conclusion | undefined;
    let unsaved: string | undefined;
    let rest: Rest | undefined;
    try {
      await this.#carrier?.stop();
      // A run for review may have been killed just after it had stored its work.
      if (ledger.filled && !isStored(this.setting.vaultDir, this.setting.runId)) {
        this.#carrier ??= await Carrier.open(this.setting, ledger);
        conclusion = await this.#conclude(this.#carrier);
        unsaved = conclusion.unsaved;
        if (!unsaved && this.setting.lasting)
          rest = await this.#carrier
            .rest(() => void this.#keeper?.remove().catch(() => undefined))
            .catch(() => undefined);
      }
    } catch (error) {
      unsaved = this.#cut ? 'you interrupted the carrying' : lowerFirst(failureOf(error).message);
    }
    this.#carrier?.close();
    if (this.setting.review) this.#carrier?.parts.history.dropIfIdle();
    await this.#keeper?.remove().catch(() => undefined);
    if (unsaved) this.#leave(unsaved);
    else if (!(rest && this.#putToRest(ledger, rest))) await this.#discard(keep);
    return conclusion;
  }

  async #conclude(carrier: Carrier): Promise<Conclusion> {
    const end: typeof conclude = this.setting.review
      ? (keeper, parts) => capture(keeper, parts, this.record.folder)
      : conclude;
    // The keeper may have been lost by itself, as to the kernel's killer, so a new one gets a try.
    if (this.#keeper?.channel.isOpen) {
      try {
        return await carrier.conclude(this.#keeper.channel, end);
      } catch (error) {
        if (!(error instanceof ChannelLost)) throw error;
      }
    }
    if (this.#cut) throw new ChannelLost();
    await this.#keeper?.remove().catch(blameEngine);
    return carrier.conclude(await this.#connect(), end);
  }

  async #connect(): Promise<Channel> {
    const { stream, remove } = await startKeeper(this.home, this.setting.runId, {
      volume: this.volume,
      root: this.setting.root,
    }).catch(blameEngine);
    const channel = new Channel(stream);
    let removing: Promise<void> | undefined;
    this.#keeper = { channel, remove: () => (removing ??= (channel.close(), remove())) };
    if (this.#cut) channel.close();
    return channel;
  }

  #putToRest(ledger: Ledger, rest: Rest): boolean | undefined {
    const { vaultDir, project } = this.setting;
    return attempt(() => {
      this.record.markCarried();
      this.record.putToRest(restingPlace(vaultDir, this.record.facts), ledger, rest);
      attempt(() => retireCopies(vaultDir, project));
      return true;
    });
  }

  async #discard(keep: boolean): Promise<void> {
    this.record.markCarried();
    if (keep || (await dropVolume(this.home.engine, this.volume))) this.record.remove();
    else this.record.abandon();
  }

  #leave(why: string): void {
    this.record.abandon();
    const { review, runId, notify } = this.setting;
    notify(
      review
        ? `WARNING: the agent's work is not stored yet, since ${why}. It is safe in the volume ${this.volume}, and the next run in this folder or \`agent-vault diff ${runId}\` fetches it${cureFor(why)}. To drop it: agent-vault discard ${runId}`
        : `WARNING: not all of the agent's work is here yet, since ${why}. It is safe in the volume ${this.volume}, and the next run in this folder brings it in${cureFor(why)}. To drop it: docker volume rm ${this.volume}`,
    );
  }
}

export function summaryOf(
  { files, commits, moved }: Conclusion,
  { runId, review }: CopySetting,
): string {
  if (files + commits === 0 && !moved) return 'changed no file, and made no commit';
  const where = review ? ', which wait for `apply` or `discard`' : '';
  return `changed ${counted(files, 'file')} and made ${counted(commits, 'commit')}${where}. See: agent-vault diff ${runId}`;
}

function cureFor(why: string): string {
  if (why === NO_ROOM) return ' if there is room';
  if (why === EMPTY_PROJECT) return ' if the folder holds a file';
  return why.includes('has over') ? ' if --private leaves out the large folders' : '';
}

function blameEngine(error: unknown): never {
  throw engineFailure(error);
}

const lowerFirst = (text: string) => text.charAt(0).toLowerCase() + text.slice(1);

function failureOf(error: unknown): Failure {
  if (error instanceof Failure || 'path' in Object(error)) return engineFailure(error);
  if (!(error instanceof ChannelLost)) {
    return new Failure(
      'COPY_FAILED',
      `The copy of the project cannot be kept in step: ${printable(reasonOf(error))}`,
      'Start the run again. If that does not help, report it.',
    );
  }
  return new Failure(
    'KEEPER_LOST',
    "The connection to the sandbox's copy of the project was lost",
    'Its container was killed, or the engine has stopped. Start the run again.',
  );
}
