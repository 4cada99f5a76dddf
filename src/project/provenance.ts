// An agent can edit a .env file, and the host puts the secrets back wherever their placeholders then
// stand. So it could move a secret under a name that is bound to a host, or link the file to another.
// This remembers which variable had each value, and where each file was.
import { isWithin } from '../files/paths.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { ProjectRecord } from '../vault/projects.js';
import { isSetting } from '../vault/settings.js';
import { digest, realPath } from '../workspace/disk.js';
import type { DotenvValue } from './dotenv.js';

interface Seen {
  /** The real path of each file. */
  places: Record<string, string>;
  values: [variable: string, length: number, digest: string][];
}

const [MOST_SEEN, LONGEST_SEARCHED] = [1000, 4096];
const digestOf = (value: string) => digest(value).slice(0, 16);

/** A password in a URL has a placeholder of its own. */
const secretsOf = ({ variable, value }: DotenvValue): string[] =>
  [value, /:\/\/[^:/@]*:([^@]+)@/.exec(value)?.[1] ?? ''].filter(
    (text) => text.length >= SHORTEST_INSIDE && !isSetting(variable, value),
  );

export class Provenance {
  readonly #record: ProjectRecord<Seen>;

  constructor(
    vaultDir: string,
    private readonly project: string,
  ) {
    this.#record = new ProjectRecord(vaultDir, project, 'seen');
  }

  get path(): string {
    return this.#record.path;
  }

  /** The files that have been read. */
  get files(): string[] {
    return Object.keys(this.#record.read()?.places ?? {});
  }

  /** Gives why a value, of a file that is named by its whole path, may not be what the user put there. */
  judge(): (one: DotenvValue) => string | undefined {
    const { places = {}, values = [] } = this.#record.read() ?? {};
    return ({ file, variable, value }) => {
      const real = realPath(file);
      if (real !== (places[file] ?? real) && !isWithin(real ?? '', this.project))
        return `its file now leads to ${real ?? ''}`;
      const own = digestOf(value);
      if (values.some(([name, , seen]) => name === variable && seen === own)) return undefined;
      const holds = (length: number, seen: string) =>
        value.length <= LONGEST_SEARCHED &&
        Array.from({ length: value.length - length + 1 }).some(
          (_, at) => digestOf(value.slice(at, at + length)) === seen,
        );
      const [other] = values.find(([name, ...rest]) => name !== variable && holds(...rest)) ?? [];
      return other && `it now holds what ${other} held`;
    };
  }

  /** Takes note of values that are beyond doubt, or that the user has vouched for. */
  async note(all: DotenvValue[]): Promise<void> {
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
    });
    const old = this.#record.read();
    const before = JSON.stringify({ places: old?.places ?? {}, values: old?.values ?? [] });
    if (JSON.stringify(merged(old)) !== before) await this.#record.update(merged);
  }
}
