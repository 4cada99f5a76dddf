// The values of a run's bound secrets. One that is in a project's .env file stays there, and is read anew
// when that file changes.
import { relative } from 'node:path';
import { printable } from '../cli/terminal.js';
import type { BoundSecret } from '../project/bindings.js';
import { type DotenvValue, valuesIn } from '../project/dotenv.js';
import { Provenance } from '../project/provenance.js';
import { unvaultedPlaceholder } from '../vault/placeholders.js';
import { type RunSecret, valueIn } from './plan/secrets.js';

export interface Resolved extends BoundSecret {
  origin: RunSecret['origin'];
  startsWith?: RunSecret['startsWith'];
  value: string;
  /** The file that has the value, as the user would write it. */
  file?: string;
  /** What a mask had for it before the run knew its key. */
  alias?: string;
  /** The command gets the variable too. */
  exported: boolean;
}

interface Setting {
  vaultDir: string;
  project: string;
  env: NodeJS.ProcessEnv;
  /** The agent's key is never taken from a project's file, which the agent can edit. */
  agentVariables: string[];
  notify: (line: string) => void;
}

export class SecretResolver {
  readonly provenance: Provenance;
  /** An editor may empty a file for a moment while it saves. */
  readonly #last = new Map<string, DotenvValue[]>();
  readonly #told = new Set<string>();

  constructor(private readonly setting: Setting) {
    this.provenance = new Provenance(setting.vaultDir, setting.project);
  }

  /**
   * One with no value is left out, and `ask` tells whether its value is on the way. `known` are the
   * vault's values and those that the run holds.
   */
  resolve(
    secrets: RunSecret[],
    known: ReadonlyMap<string, string>,
    ask: (key: string) => boolean,
  ): Resolved[] {
    const { env, project, agentVariables } = this.setting;
    const sound = this.#read([...new Set(secrets.flatMap(({ files }) => files))], secrets);
    const inFiles = ({ variable, files }: RunSecret) =>
      sound.filter((one) => one.variable === variable && files.includes(one.file)).reverse();
    const plain = (secret: RunSecret) =>
      secret.given ??
      (['file', 'grant'].includes(secret.origin) ? valueIn(env, secret.variable) : undefined) ??
      known.get(secret.key);
    return secrets.flatMap((secret): Resolved[] => {
      const { variable, key, origin } = secret;
      const kin = secrets.filter((other) => other.key === key);
      const first = kin.find((other) => inFiles(other).length === 0 && plain(other) !== undefined);
      const isAgents =
        agentVariables.includes(variable) && !kin.some((other) => other.origin === 'flag');
      // Each different value has a key of its own, and the first of them has the plain one.
      const values = [
        ...new Set([
          ...(first || isAgents ? [first && plain(first)] : []),
          ...kin.flatMap(inFiles).map(({ value }) => value),
        ]),
      ];
      const found = inFiles(secret).map(({ value, file }) => {
        const n = values.indexOf(value);
        const own = {
          value,
          file: printable(relative(project, file)),
          alias: unvaultedPlaceholder(value),
        };
        return {
          ...secret,
          ...own,
          key: n > 0 ? `${key}-${n + 1}` : key,
          exported: values.length === 1,
        };
      });
      const value = first && plain(first);
      if (found.length > 0) return found;
      if (value !== undefined) return [{ ...secret, value, exported: true }];
      if (!ask(key) && origin === 'file' && !this.#told.has(variable))
        this.#tell(
          variable,
          `${variable} has no value, so the agent cannot use it. Put it in your .env file, or in the vault with: agent-vault set ${key}`,
        );
      return [];
    });
  }

  #read(files: string[], secrets: RunSecret[]): DotenvValue[] {
    if (files.length === 0) return [];
    const doubt = this.provenance.judge();
    const sound = files
      .flatMap((file) => {
        const now = valuesIn(file);
        if (now?.length) this.#last.set(file, now);
        return this.#last.get(file) ?? [];
      })
      .filter((one) => {
        const why = doubt(one);
        if (why && secrets.some(({ variable }) => variable === one.variable))
          this.#tell(
            one.variable,
            printable(
              `WARNING: ${one.variable} in ${relative(this.setting.project, one.file)} is not used, since ${why}. If you did that, and not an agent: agent-vault trust`,
            ),
          );
        return !why;
      });
    this.provenance.note(sound).catch(() => undefined);
    return sound;
  }

  #tell(variable: string, line: string): void {
    if (!this.#told.has(variable)) this.setting.notify(line);
    this.#told.add(variable);
  }
}
