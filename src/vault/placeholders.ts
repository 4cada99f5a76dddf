import { createHash } from 'node:crypto';

/** The spelling that `read` shows. */
export function filePlaceholder(key: string): string {
  return `<agent-vault:${key}>`;
}

/** The spelling that survives shells, URLs and Basic auth, for environments and masks. */
export function envPlaceholder(key: string): string {
  return `__agent-vault.${key}__`;
}

/** For clients that check a key's shape. It has letters, digits and _ alone, after the key's own `lead`. */
export function shapedPlaceholder(key: string, lead = ''): string {
  return `${lead}__agent_vault_${key.replaceAll('-', '_')}__`;
}

export const LONGEST_LEAD = 17;

/** That spelling after its lead, as the source of a regular expression. */
export const SHAPED_PATTERN = '__agent_vault(?:_[a-z0-9]+)+__';

/** A shorter value turns up by chance inside other text, so only a whole one gets a placeholder. */
export const SHORTEST_INSIDE = 8;

/** Text that is most likely a placeholder, in any spelling. */
export const ANY_PLACEHOLDER = /__agent(?:-vault\.|_vault_)[\w.-]+__|<agent-vault:[\w:.-]+>/;

export const UNVAULTED = 'UNVAULTED';

/** A name that only the text it was made from can restore. */
export function fingerprinted(key: string, hidden: string): string {
  return `${key}:sha256:${createHash('sha256').update(hidden).digest('hex').slice(0, 8)}`;
}

/** What a mask has for a secret that no run knows by a key. */
export const unvaultedPlaceholder = (value: string): string =>
  envPlaceholder(fingerprinted(UNVAULTED, value).replaceAll(':', '.'));
