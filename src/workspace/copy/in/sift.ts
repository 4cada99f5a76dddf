// A first look at the files with no usual name, so that their secrets are known before any repeat of one is sent.
import { isRacy } from '../../../../firewall/copy/entries.js';
import type { Path } from '../../../../firewall/copy/names.js';
import { type Print, printOf, sameContent } from '../../../../firewall/copy/prints.js';
import { type OpenFile, pacer } from '../../../../firewall/copy/reading.js';
import { SMALL } from '../../../files/disk.js';
import { isBlob, WORTH_LISTING } from '../../git/committed.js';
import type { InwardParts } from './inward.js';
import { learnFrom } from './verdict.js';

export interface Read {
  bytes: Buffer;
  racy: boolean;
}

interface Hands {
  open: <T>(path: Path, use: (file: OpenFile) => Promise<T> | T) => Promise<T | undefined>;
  /** For a file that is as git has it. Gives true if it was not sent. */
  send: (path: Path, file: OpenFile, read: Read) => Promise<boolean>;
}

export class Sieve {
  readonly #pace = pacer();
  /** The version of each file in which the detector found nothing to hide. */
  readonly #cleared = new Map<Path, Print>();

  constructor(
    private readonly parts: InwardParts,
    private readonly hands: Hands,
  ) {}

  /** Sends the files that are as git has them, and learns the secrets of the rest, which it gives. */
  async sift(paths: Path[]): Promise<Path[]> {
    const blobs = paths.length >= WORTH_LISTING ? await this.parts.git.listed(paths) : undefined;
    const [tracked, untracked]: [Path[], Path[]] = [[], []];
    for (const path of paths) (blobs?.has(path) ? tracked : untracked).push(path);
    return [...(await this.#pass(untracked)), ...(await this.#pass(tracked, blobs))];
  }

  /** The user may have saved a file since it was cleared. */
  needsDetector(path: Path, { stats }: OpenFile, host: Print | undefined): boolean {
    return (
      !sameContent(this.#cleared.get(path), host) && this.parts.screen.searches(path, stats.size)
    );
  }

  async #pass(paths: Path[], blobs?: Map<Path, string>): Promise<Path[]> {
    const { screen, knowledge, git, advance } = this.parts;
    const { open, send } = this.hands;
    const [left, suspects]: [Path[], Path[]] = [[], []];
    const clear = (path: Path, bytes: Buffer) => this.#cleared.set(path, printOf('f', bytes));
    for (const path of paths) {
      const stays = await open(path, (file) => {
        if (file.stats.size > SMALL) return true;
        const [racy, bytes, blob] = [isRacy(file.stats), file.whole(), blobs?.get(path)];
        if (blob && isBlob(bytes, blob)) return send(path, file, { bytes, racy });
        if (screen.detect(path, bytes)) suspects.push(path);
        else clear(path, bytes);
        return true;
      });
      if (stays) left.push(path);
      else advance();
      const pause = this.#pace();
      if (pause) await pause;
    }
    // The samples in what the user has just pulled are no secrets, though the copy lacks that commit.
    for await (const [path, blob] of git.committed(suspects, true)) {
      await open(path, (file) => {
        const bytes = file.stats.size <= SMALL && file.whole();
        if (bytes && !learnFrom(path, bytes, blob, this.parts)) clear(path, bytes);
      });
      await this.#pace();
    }
    await knowledge.update();
    return left;
  }
}
