import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { codeOf, reasonOf } from '../errors.js';
import { passesThrough } from '../files/paths.js';
import { decodeText } from '../files/text.js';

const LARGEST_FILE = 2 ** 20;
/** A package manager that runs a script has copied the project's settings into these. */
const COPIED = /^(npm_|pnpm_config_|YARN_)/;

/** The user's own variables and files. An agent can edit the project, so that gets no say. */
export class Settings {
  readonly env: NodeJS.ProcessEnv;
  readonly home: string;
  readonly notices = new Set<string>();
  readonly #isInProject: (path: string) => boolean;

  constructor(env: NodeJS.ProcessEnv, project: string) {
    const inScript = env.npm_command ?? env.npm_execpath ?? env.npm_lifecycle_event;
    this.env = Object.fromEntries(
      Object.entries(env).filter(([name]) => !(inScript && COPIED.test(name))),
    );
    this.home = env.HOME || homedir();
    this.#isInProject = passesThrough([project], this.home);
  }

  get xdgConfig(): string {
    return this.env.XDG_CONFIG_HOME || join(this.home, '.config');
  }

  /** A relative path would be looked up in the project. */
  isProjects(path: string): boolean {
    return !isAbsolute(path) || this.#isInProject(path);
  }

  /** Gives nothing for a file that is missing or unusable. `parse` may throw. */
  read<T>(written: string | undefined, parse: (text: string) => T): T | undefined {
    if (!written) return undefined;
    const path = written.replace(/^~(?=\/)/, () => this.home);
    const text = this.#text(path);
    try {
      return text === undefined ? undefined : parse(text);
    } catch {
      // The parser's message may quote a line with a token.
      return this.#pass(path, 'it is not valid');
    }
  }

  #text(path: string): string | undefined {
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats || path === '/dev/null') return undefined;
      if (this.isProjects(path)) return this.#pass(path, 'the agent can edit it');
      // Reading a pipe would never end.
      if (!stats.isFile()) return this.#pass(path, 'it is not a file');
      if (stats.size > LARGEST_FILE) return this.#pass(path, 'it is over 1 MiB');
      const text = decodeText(readFileSync(path))?.text.replace(/\r\n?/g, '\n');
      return text ?? this.#pass(path, 'it is not text');
    } catch (error) {
      return codeOf(error) === 'ENOTDIR' ? undefined : this.#pass(path, reasonOf(error));
    }
  }

  #pass(path: string, why: string): undefined {
    this.notices.add(`the registries in ${path} are left out: ${why}`);
    return undefined;
  }
}
