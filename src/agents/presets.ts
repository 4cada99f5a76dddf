import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import bundled from '../../images/presets.json' with { type: 'json' };
import { Failure } from '../errors.js';
import { isFolder } from '../files/paths.js';
import { parseYaml } from '../files/yaml.js';
import { readPolicyFile } from '../services/policy-file.js';
import { type Preset, writtenPreset } from './schema.js';

const BUNDLED = new Map<string, Omit<Preset, 'name'>>(Object.entries(bundled));
const FOLDER = 'presets';
const NAME = /^[a-z][a-z\d_-]{0,63}$/;

export const DEFAULT_AGENT = 'claude';

/** Ours, and those that the user has in the vault folder. */
export function agentNames(vaultDir: string): string[] {
  const folder = join(vaultDir, FOLDER);
  const own = (isFolder(folder) ? readdirSync(folder) : []).flatMap(
    (file) => /^(.+)\.yaml$/.exec(file)?.[1] ?? [],
  );
  return [...new Set([...BUNDLED.keys(), ...own.filter((name) => NAME.test(name))])];
}

/** A file of the user's replaces the fields that it has, in a bundled preset of the same name. */
export function findPreset(name: string, vaultDir: string): Preset | undefined {
  const [base, file] = [BUNDLED.get(name), `${FOLDER}/${name}.yaml`];
  if (!NAME.test(name) || !existsSync(join(vaultDir, file))) return base && { name, ...base };
  const { data, faultAt } = parseYaml(
    readPolicyFile(vaultDir, file),
    writtenPreset,
    (line, field, what) =>
      new Failure(
        'PRESET_INVALID',
        `${join(vaultDir, file)}, line ${line}: ${field} ${what}`,
        'Mend that line. docs/agents.md describes a preset.',
      ),
  );
  const blank = { keys: [], loginHosts: [], stateDir: `.${name}`, env: {}, files: [], setup: [] };
  const preset = { name, ...blank, ...base, ...data };
  if (preset.package === undefined) throw faultAt(['package'], 'is missing');
  return preset as Preset;
}

export function presetNamed(name: string, vaultDir: string): Preset {
  const preset = findPreset(name, vaultDir);
  if (preset) return preset;
  throw new Failure(
    'USAGE',
    `Expected --agent to be one of: ${agentNames(vaultDir).join(', ')}`,
    `For another agent, describe it in ${join(vaultDir, FOLDER)}/NAME.yaml, as docs/agents.md shows.`,
  );
}
