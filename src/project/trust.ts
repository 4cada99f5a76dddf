// The user's approval of the exact content of a project file, or of a Dockerfile. Only the last one counts: an agent could
// otherwise put back an older file that granted more, or remove one that granted less.
import { basename } from 'node:path';
import { confirm } from '../cli/prompt.js';
import { printable } from '../cli/terminal.js';
import { Failure } from '../errors.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { ProjectRecord } from '../vault/projects.js';
import { readValues } from '../vault/store.js';
import { quoted } from '../workspace/wording.js';
import { grantsOf } from './describe.js';
import { PROJECT_FILE, type ProjectFile } from './file.js';

interface Trusted {
  /** By the file's name. */
  files: Record<string, { digest: string; grants: string[] } | undefined>;
}

export interface Approvable extends Pick<ProjectFile, 'path' | 'folder' | 'exists' | 'digest'> {
  grants: () => string[];
  /** The command that approves it. */
  command: string;
}

function approvable(file: ProjectFile): Approvable {
  const named = basename(file.path) === PROJECT_FILE ? '' : ` ${quoted(printable(file.path))}`;
  return { ...file, grants: () => grantsOf(file), command: `agent-vault trust${named}` };
}

export class Trust {
  readonly #record: ProjectRecord<Trusted>;
  private readonly file: Approvable;

  constructor(
    private readonly vaultDir: string,
    file: ProjectFile | Approvable,
  ) {
    this.file = 'grants' in file ? file : approvable(file);
    this.#record = new ProjectRecord(vaultDir, file.folder, 'trust');
  }

  get isApproved(): boolean {
    const approved = this.#approved;
    return approved ? approved.digest === this.file.digest : !this.file.exists;
  }

  get #approved() {
    return this.#record.read()?.files[basename(this.file.path)];
  }

  /** Only the vault's values are hidden: what merely looks like a secret could be the agent's own command. */
  #grants(): string[] {
    const hidden = [...readValues(this.vaultDir).values()]
      .flatMap((value) => value.split(/\r?\n/))
      .filter(({ length }) => length >= SHORTEST_INSIDE);
    return this.file
      .grants()
      .map((line) => hidden.reduce((text, value) => text.replaceAll(value, '(a secret)'), line));
  }

  /** What it grants, with a mark on what has changed since the last approval. */
  describe(): string {
    const { path, exists } = this.file;
    const [now, before] = [this.#grants(), this.#approved?.grants];
    const lines = [
      ...now.map((line) => `${before && !before.includes(line) ? '+' : ' '} ${line}`),
      ...(before ?? []).filter((line) => !now.includes(line)).map((line) => `- no longer: ${line}`),
    ];
    const news = !exists
      ? 'is gone'
      : before && !this.isApproved
        ? 'has changed. It asks to'
        : 'asks to';
    return `${printable(path)} ${news}:\n  ${lines.join('\n  ') || '  do nothing'}`;
  }

  async approve(): Promise<void> {
    const { path, exists, digest } = this.file;
    const entry = exists ? { digest, grants: this.#grants() } : undefined;
    await this.#record.update((old) => ({ files: { ...old?.files, [basename(path)]: entry } }));
  }

  /** Returns only if the file is approved. `tell` is given if there is a person to ask. */
  async require(tell: ((text: string) => void) | undefined): Promise<void> {
    if (this.isApproved) return;
    const { path, exists } = this.file;
    if (tell) {
      tell(this.describe());
      if (await confirm('Approve? [y/N]', false)) return this.approve();
    }
    throw new Failure(
      'NOT_TRUSTED',
      exists
        ? `${printable(path)} counts only once you have approved it as it is now`
        : `${printable(path)}, which you had approved, is gone`,
      `See what that grants, and approve it, with: ${this.file.command}`,
    );
  }
}
