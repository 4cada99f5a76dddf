// The system's keychain, through its own program. The key travels on stdin and stdout, never in argv.
import { codeOf, Failure, reasonOf } from '../../errors.js';
import { outside } from '../outside.js';

const SERVICE = 'agent-vault';
/** The system may be showing a dialog. */
const LIMIT_MS = 60_000;

type Call = [args: string[], input?: string];

interface Keychain {
  program: string;
  store(account: string, hex: string): Call;
  lookUp(account: string): Call;
  remove(account: string): Call;
  /** The next step when it does not answer. */
  hint: string;
}

const MACOS: Keychain = {
  program: '/usr/bin/security',
  // With -i it reads its commands from stdin. Every word here is hex or our own, and needs no quotes.
  store: (account, hex) => [
    ['-i'],
    `add-generic-password -U -s ${SERVICE} -a ${account} -w ${hex}\n`,
  ],
  lookUp: (account) => [['find-generic-password', '-s', SERVICE, '-a', account, '-w']],
  remove: (account) => [['delete-generic-password', '-s', SERVICE, '-a', account]],
  hint: 'Unlock your login keychain with `security unlock-keychain`, and try again.',
};

const attributes = (account: string) => ['service', SERVICE, 'account', account];

const SECRET_SERVICE: Keychain = {
  program: 'secret-tool',
  store: (account, hex) => [['store', `--label=${SERVICE}`, ...attributes(account)], hex],
  lookUp: (account) => [['lookup', ...attributes(account)]],
  remove: (account) => [['clear', ...attributes(account)]],
  hint: 'Use a desktop session whose keyring is unlocked. DBUS_SESSION_BUS_ADDRESS must be set.',
};

const keychain = () => (process.platform === 'darwin' ? MACOS : SECRET_SERVICE);

export function toKeychain(account: string, hex: string): void {
  call(keychain().store(account, hex), "Cannot put the vault's key in the keychain", hex);
}

export function fromKeychain(account: string): string {
  return call(keychain().lookUp(account), "Cannot get the vault's key from the keychain");
}

export function removeFromKeychain(account: string): void {
  call(keychain().remove(account), `Cannot remove the item ${account} from the keychain`);
}

function call([args, input = '']: Call, what: string, hidden?: string): string {
  const { program, hint } = keychain();
  // Loading that module would delay each `read`.
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { status, stdout, stderr, error } = spawnSync(program, args, {
    ...outside(),
    input,
    encoding: 'utf8',
    timeout: LIMIT_MS,
    killSignal: 'SIGKILL',
  });
  if (status === 0) return stdout;
  const fail = (why: string, next = hint) =>
    new Failure('KEYCHAIN_FAILED', `${what}: ${why}`, next);
  if (codeOf(error) === 'ENOENT')
    throw fail(`${program} is not installed`, 'Install it. On Debian it is in libsecret-tools.');
  if (codeOf(error) === 'ETIMEDOUT') throw fail(`it gave no answer in ${LIMIT_MS / 1000} s`);
  if (error && status === null) throw fail(reasonOf(error));
  const said = stderr.split('\n').find((line) => line && !(hidden && line.includes(hidden)));
  throw fail(said ?? 'it is locked, or has no such item');
}
