import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../errors.js';
import { removeDrafts, writeAtomic } from '../files/atomic.js';
import { decrypt, encrypt } from './cipher.js';
import { type Trace, withTraces } from './commands/traces.js';
import { COMMANDS_VERSION, commandsIn, type Document, parseDocument } from './document.js';
import { damaged, readIfThere, textOrNothing } from './files.js';
import { withVaultLock } from './folder.js';
import { findKey, KEY_FILE, openKey } from './key/place.js';
import { checkKey } from './keys.js';

export const STORE_FILE = 'vault.json';
export { KEY_FILE };

export interface About {
  desc?: string | undefined;
  createdAt?: string | undefined;
}

export interface Secret extends About {
  value: string;
}

/** How to get a value that is kept elsewhere. */
export interface Source {
  command: string;
  ttlSeconds?: number | undefined;
}

export interface StoredCommand extends Source, About {
  traces: Trace[];
  /** `write` has put its value in a file. */
  written: boolean;
}

export interface VaultEditor {
  has(key: string): boolean;
  /** With no `desc`, an existing one stays. It takes the place of a command. */
  set(key: string, value: string, desc?: string): void;
  /** The same for a command, which takes the place of a value. */
  setCommand(key: string, source: Source, desc?: string): void;
  /** Notes what a command gave, so that it can be found in a text. */
  trace(key: string, traces: Trace[], written: boolean): void;
  remove(key: string): void;
}

export interface Vault {
  /** The stored values, by key. */
  values: Map<string, string>;
  commands: Map<string, StoredCommand>;
}

/** The stored secrets by key, in the store's order. No vault has none; a damaged one is an error. */
export function readVault(dir: string): Map<string, Secret> {
  return unseal(dir, load(dir)).secrets;
}

/** It runs no command. */
export function openVault(dir: string): Vault {
  const { secrets, commands } = unseal(dir, load(dir));
  return { values: new Map([...secrets].map(([key, { value }]) => [key, value])), commands };
}

/** The stored values alone, by key. */
export function readValues(dir: string): Map<string, string> {
  return openVault(dir).values;
}

/** Every key, a command's too. It asks for no phrase and opens no keychain. */
export function readKeys(dir: string): Map<string, About> {
  const loaded = load(dir);
  const { document, key } = loaded;
  // With the key at hand, damage shows at once.
  if (key?.place === 'file') unseal(dir, loaded);
  const entries = [...Object.entries(document.secrets), ...commandsIn(document)];
  return new Map(entries.map(([name, entry]) => [name, about(entry)]));
}

/** A key file with no store is what a first write leaves when it is killed, and not yet a vault. */
export function vaultExists(dir: string): boolean {
  return existsSync(join(dir, STORE_FILE));
}

export function findEntry(dir: string, key: string): Secret | StoredCommand | undefined {
  const { secrets, commands } = unseal(dir, load(dir));
  return secrets.get(key) ?? commands.get(key);
}

/** Takes any key that the store holds, since older tools wrote some that `set` would refuse. */
export function readEntry(dir: string, key: string): Secret | StoredCommand {
  const entry = findEntry(dir, key);
  if (entry) return entry;
  throw new Failure(
    'SECRET_NOT_FOUND',
    `Secret "${checkKey(key)}" not found`,
    'See the keys with: agent-vault list',
  );
}

/** Makes all of the edits or none, creating the vault if there is none. */
export async function updateVault<T>(dir: string, edit: (vault: VaultEditor) => T): Promise<T> {
  // A person may take longer over a phrase than a lock lasts.
  const early = existsSync(join(dir, KEY_FILE)) ? undefined : findKey(dir);
  if (early) openKey(dir, early);
  return withVaultLock(dir, async (checkLock) => {
    const loaded = load(dir);
    const { masterKey: storedKey, commands } = unseal(dir, loaded);
    const masterKey = storedKey ?? randomBytes(32);
    const result = edit(editorOf(loaded.document, commands, masterKey));
    const text = JSON.stringify(loaded.document, null, 2);
    checkLock();
    // A killed writer's draft may hold a secret that is being removed.
    removeDrafts(dir);
    // The key goes first: a key with no store is an empty vault, a store with no key is lost.
    if (!storedKey) await writeAtomic(join(dir, KEY_FILE), masterKey.toString('hex'), 0o600);
    await writeAtomic(join(dir, STORE_FILE), text, 0o600);
    return result;
  });
}

