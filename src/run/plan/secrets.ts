import type { HostPattern } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import { parseHost } from '../../services/allowed.js';
import { isKey, isSurelyName, keyForVariable } from '../../vault/keys.js';
import { envPlaceholder, filePlaceholder } from '../../vault/placeholders.js';
import { gatewayIn } from '../../agents/gateway.js';
import type { Preset, PresetKey } from '../../agents/schema.js';

/** A `--secret`, or an agent's model key. */
export interface BoundSecret {
  variable: string;
  key: string;
  hosts: HostPattern[];
}

export interface RunSecrets {
  bound: BoundSecret[];
  /** The values that this run holds in memory, by key. They go before the vault's. */
  held: Map<string, string>;
}

interface Sources {
  env: NodeJS.ProcessEnv;
  /** From `--secrets-from`, by key. */
  files: Map<string, string>;
  vault: ReadonlyMap<string, string>;
  sandboxed: boolean;
}

export function gatherSecrets(
  flags: string[],
  preset: Preset | undefined,
  sources: Sources,
): RunSecrets {
  const asked = flags.map(parseSecret);
  const bound = [...asked, ...(preset ? modelKeys(preset, asked, sources) : [])];
  const fromEnv = new Map<string, string>();
  for (const { variable, key } of bound) {
    const value = valueIn(sources.env, variable);
    if (value === undefined) continue;
    if ((fromEnv.get(key) ?? value) !== value) {
      throw new Failure(
        'USAGE',
        `Two --secret variables share the key "${key}" but not their value`,
        `Rename ${variable}.`,
      );
    }
    fromEnv.set(key, value);
  }
  const held = new Map([...sources.files, ...fromEnv]);
  const missing = bound.find(({ key }) => !held.has(key) && !sources.vault.has(key));
  if (missing) {
    const { variable, key } = missing;
    // The shell has already put a value here if the flag was written `--secret $NAME@HOST`.
    if (variable !== variable.toUpperCase() && /\d/.test(variable)) throw malformed();
    if (!isSurelyName(variable, sources.env)) {
      throw new Failure(
        'SECRET_MISSING',
        `--secret number ${bound.indexOf(missing) + 1} has no value: its variable is not set, and its key is not in the vault`,
        'Give the name with no "$". Set that variable, or add its key with: agent-vault set KEY',
      );
    }
    throw new Failure(
      'SECRET_MISSING',
      `--secret ${variable} has no value: the variable is not set, and "${key}" is not in the vault${sources.files.size > 0 ? ' or the --secrets-from files' : ''}`,
      `Set ${variable}, or add it with: agent-vault set ${key}`,
    );
  }
  return { bound, held };
}

function parseSecret(text: string): BoundSecret {
  const [, variable = '', hosts = ''] = /^([A-Za-z_]\w*)@(.+)$/.exec(text) ?? [];
  const key = keyForVariable(variable);
  if (!isKey(key)) throw malformed();
  return {
    variable,
    key,
    hosts: hosts.split(',').map((host) => parseHost(host, 'A HOST of --secret')),
  };
}

function malformed(): Failure {
  return new Failure(
    'USAGE',
    "--secret takes NAME@HOST, where NAME is a variable's name, not its value or its key",
    'For the variable API_KEY or the key api-key, write: --secret API_KEY@api.example.com',
  );
}

/** Every model key in the environment, or else the first that is stored. `--secret` overrules it. */
function modelKeys(
  { keys }: Preset,
  asked: BoundSecret[],
  { env, files, vault, sandboxed }: Sources,
): BoundSecret[] {
  const all = keys.map((key) => bindModelKey(key, env, sandboxed));
  const isAsked = ({ key }: BoundSecret) => asked.some((secret) => secret.key === key);
  const set = all.filter(({ variable }) => valueIn(env, variable) !== undefined);
  if (set.length > 0 || all.some(isAsked)) return set.filter((secret) => !isAsked(secret));
  return all.filter(({ key }) => files.has(key) || vault.has(key)).slice(0, 1);
}

/** A gateway's key is no use at the provider, and must not go there. */
export function bindModelKey(
  { variable, hosts, baseUrl }: PresetKey,
  env: NodeJS.ProcessEnv,
  sandboxed: boolean,
): BoundSecret {
  const usual = parseSecret(`${variable}@${hosts.join()}`);
  const gateway = gatewayIn(env, baseUrl, sandboxed);
  return gateway ? { ...usual, hosts: [gateway.pattern] } : usual;
}

/** A variable that holds its own placeholder, as after `source` of a mask, has no value. */
function valueIn(env: NodeJS.ProcessEnv, variable: string): string | undefined {
  const key = keyForVariable(variable);
  // `$(cat file)` keeps the CR of a file that was saved on Windows.
  const value = env[variable]?.replace(/[\r\n]+$/, '');
  return value && value !== envPlaceholder(key) && value !== filePlaceholder(key)
    ? value
    : undefined;
}
