// Where the vault's key is. A key file counts first; without one, a record says where it went.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Failure } from '../../errors.js';
import { damaged, isRecord, parseJson, readIfThere, tooNew } from '../files.js';
import { fromKeychain } from './keychain.js';
import { fromEnvelope } from './phrase.js';

export const KEY_FILE = 'vault.key';
export const RECORD_FILE = 'vault.key.json';
export const ENVELOPE_FILE = 'vault.key.envelope';
export const RECORD_VERSION = 1;

export const PLACES = ['keychain', 'phrase', 'file'] as const;
export type Place = (typeof PLACES)[number];

/** `check` tells the right key from another's. */
export type KeyRecord = { check: string } & (
  { place: 'keychain'; account: string } | { place: 'phrase' }
);
export type FoundKey = KeyRecord | { place: 'file'; key: Buffer };

const HEX_KEY = /^[0-9a-f]{64}$/i;

/** A process asks once, and a run goes on when the key is moved under it. */
const opened: Buffer[] = [];

export function checkOf(key: Buffer): string {
  return createHash('sha256')
    .update('agent-vault key check')
    .update(key)
    .digest('hex')
    .slice(0, 32);
}

export function findKey(dir: string): FoundKey | undefined {
  // A move writes the new place before it clears the old, so one of three looks finds the key.
  return readKeyFile(dir) ?? readKeyRecord(dir) ?? readKeyFile(dir);
}

/** It may wait for the keychain, or for a person to type the phrase. */
export function openKey(dir: string, found: FoundKey): Buffer {
  const key =
    found.place === 'file'
      ? found.key
      : (opened.find((one) => checkOf(one) === found.check) ?? fetchKey(dir, found));
  if (!opened.some((one) => one.equals(key))) opened.push(key);
  return key;
}

export function fetchKey(dir: string, record: KeyRecord): Buffer {
  const envelope = join(dir, ENVELOPE_FILE);
  const inKeychain = record.place === 'keychain';
  const text = (inKeychain ? fromKeychain(record.account) : fromEnvelope(envelope)).trim();
  const key = Buffer.from(text, 'hex');
  if (HEX_KEY.test(text) && checkOf(key) === record.check) return key;
  throw new Failure(
    'VAULT_DAMAGED',
    `What ${inKeychain ? 'the keychain' : envelope} holds is not this vault's key`,
    'Restore it from a backup. Nothing was changed.',
  );
}

function readKeyFile(dir: string): FoundKey | undefined {
  const text = readIfThere(join(dir, KEY_FILE))?.trim();
  if (text === undefined) return undefined;
  if (!HEX_KEY.test(text)) throw damaged(join(dir, KEY_FILE), 'it is not 64 hex digits');
  return { place: 'file', key: Buffer.from(text, 'hex') };
}

export function readKeyRecord(dir: string): KeyRecord | undefined {
  const path = join(dir, RECORD_FILE);
  const text = readIfThere(path);
  if (text === undefined) return undefined;
  const record = parseJson(path, text);
  const { version, place, check, account } = isRecord(record) ? record : {};
  if (Number(version) > RECORD_VERSION) throw tooNew(path);
  if (version === RECORD_VERSION && typeof check === 'string') {
    if (place === 'phrase') return { place, check };
    if (place === 'keychain' && typeof account === 'string' && /^[0-9a-f]{32}$/.test(account))
      return { place, check, account };
  }
  throw damaged(path, "it does not say where the vault's key is");
}
