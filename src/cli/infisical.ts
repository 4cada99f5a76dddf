// The words of Infisical's Agent Vault: those that work here, and what to use for the others.
import { Failure } from '../errors.js';
import { vaultDir } from '../vault/folder.js';
import { isSurelyName, keyForVariable } from '../vault/keys.js';
import { notify } from './terminal.js';

const ONE_VAULT =
  'A vault is a folder here. To use another than ~/.agent-vault, set AGENT_VAULT_DIR.';
const NO_SERVER =
  'There is no server or login. Each run has its own proxy: agent-vault run -- COMMAND';
const NO_MEMBERS =
  'A vault has one user. To share secrets, lock them in an envelope: agent-vault lock --help';
const NO_TOKENS =
  'An agent needs no token or role. Start it with: agent-vault run [--service NAME] -- COMMAND';

const INSTEAD: Record<string, string> = {
  'server auth login register account owner email migrate-db': NO_SERVER,
  'user users': NO_MEMBERS,
  'agent token': NO_TOKENS,
  proposal:
    'See what an agent was refused with `agent-vault log --denied`. Grant it with `agent-vault allow --denied`, or `agent-vault service add`.',
  discover: 'Use: agent-vault service list. Inside a run: curl http://agent-vault.internal/',
  catalog: 'Use: agent-vault service catalog',
  policy: 'Use: agent-vault service --help',
  ca: 'Each run makes its own CA, and names its file in SSL_CERT_FILE: agent-vault run -- COMMAND',
  'master-password':
    "To keep the vault's key under a phrase or in the keychain, see: agent-vault key move --help",
  'credential-store':
    "To take a secret from another store's own command, see: agent-vault set --help",
};
/** These mean something else when `vault` is not before them. */
const INSTEAD_UNDER_VAULT: Record<string, string> = {
  'list use current rename': ONE_VAULT,
  create: `${ONE_VAULT} Then: agent-vault init`,
  delete: `${ONE_VAULT} To delete one, remove its folder.`,
  init: `${ONE_VAULT} To choose a project's keys and hosts: agent-vault setup`,
};
const INSTEAD_OF_FLAGS: Record<string, string> = {
  '--vault': `Leave it out. ${ONE_VAULT}`,
  '--address --addr': 'Leave it out. There is no server: each run has its own proxy.',
};
const INSTEAD_OF_RUN_FLAGS: Record<string, string> = {
  '--role': 'Leave it out. To narrow what a run may use, add --service NAME.',
  '--ttl': 'Leave it out. A run has its credentials until its command ends.',
  '--no-mitm': 'Leave it out. Only the hosts that get a credential are decrypted.',
};

const lookUp = (table: Record<string, string>, word: string) =>
  Object.entries(table).find(([words]) => words.split(' ').includes(word))?.[1];

export const insteadOfCommand = (word: string): string | undefined => lookUp(INSTEAD, word);

export const insteadOfFlag = (command: string, flag: string): string | undefined =>
  lookUp({ ...INSTEAD_OF_FLAGS, ...(command.endsWith('run') && INSTEAD_OF_RUN_FLAGS) }, flag);

/** Gives the command lines of ours that do what the words after `vault` ask for. */
export async function fromVaultWords(words: string[]): Promise<string[][]> {
  const [word = '', ...rest] = words;
  if (word === 'run') return [words];
  if (words.some((one) => /^--vault(?:=|$)/.test(one)))
    throw new Failure('USAGE', 'Unknown flag --vault', INSTEAD_OF_FLAGS['--vault']);
  if (word === 'service') return [words];
  if (['credential', 'credentials', 'creds'].includes(word)) return fromCredentialWords(rest);
  if (['', '--help', '-h'].includes(word)) return [['--help']];
  const instead = lookUp({ ...INSTEAD, ...INSTEAD_UNDER_VAULT }, word);
  if (instead) throw new Failure('USAGE', `There is no "vault ${word}" here`, instead);
  throw new Failure(
    'USAGE',
    'Unknown command after "vault"',
    'It takes run, service and credential. See all commands with: agent-vault --help',
  );
}

async function fromCredentialWords([verb = '', ...rest]: string[]): Promise<string[][]> {
  const flags = rest.filter((word) => word.startsWith('-'));
  const names = rest.filter((word) => !word.startsWith('-'));
  const wantsHelp = flags.some((flag) => flag === '--help' || flag === '-h');
  if (verb === 'set') {
    if (wantsHelp) return [['set', '--help']];
    throw pointToSet(names);
  }
  if (verb === 'list') {
    if (!flags.includes('--reveal')) return [['list', ...rest]];
    throw new Failure(
      'USAGE',
      'Values are shown one at a time',
      'Use: agent-vault get KEY --reveal',
    );
  }
  if (verb !== 'get' && verb !== 'delete') {
    throw new Failure(
      'USAGE',
      'After "credential" comes list, get or delete',
      'To store one: agent-vault set KEY',
    );
  }
  const stored = (await import('../vault/store.js')).readKeys(vaultDir());
  // Any other word may be a value, which an error would repeat if it had a key's form.
  const keys = names.map((name) =>
    stored.has(keyForVariable(name)) || isSurelyName(name, process.env)
      ? keyForVariable(name)
      : name,
  );
  if (verb === 'delete')
    return keys.length === 0 || wantsHelp
      ? [['rm', ...flags]]
      : [...new Set(keys)].map((key) => ['rm', key, ...flags]);
  // A script of theirs would take the description for the value.
  if (flags.length === 0) notify('this prints no value. To see one on a terminal, add --reveal');
  return [['get', ...keys, ...flags]];
}

function pointToSet(pairs: string[]): Failure {
  const names = pairs.map((pair) => /^([^=]*)=/.exec(pair)?.[1] ?? '');
  const keys = names.filter((name) => isSurelyName(name, process.env)).map(keyForVariable);
  return new Failure(
    'USAGE',
    "A value is never an argument, since other programs and the shell's history would see it",
    [
      'Nothing was stored. This asks for the value, or takes it from a pipe with --stdin:',
      ...(keys.length > 0 ? keys : ['KEY']).map((key) => `agent-vault set ${key}`),
    ].join('\n'),
  );
}
