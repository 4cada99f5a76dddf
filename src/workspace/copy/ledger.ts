// What the two sides last agreed on, in memory and in a log from which a later run can go on.
import type { Path } from '../../../firewall/copy/names.js';
import type { Print } from '../../../firewall/copy/prints.js';
import type { Refs } from '../../../firewall/git/repository.js';
import type { Finding } from '../../hooks.js';
import { LineLog, readLines } from '../../files/lines.js';

export interface Mask {
  /** In the host's file. */
  findings: Finding[];
  /** Those that the agent has taken out of it, and may put back. */
  dropped: Finding[];
  /** The file is masked for its own sake. Otherwise it is for a value that is known from elsewhere. */
  usual: boolean;
  /** It has no usual name, so the detector reads it only while it is small. */
  found?: true | undefined;
}

export interface Agreed {
  host?: Print | undefined;
  copy?: Print | undefined;
  mask?: Mask | undefined;
  /** The agent is not shown the host's content at all. */
  hidden?: 'withheld' | 'emptied' | undefined;
}

/** The names of what a repository in the copy has been given of the user's set-up. */
export interface Given {
  config: string[];
  files: string[];
  skipped: Path[];
}

type Line =
  /** A path, with one print for both sides or with more. */
  | [Path, Print | Agreed | null]
  | [at: Path, name: string, value: string | null]
  | { at: Path; overlooked: Path[] }
  | { shelved: string[] }
  | { settled: [Path, string][]; given?: [Path, Given][] }
  | { paths: [Path, Print | Agreed][] }
  | 'filled';

export class Ledger {
  /** The agent has been able to work. */
  filled = false;
  readonly masked = new Map<Path, Agreed & { mask: Mask }>();
  readonly hidden = new Set<Path>();
  readonly repositories = new Map<Path, Refs>();
  /** For each repository, the files that we have told the user's git to overlook. */
  readonly overlooked = new Map<Path, Path[]>();
  /** What a lasting copy's repositories hold beside branches, and an earlier run has saved. */
  readonly shelved = new Set<string>();
  /** Each repository's signature on the host, when the copy's last had all that it had. */
  readonly settled = new Map<Path, string>();
  readonly given = new Map<Path, Given>();
  /** Most paths are alike on both sides, and one string for each keeps a large project small. */
  readonly #paths = new Map<Path, Print | Agreed>();
  readonly #log: LineLog;

  constructor(file: string) {
    for (const line of readLines<Line>(file)) this.#take(line);
    this.#log = new LineLog(file);
  }

  get size(): number {
    return this.#paths.size;
  }

  paths(): MapIterator<Path> {
    return this.#paths.keys();
  }

  get(path: Path): Agreed | undefined {
    const known = this.#paths.get(path);
    return typeof known === 'string' ? { host: known, copy: known } : known;
  }

  set(path: Path, agreed: Agreed): void {
    const isPlain = agreed.host === agreed.copy && !agreed.mask && !agreed.hidden;
    const value = isPlain ? (agreed.host ?? null) : agreed;
    if (value !== (this.#paths.get(path) ?? null)) this.#write([path, value]);
  }

  refs(at: Path): Refs {
    return this.repositories.get(at) ?? new Map<string, string>();
  }

  setRef(at: Path, name: string, value: string | undefined): void {
    if (this.refs(at).get(name) !== value) this.#write([at, name, value ?? null]);
  }

  setOverlooked(at: Path, overlooked: Path[]): void {
    this.#write({ at, overlooked });
  }

  /** Throws if the log is not whole on the disk: without it, the agent's work could not be recovered. */
  markFilled(): void {
    this.#write('filled');
    this.#log.flush(true);
  }

  /** A line that is lost later makes a recovery see a change on both sides, and keep both. */
  save(): void {
    this.#log.tryFlush();
    if (!this.filled) return;
    const refs = [...this.repositories.values()].reduce((sum, { size }) => sum + size, 0);
    this.#log.compact(this.size + refs, (): Line[] => [
      ...this.#agreed(),
      ...[...this.overlooked].map(([at, overlooked]) => ({ at, overlooked })),
      'filled',
    ]);
  }

  /** All that is agreed, as a log for a copy that is not filled yet. */
  compacted(): string {
    return this.#agreed()
      .map((line) => JSON.stringify(line))
      .join('\n');
  }

  close(): void {
    this.#log.close();
  }

  #agreed(): Line[] {
    const refs = [...this.repositories].flatMap(([at, all]) =>
      [...all].map(([name, value]): Line => [at, name, value]),
    );
    return [
      { paths: [...this.#paths] },
      ...refs,
      { shelved: [...this.shelved] },
      { settled: [...this.settled], given: [...this.given] },
    ];
  }

  #write(line: Line): void {
    this.#take(line);
    this.#log.add(line);
  }

  #take(line: Line): void {
    if (line === 'filled') this.filled = true;
    else if ('paths' in line) for (const one of line.paths) this.#take(one);
    else if ('shelved' in line) for (const object of line.shelved) this.shelved.add(object);
    else if ('settled' in line) {
      for (const [at, signature] of line.settled) this.settled.set(at, signature);
      for (const [at, given] of line.given ?? []) this.given.set(at, given);
    } else if ('overlooked' in line) this.overlooked.set(line.at, line.overlooked);
    else if (line.length === 3) {
      const [at, name, value] = line;
      const refs = this.refs(at);
      if (value === null) refs.delete(name);
      else refs.set(name, value);
      this.repositories.set(at, refs);
    } else {
      const [path, value] = line;
      if (value === null) this.#paths.delete(path);
      else this.#paths.set(path, value);
      if (value && typeof value === 'object' && value.mask)
        this.masked.set(path, { ...value, mask: value.mask });
      else this.masked.delete(path);
      if (value && typeof value === 'object' && value.hidden) this.hidden.add(path);
      else this.hidden.delete(path);
    }
  }
}