function editorOf(document: Document, before: Vault['commands'], masterKey: Buffer): VaultEditor {
  const { secrets } = document;
  const own = <T>(record: Record<string, T> | undefined, key: string) =>
    record && Object.hasOwn(record, key) ? record[key] : undefined;
  const commandAt = (key: string) => own(document.commands?.keys, key);
  const stamp = (key: string, desc: string | undefined) => ({
    desc: desc ?? (own(secrets, key) ?? commandAt(key))?.desc,
    createdAt: new Date().toISOString(),
  });
  const removeCommand = (key: string) => {
    if (!document.commands) return;
    Reflect.deleteProperty(document.commands.keys, key);
    if (Object.keys(document.commands.keys).length === 0) delete document.commands;
  };
  return {
    has: (key) => (own(secrets, key) ?? commandAt(key)) !== undefined,
    set(key, value, desc) {
      const sealed = encrypt(value, masterKey);
      secrets[checkKey(key)] = { ...own(secrets, key), value: sealed, ...stamp(key, desc) };
      removeCommand(key);
    },
    setCommand(key, { command, ttlSeconds }, desc) {
      const sealed = encrypt(command, masterKey);
      const entry = { ...commandAt(key), command: sealed, ttlSeconds, ...stamp(key, desc) };
      (document.commands ??= { version: COMMANDS_VERSION, keys: {} }).keys[checkKey(key)] = entry;
      Reflect.deleteProperty(secrets, key);
    },
    trace(key, traces, written) {
      const entry = commandAt(key);
      if (!entry) return;
      const all = withTraces(before.get(key)?.traces ?? [], traces);
      entry.traces = encrypt(JSON.stringify(all), masterKey);
      if (written) entry.written = true;
    },
    remove(key) {
      Reflect.deleteProperty(secrets, key);
      removeCommand(key);
    },
  };
}

function load(dir: string) {
  // Read in the reverse of the order of writing, so that a first write is never seen half done.
  const text = readIfThere(join(dir, STORE_FILE));
  const key = findKey(dir);
  const empty: Document = { secrets: {} };
  if (text === undefined) return { document: empty, key };
  if (key) return { document: parseDocument(join(dir, STORE_FILE), text), key };
  throw new Failure(
    'VAULT_KEY_MISSING',
    `The vault's key file is missing: ${join(dir, KEY_FILE)}`,
    `Restore it from a backup. To start again with no secrets, move ${dir} away.`,
  );
}

function unseal(dir: string, { document, key }: ReturnType<typeof load>) {
  const masterKey = key && openKey(dir, key);
  const open = (name: string, sealed: string) => {
    const text = masterKey && decrypt(sealed, masterKey);
    if (text !== undefined) return text;
    const opener = key?.place === 'file' ? KEY_FILE : "the vault's key";
    throw damaged(join(dir, STORE_FILE), `${JSON.stringify(name)} does not open with ${opener}`);
  };
  const secrets = new Map<string, Secret>();
  for (const [name, entry] of Object.entries(document.secrets))
    secrets.set(name, { value: open(name, entry.value), ...about(entry) });
  const commands = new Map<string, StoredCommand>();
  for (const [name, entry] of commandsIn(document)) {
    commands.set(name, {
      command: open(name, entry.command),
      ttlSeconds: entry.ttlSeconds,
      traces: entry.traces ? (JSON.parse(open(name, entry.traces)) as Trace[]) : [],
      written: entry.written === true,
      ...about(entry),
    });
  }
  return { masterKey, secrets, commands };
}

function about({ desc, createdAt }: { desc?: unknown; createdAt?: unknown }): About {
  return { desc: textOrNothing(desc), createdAt: textOrNothing(createdAt) };
}
