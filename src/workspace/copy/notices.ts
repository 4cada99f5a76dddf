// What the user is told about a copy.
import { LIMITS, type Path, textOf } from '../../../firewall/copy/names.js';
import { printable } from '../../cli/terminal.js';
import { listOf, type Masked, maskedNotices, pipeNotice } from '../wording.js';
import type { Knowledge } from './in/knowledge.js';
import type { CopySetting } from './setting.js';

export const PAST_LIMITS = `a name may have ${LIMITS.name} bytes, and a path ${LIMITS.path} bytes and ${LIMITS.depth} levels`;

/** Each says the same of any number of paths, and of each path once. */
const ABOUT = {
  withheld: (list: string) => `withheld ${list}, in which a secret cannot be masked`,
  pipe: pipeNotice,
  special: (list: string) =>
    `not in the copy, since pipes, sockets and devices are not carried: ${list}`,
  unreadable: (list: string) => `not in the copy, since you cannot read it: ${list}`,
  limit: (list: string) => `WARNING: not carried, since ${PAST_LIMITS}: ${list}`,
  worktree: (list: string) => `not in the copy, since it is another worktree: ${list}`,
  shared: (list: string) => `carried despite --private, since git does not ignore it: ${list}`,
  stillPrivate: (list: string) =>
    `WARNING: ${list} stays private as in earlier runs, though git no longer ignores it. To have it carried, leave it out of --private`,
  stuck: (list: string) =>
    `WARNING: the copy could not take your change to ${list}. Its disk may be full, or the folder read-only`,
};

export type Topic = keyof typeof ABOUT | keyof Masked;

export class Notices {
  /** While the agent has the screen, all but a `warn` waits for the end. */
  holding = false;
  readonly #told = new Set<string>();
  readonly #waiting = new Map<string, () => boolean>();
  readonly #topics = new Map<Topic, Path[]>();

  constructor(
    private readonly setting: Pick<CopySetting, 'notify' | 'announce'>,
    private readonly knowledge: Knowledge,
  ) {}

  /** A path as the user would write it. A name can hold a secret too. */
  name(path: Path): string {
    const [text, masker] = [textOf(path) || '.', this.knowledge.plain];
    return printable(masker.holdsKnown(text) ? masker.mask(text, masker.find(text)) : text);
  }

  list(paths: Iterable<Path>, most?: number): string {
    return listOf(
      [...paths].map((path) => this.name(path)),
      most,
    );
  }

  warn(line: string): void {
    if (!this.#told.has(line)) this.setting.notify(line);
    this.#told.add(line);
  }

  tell(line: string, isStillSo = () => true): void {
    if (!this.holding) return this.warn(line);
    this.#waiting.set(line, isStillSo);
    this.setting.announce(line);
  }

  about(path: Path, topic: Topic): void {
    const key = `${topic === 'unvaulted' ? 'masked' : topic}\0${path}`;
    if (this.#told.has(key)) return;
    this.#told.add(key);
    const paths = this.#topics.get(topic) ?? [];
    this.#topics.set(topic, paths);
    paths.push(path);
  }

  /** Says what `about` has gathered. `onMasked` takes the masks in a notice's place. */
  flush(onMasked?: (masked: Masked) => void): void {
    const of = (topic: Topic) => this.#topics.get(topic) ?? [];
    const names = (topic: Topic) => of(topic).map((path) => this.name(path));
    const [unvaulted, committed] = [names('unvaulted'), names('committed')];
    const all = { masked: [...names('masked'), ...unvaulted], unvaulted, committed };
    if (onMasked) onMasked(all);
    else for (const line of maskedNotices(all)) this.tell(line);
    for (const [topic, line] of Object.entries(ABOUT)) {
      const paths = of(topic as Topic);
      if (paths.length > 0)
        this[topic === 'limit' || topic === 'stuck' ? 'warn' : 'tell'](line(this.list(paths)));
    }
    this.#topics.clear();
  }

  release(): void {
    this.holding = false;
    for (const [line, isStillSo] of this.#waiting) if (isStillSo()) this.warn(line);
    this.#waiting.clear();
  }
}
