// The user's ssh-agent and public keys. No private key is ever opened.
import { keysOf } from '../../../proxy/ssh/agent.js';
import { readKeyLine } from '../../../proxy/ssh/keys.js';
import { printable } from '../../cli/terminal.js';
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { decodeText } from '../../files/text.js';
import { attempt, readPlain, realPath } from '../../files/disk.js';
import { shellWord } from '../../files/shell.js';

const PATIENCE_MS = 10_000;
const START = 'eval "$(ssh-agent)" && ssh-add';

/** `flag` is what needs it. */
export function noAgent(flag: string): Failure {
  return new Failure(
    'SSH_NO_AGENT',
    `${flag} needs an ssh-agent, and neither SSH_AUTH_SOCK nor your ssh config names one`,
    `Start one in this shell, and give it your key: ${START}`,
  );
}

export async function heldBy(agent: string, flag: string): Promise<Buffer[]> {
  try {
    return await keysOf(agent, AbortSignal.timeout(PATIENCE_MS));
  } catch (error) {
    const reason = codeOf(error) === 'ABORT_ERR' ? 'it does not answer' : reasonOf(error);
    throw new Failure(
      'SSH_NO_AGENT',
      `${flag} cannot use the ssh-agent at ${printable(agent)}: ${reason || 'that is no ssh-agent'}`,
      `Start or unlock the app that provides it, or start another in this shell: ${START}`,
    );
  }
}

/** The command that gives the ssh-agent a key. */
export function addCommand(agent: string, env: NodeJS.ProcessEnv, file?: string): string {
  return printable(
    [
      agent !== env.SSH_AUTH_SOCK && `SSH_AUTH_SOCK=${shellWord(agent)}`,
      'ssh-add',
      file && shellWord(file.replace(/(?:-cert)?\.pub$/, '')),
    ]
      .filter(Boolean)
      .join(' '),
  );
}

/** The key in a file that ends in .pub, or in the one beside a private key. */
export function publicKeyAt(path: string): Buffer | undefined {
  const real = realPath(path.endsWith('.pub') ? path : `${path}.pub`);
  const bytes = real === undefined ? undefined : attempt(() => readPlain(real));
  return bytes && readKeyLine(decodeText(bytes)?.text ?? '');
}
