// What looks like a secret and is the agent's own text, such as a test's sample password.
import { mkdirSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText } from '../../files/text.js';
import type { Finding } from '../../hooks.js';
import { tooNew } from '../../vault/files.js';
import { makeVaultDir } from '../../vault/folder.js';
import { attempt, digest, statsAt } from '../../files/disk.js';
import type { Inspected } from './inspect.js';
import { isMostlyOutdated, LineLog, readLines, replaceLines } from '../../files/lines.js';
import { valueAt } from './detect.js';

const VERSION = 1;
const MOST_IN_A_FILE = 10_000;
const COUNT_EVERY = 100;

/** A later line about a path replaces an earlier one. The values are digests. */
interface Line {
  version: number;
  path: string;
  identity: string;
  values: string[];
}

const short = (value: string) => digest(value).slice(0, 16);
/** A rename changes neither. */
const identityOf = (stats: Stats | undefined) => (stats ? `${stats.ino}:${stats.mtimeMs}` : '');

/**
 * It is kept in the vault's folder, and by file: a value that counted everywhere would let the agent
 * lift masks with a list of guesses. Paths are absolute.
 */
export class Written {
  readonly #file: string;
  #size = 0;
  #lines = 0;
  #byPath = new Map<string, Line>();
  #byIdentity = new Map<string, Line>();

  constructor(
    private readonly vaultDir: string,
    project: string,
  ) {
    this.#file = join(vaultDir, 'written', digest(project).slice(0, 32));
  }

  /** A test for the agent's values in a file, which the user may have edited or renamed since. */
  in(path: string): (value: string) => boolean {
    this.#read();
    const line = this.#byPath.get(path) ?? this.#byIdentity.get(identityOf(statsAt(path)));
    const values = new Set(line?.values);
    return (value) => values.size > 0 && values.has(short(value));
  }

  /**
   * Those of the secrets in a file's new content that the agent has brought to it. Nothing that stood
   * in it `before` is, and nothing that touches what was `restored`.
   */
  broughtTo(
    path: string,
    now: Inspected | undefined,
    before: Buffer | undefined,
    restored: Finding[] = [],
  ): string[] {
    if (!now) return [];
    const [old, wasOwn] = [before && decodeText(before)?.text, this.in(path)];
    const touches = ({ start, end }: Finding) =>
      restored.some((other) => other.start < end && start < other.end);
    const findings = now.findings.slice(0, MOST_IN_A_FILE);
    const users = new Set(findings.filter(touches).map((one) => valueAt(now, one)));
    return findings
      .filter(({ keys }) => keys.length === 0)
      .map((one) => valueAt(now, one))
      .filter((value) => !users.has(value) && (wasOwn(value) || !old?.includes(value)));
  }

  /** The files that have a record. */
  paths(): string[] {
    this.#read();
    return [...this.#byPath.values()].flatMap(({ path, values }) => (values.length ? [path] : []));
  }

  /** For once the file is saved or removed. What the agent takes out no longer counts, or it could plant guesses unseen. */
  note(path: string, values: string[]): void {
    this.#read();
    if (values.length === 0 && !this.#byPath.get(path)?.values.length) return;
    const line: Line = {
      version: VERSION,
      path,
      identity: identityOf(statsAt(path)),
      values: [...new Set(values)].map(short),
    };
    attempt(() => {
      makeVaultDir(this.vaultDir);
      mkdirSync(dirname(this.#file), { recursive: true, mode: 0o700 });
    });
    const log = new LineLog(this.#file);
    log.add(line);
    log.close();
    this.#take(line);
    this.#size += Buffer.byteLength(JSON.stringify(line)) + 1;
    if (this.#lines % COUNT_EVERY === 0) this.#compact();
  }

  /** A line that another run adds at this moment is lost, and its values are then taken for secrets. */
  #compact(): void {
    this.#read();
    const current = [...this.#byPath.values()].filter(({ values }) => values.length > 0);
    if (isMostlyOutdated(this.#lines, current.length))
      attempt(() => replaceLines(this.#file, current));
  }

  /** Another run may have added to it, or compacted it. */
  #read(): void {
    const size = statsAt(this.#file)?.size ?? 0;
    if (size === this.#size) return;
    const lines = attempt(() => readLines<Line | null>(this.#file)) ?? [];
    if (lines.some((line) => line && line.version > VERSION)) throw tooNew(this.#file);
    [this.#size, this.#lines] = [size, 0];
    this.#byPath.clear();
    this.#byIdentity.clear();
    for (const line of lines) if (line?.version === VERSION) this.#take(line);
  }

  #take(line: Line): void {
    this.#lines++;
    this.#byPath.set(line.path, line);
    if (line.identity) this.#byIdentity.set(line.identity, line);
  }
}
