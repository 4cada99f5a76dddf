// Opens the key's envelope with our own `unlock`. That runs as another process, since the vault is
// read without waiting, and the core may not import a plugin.
import { isatty } from 'node:tty';
import { Failure, reasonOf } from '../../errors.js';
import { packagePath } from '../../package.js';

export function fromEnvelope(path: string): string {
  // An agent's shell may share the user's controlling terminal, and must not take over the keyboard.
  if (process.env.AGENT_VAULT_RUN || !(isatty(0) || isatty(2))) {
    throw new Failure(
      'VAULT_LOCKED',
      "The vault's key is under a phrase, which only a person at a terminal can give",
      'Ask the user to run this in their own terminal, or to run: agent-vault key move --to keychain',
    );
  }
  process.stderr.write("The vault's key is under a phrase.\n");
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { status, stdout, stderr, error } = spawnSync(
    process.execPath,
    [packagePath('bin', 'agent-vault.js'), 'unlock', path],
    { input: '', encoding: 'utf8' },
  );
  if (status === 0) return stdout;
  const report = error ? reasonOf(error) : (/^✗ (.*)/ms.exec(stderr)?.[1] ?? 'Cancelled');
  const [message = '', ...hint] = report.trim().split(/\n */);
  // `unlock` advises a new copy, which suits an envelope that someone sent.
  if (message.includes('wrong phrase'))
    throw new Failure(
      'VAULT_LOCKED',
      "That phrase does not open the vault's key",
      'Try again, minding capitals and spaces. If it is lost, only a backup of vault.key opens the vault.',
    );
  throw new Failure('VAULT_LOCKED', message, hint.join('\n') || undefined);
}
