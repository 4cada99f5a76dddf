// A preset as it is written, in images/presets.json or in the vault folder. docs/agents.md describes it.
import * as v from 'valibot';
import { parsePattern } from '../../proxy/hosts.js';
import { fields, firstVersion, list, matching, text } from '../files/yaml.js';
import { starts } from '../services/schema.js';

const variable = matching(/^[A-Za-z][A-Za-z\d_]*$/, "must be a variable's name");
const isHost = (value: string) => {
  const pattern = parsePattern(value);
  return pattern !== undefined && pattern.path === undefined;
};
const hosts = list(v.pipe(text, v.check(isHost, 'must be a host, as in api.example.com')));
const path = v.pipe(
  text,
  v.check(
    (value) => value.split('/').every((name, n) => !/^\.\.?$|^~/.test(name) && (name || n === 0)),
    'must be a plain path. One under the home folder has no ~/, as in .config/tool',
  ),
  v.nonEmpty('must be a path'),
);
const inHome = v.pipe(path, v.regex(/^[^/]/, 'must be under the home folder, as in .config/tool'));

export const presetFields = {
  /** From npm, for the bundled image. */
  package: matching(/^(?:@[\w.-]+\/)?\w[\w.-]*(?:@[\w.^~-]+)?$/, 'must be NAME@VERSION, from npm'),
  /** The variables that may hold its model key. */
  keys: list(
    fields({
      variable,
      hosts: v.pipe(hosts, v.nonEmpty('needs a host')),
      /** The variable that names a gateway, which then gets the key in the hosts' place. */
      baseUrl: v.optional(variable),
      /** For an agent that does not read that variable: its arguments, with `{url}` for the gateway's. */
      gatewayArgs: v.optional(list(text)),
      /** How such a key starts, which tells it from the others when it is pasted. */
      prefix: v.optional(text),
      /** For an agent that checks its key's shape: the placeholder starts with the same one of these. */
      startsWith: v.optional(starts),
    }),
  ),
  loginHosts: hosts,
  stateDir: inHome,
  /** The arguments with which it goes on with its last conversation. They are only shown. */
  resume: v.optional(text),
  /** The file that holds a login. */
  login: v.optional(inHome),
  /** For the sandbox, as are the files. */
  env: v.record(variable, text, 'must map names to text'),
  /** Put before the user's own, in the sandbox. */
  args: v.optional(list(text)),
  /** One that `needs` a variable is left out without it. `{project}` stands for the project's path. */
  files: list(fields({ path, content: v.unknown(), needs: v.optional(variable) })),
  /** A file that the agent reads as instructions in every project. */
  instructions: v.optional(path),
  /** The user's own files and folders that come along. Of a JSON or TOML file, `fields` picks some. `except` leaves out fields, or a folder's entries. */
  setup: list(
    v.lazy((one) =>
      typeof one === 'object'
        ? fields({ path: inHome, fields: v.optional(list(text)), except: v.optional(list(text)) })
        : inHome,
    ),
  ),
  /** Where macOS keeps the login that Linux keeps in a file. */
  keychain: v.optional(fields({ service: text, file: inHome })),
};

export const writtenPreset = v.partial(fields({ version: firstVersion, ...presetFields }));

/** What one coding agent needs. */
export type Preset = v.InferOutput<ReturnType<typeof fields<typeof presetFields>>> & {
  name: string;
};

export type PresetKey = Preset['keys'][number];
