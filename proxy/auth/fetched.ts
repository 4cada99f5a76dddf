// The step before a request or a login, for secrets that are fetched when they are first needed, and expire.
import type { Grant } from '../policy/decide.js';
import { Refusal } from '../refusal.js';
import type { Endpoint, Policy } from '../types.js';

/** The keys whose values a request may be given. */
export const keysIn = ({ service, bindings }: Grant): string[] => [
  ...(service?.headerKeys ?? []),
  ...[...(service?.substitutions ?? []), ...bindings].map(({ key }) => key),
];

/** Gives a promise if there is something to wait for, after which the policy may be a new one. */
export function fetchSecrets(
  { fetcher }: Policy,
  keys: () => string[],
  target: Endpoint,
): Promise<void> | undefined {
  const due = fetcher && keys().filter((key) => fetcher.isDue(key));
  if (!fetcher || !due?.length) return undefined;
  return (async () => {
    // In turn, so that one unlocking of the password manager serves them all.
    for (const key of new Set(due)) {
      await fetcher.fetch(key).catch(() => {
        const message = `The user's command for the secret "${key}" failed. They may need to unlock their password manager.`;
        throw new Refusal('secret_unavailable', message, target, key);
      });
    }
  })();
}
