// The values that `--reveal` shows the agent. They are settled at the start, and no edit changes them.
import { join, relative } from 'node:path';
import { printable } from '../../cli/terminal.js';
import { Failure } from '../../errors.js';
import { findDotenvFiles, isProduction, valuesIn } from '../../project/dotenv.js';
import { Provenance } from '../../project/provenance.js';
import { isSurelyName, keyForVariable } from '../../vault/keys.js';
import { statsAt } from '../../files/disk.js';
import { valueIn } from './secrets.js';

export interface Revealed {
  variable: string;
  /** Several files may each give it another. */
  values: string[];
  /** As in ".env" or "the vault". */
  source: string;
}

interface Sources {
  vaultDir: string;
  project: string;
  env: NodeJS.ProcessEnv;
  dotenv: string[];
  /** The vault's values and those of `--secrets-from`, by key. */
  known: ReadonlyMap<string, string>;
  /** Runs a key's command, if it has one. */
  fetch: (key: string) => Promise<string> | undefined;
  /** The variables that are bound to hosts. */
  bound: string[];
  notify: (line: string) => void;
}

/** A name of the project file's that has no value does not stop the run, as a flag's does. */
export async function planReveal(
  flags: string[],
  ofProject: string[],
  sources: Sources,
): Promise<Revealed[]> {
  const revealed: Revealed[] = [];
  for (const variable of new Set([...flags, ...ofProject])) {
    checkName(variable, sources);
    const found = await find(variable, sources);
    if (!(found instanceof Failure)) revealed.push(found);
    else if (flags.includes(variable)) throw found;
    else sources.notify(`WARNING: ${found.message}. ${found.hint ?? ''}`);
  }
  return revealed;
}

function checkName(variable: string, { bound }: Sources): void {
  if (!/^[A-Za-z_]\w*$/.test(variable)) throw malformed();
  if (bound.includes(variable))
    throw new Failure(
      'USAGE',
      `${variable} cannot be both revealed and kept behind a placeholder`,
      'Leave it out of --reveal, or out of --secret.',
    );
}

const malformed = () =>
  new Failure(
    'USAGE',
    '--reveal takes the name of a variable that has a value, with no "$"',
    'For example: --reveal JWT_SECRET',
  );

async function find(variable: string, sources: Sources): Promise<Revealed | Failure> {
  const { vaultDir, project, env, dotenv, known } = sources;
  const provenance = new Provenance(vaultDir, project);
  const doubted = (why: string) =>
    new Failure(
      'NOT_TRUSTED',
      printable(`${variable} is not revealed, since ${why}`),
      'If you did that, and not an agent: agent-vault trust',
    );
  const files = new Set([...ownFiles(project), ...dotenv]);
  const inFiles = [...files]
    .flatMap((file) => valuesIn(file) ?? [])
    .filter((one) => one.variable === variable);
  if (inFiles.length > 0) {
    const why = inFiles.map(provenance.judge()).find(Boolean);
    if (why) return doubted(why);
    await provenance.note(inFiles, variable);
    const source = printable(inFiles.map(({ file }) => relative(project, file)).join(', '));
    return { variable, values: [...new Set(inFiles.map(({ value }) => value))], source };
  }
  const key = keyForVariable(variable);
  const own = valueIn(env, variable);
  const value = own ?? known.get(key) ?? (await sources.fetch(key));
  if (value !== undefined && provenance.wasRevealed(variable))
    return doubted('it has left its .env file, and another value would take its place');
  if (value !== undefined)
    return { variable, values: [value], source: own ? 'your environment' : 'the vault' };
  if (!isSurelyName(variable, env)) return malformed();
  return new Failure(
    'SECRET_MISSING',
    `${variable} has no value to reveal in the project's .env files, your environment or the vault`,
    `A link or a production file counts only if --dotenv names it. Else add it with: agent-vault set ${key}`,
  );
}

/** An agent could make a link to any file, or leave a production file as the only one with the name. */
function ownFiles(project: string): string[] {
  return findDotenvFiles(project)
    .filter((file) => !isProduction(file))
    .map((file) => join(project, file))
    .filter((path) => statsAt(path)?.isFile());
}
