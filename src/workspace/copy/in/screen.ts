// What the agent is shown of each of the host's files.
import type { Stats } from 'node:fs';
import { join, relative } from 'node:path';
import { ancestorsOf, nameOf, type Path, pathOf, textOf } from '../../../../firewall/copy/names.js';
import { followLinks, isWithin } from '../../../files/paths.js';
import { decodeText } from '../../../files/text.js';
import { SMALL } from '../../../files/disk.js';
import type { Glob } from '../../globs.js';
import { inspect, type Inspected } from '../../secrets/inspect.js';
import { RememberedPaths } from '../../remembered.js';
import { DEPENDENCY_FOLDERS, isUsual } from '../../names.js';
import { detect } from '../../secrets/detect.js';
import { isSearched } from '../../secrets/places.js';
import { Written } from '../../secrets/written.js';
import type { Knowledge } from './knowledge.js';
import type { CopySetting } from '../setting.js';

/** A larger file with a secret in it is withheld. */
export const MASKABLE = 64 * 2 ** 20;

/** `usual` files are judged by the detector, and `other` ones too where `searches` says so. */
export type Standing = 'exempt' | 'emptied' | 'usual' | 'other';

/** vim's swap file is binary, and holds the text of the file that it is named after. */
const SWAP = /^\.?(.+)\.sw[a-p]$/;
/** The backups and drafts of vim, Emacs, JetBrains' editors and others. */
const DECORATED = /^(?:\.?#)?(.+?)(?:#|~|___jb_\w+___|\.(?:bak|orig|tmp)[\w.-]*)$/;

export const isDependency = (path: Path): boolean =>
  ancestorsOf(path).some((folder) => DEPENDENCY_FOLDERS.has(nameOf(folder)));

export class Screen {
  readonly written: Written;
  readonly #linked: RememberedPaths;
  /** What a link or git makes of a file whose own name says nothing. */
  readonly #byPath = new Map<Path, Standing>();
  /** A file keeps its standing under a second name, or a new one. */
  readonly #byIdentity = new Map<string, Standing>();
  readonly #unmatched: Set<Glob>;

  constructor(
    private readonly setting: Pick<
      CopySetting,
      'vaultDir' | 'project' | 'root' | 'mask' | 'noMask'
    >,
    private readonly knowledge: Knowledge,
  ) {
    this.written = new Written(setting.vaultDir, setting.project);
    this.#linked = new RememberedPaths(setting.vaultDir, 'linked', setting.project);
    for (const path of this.#linked.paths) this.treatAsUsual(path);
    this.#unmatched = new Set(setting.mask);
  }

  /** The globs of `--mask` that no file has matched. */
  get unmatched(): Glob[] {
    return [...this.#unmatched];
  }

  treatAsUsual(absolute: string): void {
    const path = this.#inProject(absolute);
    if (path && !this.#byPath.has(path)) this.#byPath.set(path, 'usual');
  }

  standingOf(path: Path, stats?: Stats): Standing {
    const text = textOf(path);
    const { project, root, mask, noMask } = this.setting;
    const matches = (glob: Glob) => glob.matches(text, `${project}/${text}`, `${root}/${text}`);
    const emptying = mask.filter(matches);
    for (const glob of emptying) this.#unmatched.delete(glob);
    if (noMask.some(matches)) return 'exempt';
    const known = this.#byPath.get(path) ?? (stats && this.#byIdentity.get(identityOf(stats)));
    const standing =
      emptying.length > 0 ? 'emptied' : (known ?? (hasUsualName(text) ? 'usual' : 'other'));
    if (stats && standing !== 'other') this.#byIdentity.set(identityOf(stats), standing);
    return standing;
  }

  /** A quicker test, which only files whose standing is `other` fail. */
  notable(): (path: Path) => boolean {
    if (this.setting.mask.length + this.setting.noMask.length > 0) return () => true;
    return (path) => this.#byPath.has(path) || hasUsualName(textOf(path));
  }

  /** The file that a link such as `.env` leads to is masked as the link would be. */
  async noteLink(path: Path): Promise<void> {
    const standing = this.standingOf(path);
    if (standing !== 'usual' && standing !== 'emptied') return;
    const absolute = followLinks(join(this.setting.project, textOf(path)));
    const target = this.#inProject(absolute);
    if (!target || this.#byPath.get(target) === 'emptied') return;
    this.#byPath.set(target, standing);
    if (standing === 'usual' && !isUsual(absolute)) await this.#linked.add([absolute]);
  }

  /** Whether the detector reads an `other` file. */
  searches(path: Path, size = 0): boolean {
    return size <= SMALL && isSearched(textOf(path));
  }

  absolute(path: Path): string {
    return `${this.setting.project}/${textOf(path)}`;
  }

  /** What the detector finds in a file by itself, with no help from other files. */
  detect(path: Path, bytes: Buffer): Inspected | undefined {
    return detect(this.knowledge.plain, bytes, textOf(path), this.knowledge.reach);
  }

  /** A test for what the agent wrote in a file. A value that is the user's in another does not count. */
  ownIn(path: Path): (value: string) => boolean {
    const isWritten = this.written.in(this.absolute(path));
    return (value) => isWritten(value) && !this.knowledge.hasLearned(value);
  }

  /** Gives nothing for content that may be shown as it is. Unless it `detects`, that takes a known value. */
  judge(path: Path, bytes: Buffer, detects: boolean): Inspected | 'withheld' | undefined {
    const { knowledge } = this;
    if (!detects && knowledge.isEmpty) return undefined;
    const found = detects
      ? detect(knowledge.full, bytes, textOf(path), knowledge.reach)
      : inspect(knowledge.full, bytes, false, knowledge.reach);
    if (found || !bytes.includes(0) || decodeText(bytes)) return found;
    const isSwap = detects && SWAP.test(nameOf(path)) && this.standingOf(path) === 'usual';
    return isSwap || knowledge.holds(bytes) ? 'withheld' : undefined;
  }

  #inProject(absolute: string): Path | undefined {
    const { project } = this.setting;
    return isWithin(absolute, project) ? pathOf(relative(project, absolute)) : undefined;
  }
}

const identityOf = ({ ino, size, mtimeMs }: Stats) => `${ino}:${size}:${mtimeMs}`;

function hasUsualName(text: string): boolean {
  const name = nameOf(text);
  const original = (SWAP.exec(name) ?? DECORATED.exec(name))?.[1];
  return (
    isUsual(`/${text}`) ||
    (original !== undefined && (isUsual(original) || isUsual(`.${original}`)))
  );
}
