import type { WrittenService } from '../../services/schema.js';
import { addServices, readServices } from '../../services/services.js';
import { noteMissingSecrets, noteShadowing } from './notes.js';

/** Adds services, and tells the person of each one. With `alone`, no other stays. */
export async function saveServices(
  dir: string,
  added: WrittenService[],
  alone = false,
): Promise<void> {
  const replaced = await addServices(dir, added, alone);
  for (const { name, host, methods, rate, budget, enabled } of added) {
    const terms = [
      host,
      methods?.join(' ') ?? 'all methods',
      rate && `rate ${rate}`,
      budget && `budget ${budget}`,
      enabled === false && 'disabled',
    ].filter(Boolean);
    process.stdout.write(
      `✓ ${replaced.includes(name) ? 'Replaced' : 'Added'} service "${name}" (${terms.join(', ')})\n`,
    );
  }
  const all = readServices(dir);
  const stored = all.filter(({ name }) => added.some((one) => one.name === name));
  noteMissingSecrets(dir, stored);
  noteShadowing(all, stored);
}
