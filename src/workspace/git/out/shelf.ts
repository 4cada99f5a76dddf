// refs/agent-vault/: where the agent's commits go when they have no other place on the host.
import type { Path } from '../../../../firewall/copy/names.js';
import {
  HEAD,
  OBJECT,
  type Refs,
  type Repository,
  UPSTREAM,
} from '../../../../firewall/git/repository.js';
import { printable } from '../../../cli/terminal.js';
import { quoted } from '../../wording.js';
import { isRefName } from '../decide.js';
import type { GitParts } from '../refs.js';

export class Shelf {
  readonly #held = new Map<string, string>();
  readonly #prefix: string;

  constructor(
    private readonly repository: Repository,
    private readonly at: Path,
    private readonly parts: GitParts,
  ) {
    this.#prefix = `refs/agent-vault/${parts.setting.runId}/`;
  }

  get objects(): string[] {
    return [...this.#held.values()];
  }

  has(name: string): boolean {
    return this.#held.has(name);
  }

  /** How the user runs git in this repository. */
  get command(): string {
    return this.at ? `git -C ${quoted(this.parts.notices.name(this.at))}` : 'git';
  }

  describe(name: string): string {
    const own = name.startsWith(UPSTREAM)
      ? `the upstream of ${name.slice(UPSTREAM.length)}`
      : name.replace(/^refs\/(?:heads|tags)\//, '');
    return (
      printable(own.slice(0, 250)) + (this.at ? ` in ${this.parts.notices.name(this.at)}` : '')
    );
  }

  /** Gives the whole name that it is under. */
  async put(name: string, object: string): Promise<string> {
    await this.repository.git.run(['update-ref', this.#prefix + name, object]);
    return this.#prefix + name;
  }

  /** Has exactly the held names here, and says so of each. Gives whether it wrote anything. */
  async hold(
    held: Map<string, string>,
    { host, copy }: { host: Refs; copy: Refs },
    isHere: (object: string) => boolean,
  ): Promise<boolean> {
    const short = (name: string) => name.replace(/^refs\//, '');
    let wrote = false;
    for (const name of this.#held.keys()) {
      if (held.has(name)) continue;
      await this.repository.git.run(['update-ref', '-d', this.#prefix + short(name)]);
      wrote = this.#held.delete(name);
    }
    for (const [name, why] of held) {
      const object = copy.get(name) ?? '';
      if (
        !OBJECT.test(object) ||
        !isHere(object) ||
        !(name === HEAD || isRefName(name)) ||
        this.#held.get(name) === object
      )
        continue;
      const ref = await this.put(short(name), object).catch(() => undefined);
      if (!ref) continue;
      this.#held.set(name, object);
      wrote = true;
      const [git, kept] = [this.command, quoted(printable(ref))];
      const isOut = host.get(HEAD) === name && copy.get(HEAD) === name;
      const take = isOut
        ? `, and its files are here. To take its commits, run \`${git} merge -s ours --no-commit ${kept}\`, stage them and commit`
        : '';
      this.parts.notices.tell(
        `${this.describe(name)} is left as it is, since ${why}. The agent's is kept${take}. See it with: ${git} log ${kept}`,
        () => this.#held.has(name),
      );
    }
    return wrote;
  }
}
