// A placeholder's name is what stands inside `<agent-vault:…>`:
//   KEY                        the value
//   KEY:url, :json, :base64    the value in that encoding
//   KEY:sha256:XXXXXXXX        some other text that gives the value away
//   UNVAULTED:sha256:XXXXXXXX  a secret that is not in the vault
import {
  envPlaceholder,
  filePlaceholder,
  fingerprinted,
  KEY_PATTERN,
  SHAPED_PATTERN,
  UNVAULTED,
} from '../../../core.js';

/** `file` is `<agent-vault:key:url>`, and `env` is `__agent-vault.key.url__`. */
export type Spelling = 'file' | 'env';

export const ENCODINGS = new Map<string, (value: string) => string>([
  ['url', encodeURIComponent],
  ['json', (value) => JSON.stringify(value).slice(1, -1)],
  ['base64', (value) => Buffer.from(value).toString('base64')],
]);

function namePattern(colon: string): string {
  const fingerprint = `${colon}sha256${colon}[0-9a-f]{8}`;
  const encoding = `${colon}(?:${[...ENCODINGS.keys()].join('|')})`;
  return `(?:${UNVAULTED}${fingerprint}|${KEY_PATTERN}(?:${fingerprint}|${encoding})?)`;
}

export const PLACEHOLDER = new RegExp(
  `<agent-vault:${namePattern(':')}>|__agent-vault\\.${namePattern('\\.')}__|${SHAPED_PATTERN}`,
  'g',
);

export function spell(name: string, spelling: Spelling): string {
  return spelling === 'file' ? filePlaceholder(name) : envPlaceholder(name.replaceAll(':', '.'));
}

const SHAPED_START = '__agent_vault_';

/** Such a placeholder stands for its value together with the lead before it. */
export const isShaped = (placeholder: string): boolean => placeholder.startsWith(SHAPED_START);

export function nameOf(placeholder: string): string {
  if (isShaped(placeholder)) return placeholder.slice(SHAPED_START.length, -2).replaceAll('_', '-');
  return placeholder.startsWith('<')
    ? placeholder.slice('<agent-vault:'.length, -1)
    : placeholder.slice('__agent-vault.'.length, -2).replaceAll('.', ':');
}

/** The plainest name for a text that gives a vaulted value away. */
export function nameForVaulted(key: string, value: string, hidden: string): string {
  if (hidden === value) return key;
  for (const [encoding, encode] of ENCODINGS) {
    if (encode(value) === hidden) return `${key}:${encoding}`;
  }
  return fingerprinted(key, hidden);
}

/** The key that the vault must hold to restore a name, or nothing for a fingerprinted one. */
export function keyNeededBy(name: string): string | undefined {
  return name.includes(':sha256:') ? undefined : name.split(':')[0];
}

export function restoreFromVault(
  name: string,
  secrets: ReadonlyMap<string, string>,
): string | undefined {
  const [key = '', encoding] = name.split(':');
  const value = secrets.get(key);
  return value === undefined || encoding === undefined ? value : ENCODINGS.get(encoding)?.(value);
}
