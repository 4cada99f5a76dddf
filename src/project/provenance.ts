// An agent can edit a .env file, and the host puts the secrets back wherever their placeholders then
// stand. So it could move a secret under a name that is bound to a host, or link the file to another.
// This remembers which variable had each value and where each file was, and knows what an edit has moved.
import { join } from 'node:path';
import { isOrdinary } from '../vault/database-url.js';
import { MovedSecrets } from '../vault/moved.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { ProjectRecord } from '../vault/projects.js';
import { isSetting } from '../vault/settings.js';
import { digest, realPath } from '../files/disk.js';
import { type DotenvValue, findDotenvFiles, valuesIn } from './dotenv.js';

interface Seen {
  /** The real path of each file. */
  places: Record<string, string>;
  values: [variable: string, length: number, digest: string][];
  /** The variables whose values have been revealed from a file. */
  revealed?: string[];
}

const [MOST_SEEN, LONGEST_SEARCHED] = [1000, 4096];
const ASSIGNMENT_INSIDE = /\n[ \t#]*(?:export +)?[A-Z_][A-Z\d_]* ?= ?[^=\s]/;
const digestOf = (value: string) => digest(value).slice(0, 16);

/** A password in a URL has a placeholder of its own. */
const secretsOf = ({ variable, value }: DotenvValue): string[] =>
  [value, /:\/\/[^:/@]*:([^@]+)@/.exec(value)?.[1] ?? ''].filter(
    (text) => text.length >= SHORTEST_INSIDE && !isOrdinary(text) && !isSetting(variable, value),
  );

export class Provenance {
  readonly #record: ProjectRecord<Seen>;
  readonly #moved: MovedSecrets;

  constructor(
    vaultDir: string,
    private readonly project: string,
  ) {
    this.#record = new ProjectRecord(vaultDir, project, 'seen');
    this.#moved = new MovedSecrets(vaultDir);
  }

  /** What changes when a verdict may. */
  get paths(): string[] {
    return [this.#record.path, this.#moved.folder];
  }

  /** The files that have been read, and those in which an agent has moved a secret. */
  get files(): string[] {
    const edited = findDotenvFiles(this.project)
      .map((file) => join(this.project, file))
      .filter((path) => valuesIn(path)?.some((one) => this.#moved.has(one)));
    return [...new Set([...Object.keys(this.#record.read()?.places ?? {}), ...edited])];
  }

  wasRevealed(variable: string): boolean {
    return this.#record.read()?.revealed?.includes(variable) ?? false;
  }

  /** The variables that were revealed from a file, and are in none of these. */
  missingFrom(all: DotenvValue[]): string[] {
    const { revealed = [] } = this.#record.read() ?? {};
    return revealed.filter((name) => !all.some(({ variable }) => variable === name));
  }

  async forgetRevealed(names: string[]): Promise<void> {
    if (names.length === 0) return;
    await this.#record.update((old = { places: {}, values: [] }) => ({
      ...old,
      revealed: old.revealed?.filter((name) => !names.includes(name)) ?? [],
    }));
  }

  /** Gives why a value, of a file that is named by its whole path, may not be what the user put there. */
  judge(): (one: DotenvValue) => string | undefined {
    const { places = {}, values = [] } = this.#record.read() ?? {};
    return ({ file, variable, value }) => {
      const real = realPath(file);
      if (real !== (places[file] ?? real) && real !== file)
        return `its file now leads to ${real ?? ''}`;
      const own = values.filter(([name]) => name === variable).map(([, , seen]) => seen);
      if (own.includes(digestOf(value))) return undefined;
      const holds = (length: number, seen: string) =>
        value.length <= LONGEST_SEARCHED &&
        Array.from({ length: value.length - length + 1 }).some(
          (_, at) => digestOf(value.slice(at, at + length)) === seen,
        );
      const [other] =
        values.find(([, length, seen]) => !own.includes(seen) && holds(length, seen)) ?? [];
      if (other) return `it now holds what ${other} held`;
      if (ASSIGNMENT_INSIDE.test(value)) return "its quotes enclose another variable's line";
      return this.#moved.has({ variable, value })
        ? "an agent's edit has put a secret into it, or changed where that secret goes"
        : undefined;
    };
  }

  /** Takes note of values that are beyond doubt, or that the user has vouched for. */
  async note(all: DotenvValue[], revealed?: string): Promise<void> {
    for (const one of all) this.#moved.forget(one);
    const places = Object.fromEntries(all.map(({ file }) => [file, realPath(file) ?? file]));
    const fresh = all.flatMap((one) =>
      secretsOf(one).map((text): Seen['values'][number] => [
        one.variable,
        text.length,
        digestOf(text),
      ]),
    );
    const merged = (old: Seen | undefined): Seen => ({
      places: { ...old?.places, ...places },
      values: [
        ...new Map([...(old?.values ?? []), ...fresh].map((row) => [row.join(), row])).values(),
      ].slice(-MOST_SEEN),
      revealed: [...new Set([...(old?.revealed ?? []), ...(revealed ? [revealed] : [])])],
    });
    const old = this.#record.read();
    const before = JSON.stringify({
      places: old?.places ?? {},
      values: old?.values ?? [],
      revealed: old?.revealed ?? [],
    });
    if (JSON.stringify(merged(old)) !== before) await this.#record.update(merged);
  }
}
