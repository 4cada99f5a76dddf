import { ancestorsOf, childOf, fold, nameOf, parentOf, type Path } from './names.js';

/**
 * A disk that ignores case may list a name in another case or Unicode form than it was given. The
 * name then keeps the spelling that we, or git's index, gave it.
 */
export class Spellings {
  readonly #expected = new Map<Path, Set<Path>>();
  /** For each folder, our name for each that the disk spells in its own way. */
  readonly #ours = new Map<Path, Map<Path, Path>>();

  expect(path: Path): void {
    const folder = parentOf(path);
    this.#expected.set(folder, (this.#expected.get(folder) ?? new Set<Path>()).add(nameOf(path)));
  }

  expectWay(path: Path): void {
    for (const step of [...ancestorsOf(path), path]) this.expect(step);
  }

  /** A folder's names as we spell them. */
  respell(folder: Path, listed: Path[]): Path[] {
    const [expected, before] = [this.#expected.get(folder), this.#ours.get(folder)];
    if (!expected && !before) return listed;
    this.#expected.delete(folder);
    const present = new Set(listed);
    const missing = [...(expected ?? [])].filter((name) => !present.has(name));
    const wanted = new Map(missing.map((name) => [fold(name), name]));
    const ours = new Map<Path, Path>();
    for (const name of listed) {
      const own = expected?.has(name) ? undefined : (wanted.get(fold(name)) ?? before?.get(name));
      if (own !== undefined && !present.has(own)) ours.set(name, own);
    }
    if (ours.size > 0) this.#ours.set(folder, ours);
    else this.#ours.delete(folder);
    return listed.map((name) => ours.get(name) ?? name);
  }

  /** The paths among a folder's that the name in an event may mean. */
  static meantBy(hinted: Set<Path>, folder: Path, names: Path[]): Set<Path> {
    const folded = new Set([...hinted].map((path) => fold(nameOf(path))));
    return new Set(names.filter((n) => folded.has(fold(n))).map((n) => childOf(folder, n)));
  }
}
