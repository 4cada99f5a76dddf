import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_AGENT, presetNamed } from '../agents/presets.js';
import { ensureImage, workshopHere } from '../image/ensure.js';
import { agentRecipe, gateRecipe } from '../image/recipes.js';
import { connectEngine } from '../sandbox/engine/engine.js';
import { engineFailure } from '../sandbox/engine/failures.js';
import { readAllowed } from '../services/allowed.js';
import { curesOf } from '../services/credentials.js';
import { readServices } from '../services/services.js';
import { vaultDir } from '../vault/folder.js';
import { findKey, RECORD_FILE } from '../vault/key/place.js';
import { KEY_FILE, openVault, readKeys, STORE_FILE } from '../vault/store.js';
import { type Check, failed } from './check.js';
import { proveDatabase } from './database.js';
import { describeEngine } from './engine.js';
import { proveSeal } from './seal.js';
import { proveSsh } from './ssh.js';

/** Checks the set-up, and then the seal. `progress` gets the output of any image build. */
export async function doctor(
  env: NodeJS.ProcessEnv,
  cwd: string,
  progress: (text: string) => void,
): Promise<Check[]> {
  const checks = [checkVault(vaultDir(env)), checkServices(vaultDir(env))];
  let step = 'engine';
  try {
    const engine = await connectEngine(env);
    checks.push(...describeEngine(engine, env));
    step = 'images';
    const shop = workshopHere(engine, env, progress);
    const image = await ensureImage(agentRecipe(presetNamed(DEFAULT_AGENT, shop.vaultDir)), shop);
    const gate = await ensureImage(gateRecipe(), shop);
    checks.push({ name: step, result: 'ok', detail: `${image}, ${gate}` });
    step = 'sandbox';
    checks.push(...(await proveSeal(engine, image, env, false, cwd)));
    checks.push(...(await proveSsh(env)), ...(await proveDatabase(env, cwd)));
  } catch (error) {
    checks.push(failed(step, engineFailure(error)), {
      name: 'seal',
      result: 'not checked',
      detail: 'it needs a sandbox',
    });
  }
  return checks;
}

const KEY_NOTES = {
  file: '',
  keychain: '. Its key is in the keychain',
  phrase: '. Its key is under a phrase',
};

function checkVault(dir: string): Check {
  const name = 'vault';
  try {
    const { values, commands } = openVault(dir);
    const size = values.size + commands.size;
    if (!statSync(dir, { throwIfNoEntry: false }))
      return { name, result: 'ok', detail: `none yet at ${dir}` };
    const exposed = [dir, join(dir, KEY_FILE), join(dir, STORE_FILE)].filter(
      (path) => ((statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & 0o077) !== 0,
    );
    const place = findKey(dir)?.place ?? 'file';
    if (exposed.length === 0 && place === 'file' && existsSync(join(dir, RECORD_FILE)))
      return {
        name,
        result: 'warning',
        detail: `a move of its key was cut short, and the key is in ${KEY_FILE}. Run it again: agent-vault key move --to PLACE`,
      };
    return exposed.length > 0
      ? {
          name,
          result: 'failed',
          detail: `open to other users. Run: chmod go= ${exposed.join(' ')}`,
        }
      : {
          name,
          result: 'ok',
          detail: `${dir} is private, and holds ${size} secret${size === 1 ? '' : 's'}${KEY_NOTES[place]}`,
        };
  } catch (error) {
    return failed(name, error);
  }
}

function checkServices(dir: string): Check {
  const name = 'services';
  try {
    const services = readServices(dir).filter(({ enabled }) => enabled);
    const allowed = readAllowed(dir);
    const vault = readKeys(dir);
    const cures = new Map(services.flatMap(curesOf).filter(([key]) => !vault.has(key)));
    const missing = [...cures.keys()];
    const isPlain = missing.every((key) => cures.get(key) === `agent-vault set ${key}`);
    const cure = isPlain ? 'agent-vault set KEY' : [...cures.values()].join('; ');
    return missing.length > 0
      ? {
          name,
          result: 'warning',
          detail: `not in the vault: ${missing.join(', ')}. Add each with: ${cure}`,
          impersonal: `not in the vault: ${missing.length} of their keys`,
        }
      : {
          name,
          result: 'ok',
          detail: `${services.length} enabled, and ${allowed.length} allowed host${allowed.length === 1 ? '' : 's'}`,
        };
  } catch (error) {
    return failed(name, error);
  }
}
