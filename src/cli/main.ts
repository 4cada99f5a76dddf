import { run } from '@oclif/core/run';
import { codeOf, Failure, reasonOf } from '../errors.js';
import { withOwnPath } from '../vault/outside.js';
import { fromVaultWords, insteadOfCommand } from './infisical.js';
import { type Bin, loadOptions } from './plugins.js';

const VERSION_FLAGS = ['--version', '-V', '-v'];
/** A run passes PATH on, and its plan has the host's. The others must be quick, and start no git. */
const KEEPING_PATH = ['run', 'start', 'has', 'read', 'write'];

/** Runs one of our two programs, and turns whatever goes wrong into a line or two on stderr. */
export async function main(bin: Bin, argv = process.argv.slice(2)): Promise<void> {
  // A reader that has seen enough, as in `| head`, is no failure.
  process.stdout.on('error', (error) => {
    if (codeOf(error) === 'EPIPE') process.exit();
    report(bin, new Failure('OUTPUT_FAILED', `Cannot write the output: ${reasonOf(error)}`));
    process.exit(1);
  });
  let commands: string[] = [];
  try {
    const options = await loadOptions(bin);
    const plugins = [...options.plugins.values()];
    commands = plugins.flatMap((plugin) => plugin.commandIDs);
    // oclif would add the platform and Node's version.
    if (VERSION_FLAGS.includes(argv[0] ?? '')) {
      process.stdout.write(`${bin} ${plugins[0]?.version ?? ''}\n`);
      return;
    }
    const start = argv[0] === 'start' && plugins[0]?.commands.find(({ id }) => id === 'start');
    const words = start ? withSeparator(argv, start.flags) : argv;
    const line = argv[0] === 'help' ? [...argv.slice(1), '--help'] : words;
    // oclif takes `vault:run` for `vault run`.
    const [first, ...joined] = line[0]?.split(':') ?? [];
    const isTheirs = bin === 'agent-vault' && first === 'vault';
    for (const one of isTheirs ? await fromVaultWords([...joined, ...line.slice(1)]) : [line]) {
      if (!KEEPING_PATH.includes(one[0] ?? '')) dropProjectFromPath();
      await run(one, options);
    }
  } catch (error) {
    report(bin, explain(bin, commands, error));
    process.exitCode ??= 1;
  }
}

function dropProjectFromPath(): void {
  try {
    process.env.PATH = withOwnPath(process.env).PATH;
  } catch {
    // The working folder is gone, or closed to us, so it is no project.
    process.env.PATH = withOwnPath(process.env, []).PATH;
  }
}

/** Puts `--` before the first word that is not ours, or oclif would take a `--help` after it for its own. */
function withSeparator(
  argv: string[],
  flags: Record<string, { type: string; char?: string | undefined } | undefined>,
): string[] {
  for (let at = 1; at < argv.length && argv[at] !== '--'; at++) {
    const word = argv[at] ?? '';
    if (!word.startsWith('-')) return argv.toSpliced(at, 0, '--');
    const short = Object.values(flags).find((flag) => flag?.char && word === `-${flag.char}`);
    if ((short ?? flags[word.slice(2)])?.type === 'option') at++;
  }
  return argv;
}

function explain(bin: Bin, commands: string[], error: unknown): Failure {
  if (error instanceof Failure) return error;
  // oclif joins every word into the name of the command that it can't find, and one may be a value.
  const id = /^command (.*) not found/is.exec(reasonOf(error))?.[1];
  if (id !== undefined) {
    const known = commands.findLast((command) => id.startsWith(`${command}:`));
    if (known) {
      const usage = `${bin} ${known.replaceAll(':', ' ')} --help`;
      return new Failure('USAGE', 'Too many arguments', `See: ${usage}`);
    }
    const [first = ''] = id.split(/[\s:]/);
    if (commands.some((command) => command.startsWith(`${first}:`))) {
      return new Failure(
        'USAGE',
        `Unknown command after "${first}"`,
        `See them with: ${bin} ${first} --help`,
      );
    }
    const instead = bin === 'agent-vault' ? insteadOfCommand(first) : undefined;
    const name = /^[a-z-]{1,16}$/.test(first) ? ` "${first}"` : '';
    return new Failure(
      'USAGE',
      `Unknown command${name}`,
      instead ?? `See the commands with: ${bin} --help`,
    );
  }
  return new Failure('UNEXPECTED', error instanceof Error ? error.message : String(error));
}

function report(bin: Bin, { message, hint }: Failure): void {
  const lines = [message, ...(hint?.split('\n') ?? [])];
  process.stderr.write(
    bin === 'qev'
      ? `qev: error: ${lines.join('. ').replace(/\s*\n\s*/g, ' ')}\n`
      : `✗ ${lines.join('\n  ')}\n`,
  );
}
