// The user's settings of an agent, read before a run's rules are made: they name keys and hosts.
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type * as Jsonc from 'jsonc-parser';
import type * as Toml from 'smol-toml';
import { type Fields, isFields } from '../../../firewall/keeper/overlay.js';
import { decodeText } from '../../files/text.js';
import { attempt, readPlain, statsAt } from '../../files/disk.js';
import type { Preset } from '../schema.js';
import { EDITABLE, Needs } from './needs.js';
import { Reach } from './reach.js';

export interface SetupPlace {
  preset: Preset;
  env: NodeJS.ProcessEnv;
  vaultDir: string;
  /** The project here, and in the sandbox. */
  project: string;
  root: string;
  /** The targets of `--mount`. */
  mounted: string[];
  /** The image is ours, so its programs are known. */
  isBundled: boolean;
}

export interface OwnConfig extends Pick<
  Needs,
  'bound' | 'secrets' | 'hosts' | 'scripts' | 'faults'
> {
  preset: Preset;
  home: string;
  reach: Reach;
  /** The settings as the sandbox is to have them, by their paths under the home folder. Not masked yet. */
  settings: Map<string, { text: string; isJson: boolean }>;
  /** What they say of the agent's key and gateway. */
  variables: Record<string, string>;
}

export type SetupEntry = Exclude<Preset['setup'][number], string>;

const LARGEST = 2 ** 26;
/** The sandbox has its own. */
const OVERRULED =
  /^(?:(?:all|https?|no)_proxy|NODE_EXTRA_CA_CERTS|SSL_CERT_\w+|\w+_CA_BUNDLE|PATH|HOME|TMPDIR)$/i;

const toml = () => createRequire(import.meta.url)('smol-toml') as typeof Toml;

export const entriesOf = ({ setup }: Preset): SetupEntry[] =>
  setup.map((entry) => (typeof entry === 'string' ? { path: entry } : entry));

export function readOwnConfig(place: SetupPlace): OwnConfig {
  const { preset, env, vaultDir, project } = place;
  const home = env.HOME ?? homedir();
  const reach = new Reach(vaultDir, project, preset.login ? [join(home, preset.login)] : []);
  const needs = new Needs(place, home);
  const settings: OwnConfig['settings'] = new Map();
  const variables: OwnConfig['variables'] = {};
  const own = preset.keys.flatMap(({ variable, baseUrl }) => [variable, baseUrl]);
  for (const entry of entriesOf(preset).filter(({ path }) => /\.(?:jsonc?|toml)$/.test(path))) {
    const isJson = !entry.path.endsWith('.toml');
    const real = reach.follow(join(home, entry.path));
    if (!real || !statsAt(real)?.isFile()) continue;
    const text = attempt(() => decodeText(readPlain(real, LARGEST) ?? Buffer.alloc(1))?.text) ?? '';
    const whole = attempt((): unknown => (isJson ? parseJson(text) : toml().parse(text)));
    if (whole === undefined && text.trim())
      needs.faults.push(
        `any server or key in ~/${entry.path}, which is not valid ${isJson ? 'JSON' : 'TOML'}`,
      );
    if (!isFields(whole)) continue;
    const fields = chosenFields(whole, entry, place);
    const mayGrant = !reach.isAgentsToWrite(real);
    if (isFields(fields.env)) {
      const set = Object.entries(fields.env);
      for (const [name, value] of set) {
        if (own.includes(name) && mayGrant) variables[name] = String(value);
        else if (own.includes(name)) needs.faults.push(`${name} in ~/${entry.path} ${EDITABLE}`);
      }
      fields.env = Object.fromEntries(
        set.filter(([name]) => !own.includes(name) && !OVERRULED.test(name)),
      );
    }
    needs.study(fields, { path: entry.path, mayGrant });
    settings.set(entry.path, {
      text: isJson ? JSON.stringify(fields, null, 2) : toml().stringify(fields),
      isJson,
    });
  }
  const { bound, secrets, hosts, scripts, faults } = needs;
  return { preset, home, reach, settings, variables, bound, secrets, hosts, scripts, faults };
}

/** Gemini CLI and opencode take comments and a comma at the end. Few files have those, so the parser loads late. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const { parse } = createRequire(import.meta.url)('jsonc-parser') as typeof Jsonc;
    const errors: Jsonc.ParseError[] = [];
    const value: unknown = parse(text, errors, { allowTrailingComma: true });
    return errors.length === 0 ? value : undefined;
  }
}

function chosenFields(
  whole: Fields,
  { fields, except = [] }: SetupEntry,
  { project, root }: SetupPlace,
): Fields {
  if (!fields)
    return Object.fromEntries(Object.entries(whole).filter(([name]) => !except.includes(name)));
  const chosen: Fields = {};
  for (const steps of fields.map((field) => field.split('/'))) {
    const named = (step: string, path: string) => (step === '{project}' ? path : step);
    const value = steps.reduce<unknown>(
      (at, step) => (isFields(at) ? at[named(step, project)] : undefined),
      whole,
    );
    if (value === undefined) continue;
    const parent = steps
      .slice(0, -1)
      .reduce((at, step) => (at[named(step, root)] ??= {}) as Fields, chosen);
    parent[named(steps.at(-1) ?? '', root)] = value;
  }
  return chosen;
}
