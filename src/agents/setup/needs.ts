// What an agent's settings need in order to work inside: hosts, keys and programs. The agents spell
// their MCP servers and hooks much alike.
import { basename, relative } from 'node:path';
import { type Fields, isFields } from '../../../firewall/keeper/overlay.js';
import { isLoopback, parsePattern } from '../../../proxy/hosts.js';
import { isWithin } from '../../files/paths.js';
import type { BoundSecret } from '../../project/bindings.js';
import { isKey, keyForVariable, variableForKey } from '../../vault/keys.js';
import { envPlaceholder, SHORTEST_INSIDE } from '../../vault/placeholders.js';
import type { SetupPlace } from './config.js';

const SERVER_LISTS = ['mcpServers', 'mcp_servers', 'mcp'];
const IN_IMAGE = /^(?:node|npm|npx|python3?|pip3?|(?:ba)?sh|env|git|gh|curl|rg|jq|make)$/;
/** Often named in a set-up, and not in the image. Any other bare name may be a shell's own. */
const NOT_IN_IMAGE =
  /^(?:uvx?|pipx|docker|podman|bunx?|deno|pnpm|yarn|go|cargo|ruby|java|dotnet|zsh|op|osascript|afplay|say|open|terminal-notifier|notify-send|paplay)$/;
const SCRIPT = /\.(?:(?:ba|z)?sh|[cm]?[jt]s|py)$/;
const SECRET_NAME = /key|token|secret|auth|pass/i;
/** `${NAME}`, `$NAME` or `{env:NAME}`. */
const REFERENCE = /\$\{(\w+)(?::-[^}]*)?\}|\$([A-Z_]\w*)|\{env:(\w+)\}/;

const stringsOf = (value: unknown): string[] =>
  [value].flat().filter((one) => typeof one === 'string');

export const EDITABLE = 'counts for nothing, since an agent can edit that file';

interface Source {
  path: string;
  /** No agent can write it, so it may admit a host and bind a key. */
  mayGrant: boolean;
}

export class Needs {
  readonly bound: BoundSecret[] = [];
  /** The values that were taken out of the settings, by key. */
  readonly secrets = new Map<string, string>();
  readonly hosts: string[] = [];
  /** Those under the agent's own folder that a setting runs, by their paths under the home folder. */
  readonly scripts: string[] = [];
  /** What cannot work inside, each as a clause. */
  readonly faults: string[] = [];

  constructor(
    private readonly place: SetupPlace,
    private readonly home: string,
  ) {}

  /** Puts placeholders and the image's own programs in the settings. */
  study(fields: Fields, file: Source, field = ''): void {
    for (const [name, value] of Object.entries(fields)) {
      if (SERVER_LISTS.includes(name) && isFields(value)) {
        for (const [id, server] of Object.entries(value))
          if (isFields(server)) this.#server(id, server, file);
      } else if (name === 'command' && typeof value === 'string') {
        const lacking = this.#lacking(value.match(/[^\s'";|&()<>]+/g) ?? []);
        if (lacking) this.faults.push(`${field || name} in ~/${file.path} needs ${lacking}`);
      } else
        for (const inner of [value].flat())
          if (isFields(inner)) this.study(inner, file, field || name);
    }
  }

  #server(id: string, server: Fields, file: Source): void {
    if (server.enabled === false || server.disabled === true) return;
    const [url] = stringsOf(server.url ?? server.httpUrl);
    const fault = url === undefined ? this.#local(id, server) : this.#remote(id, server, url, file);
    if (fault) this.faults.push(`the MCP server ${id} ${fault}`);
  }

  #remote(id: string, server: Fields, url: string, file: Source): string | undefined {
    const origin = URL.canParse(url) ? new URL(url).origin : '';
    const pattern = parsePattern(origin.replace(/^https:\/\//, ''));
    if (!pattern) return 'has no plain URL';
    if (isLoopback(pattern.host)) return 'is on your own machine';
    const named = stringsOf(server.bearer_token_env_var);
    for (const headers of [server.headers, server.http_headers].filter(isFields)) {
      for (const [name, value] of Object.entries(headers)) {
        if (typeof value !== 'string' || !SECRET_NAME.test(name)) continue;
        const [, scheme = '', token = ''] = /^(\w+ +)?(.*)$/s.exec(value) ?? [];
        const variable = referenceIn(token);
        const key = variable ? undefined : this.#hold(`${id}-${name}`, token);
        if (key) headers[name] = scheme + envPlaceholder(key);
        named.push(...(variable ? [variable] : key ? [variableForKey(key)] : []));
      }
    }
    if (!file.mayGrant)
      return `in ~/${file.path} ${EDITABLE}, so allow ${pattern.host} or bind its key yourself`;
    this.hosts.push(origin);
    // As on the host, a variable that is not set gives nothing, whatever the vault has under its name.
    const isSet = (one: string) => this.secrets.has(keyForVariable(one)) || this.place.env[one];
    for (const variable of named.filter((one) => isKey(keyForVariable(one)) && isSet(one)))
      this.bound.push({ variable, key: keyForVariable(variable), hosts: [pattern] });
    return undefined;
  }

  #local(id: string, server: Fields): string | undefined {
    const [program = '', ...args] = [...stringsOf(server.command), ...stringsOf(server.args)];
    // The host's own Node is often named by its whole path.
    const usable = IN_IMAGE.test(basename(program)) ? basename(program) : program;
    if (typeof server.command === 'string') server.command = usable;
    else if (Array.isArray(server.command)) server.command[0] = usable;
    const unset: string[] = [];
    for (const env of [server.env, server.environment].filter(isFields)) {
      for (const [name, value] of Object.entries(env)) {
        if (typeof value !== 'string' || !SECRET_NAME.test(name) || /^[~/]/.test(value)) continue;
        const variable = referenceIn(value);
        const secret = variable ? this.place.env[variable] : value;
        const key = secret && this.#hold(`${id}-${name}`, secret);
        if (key) env[name] = envPlaceholder(key);
        else if (variable && secret === undefined) unset.push(`the variable ${variable}`);
      }
    }
    const isUnknown = this.place.isBundled && !IN_IMAGE.test(usable) && !/[/$]/.test(usable);
    const lacking = isUnknown ? usable : (this.#lacking([usable, ...args]) ?? unset[0]);
    return lacking && `needs ${lacking}`;
  }

  /** Gives its key, unless it is too short to be hidden. */
  #hold(name: string, value: string): string | undefined {
    if (value.length < SHORTEST_INSIDE) return undefined;
    const key = keyForVariable(`mcp-${name}`).replace(/-+/g, '-');
    let free = key;
    for (let n = 2; (this.secrets.get(free) ?? value) !== value; n++) free = `${key}-${n}`;
    this.secrets.set(free, value);
    return free;
  }

  /** The first program or path among a command's words that the sandbox will not have. */
  #lacking(words: string[]): string | undefined {
    const { preset, project, root, mounted, isBundled } = this.place;
    return words.find((word, n) => {
      const path = word.replace(/^(?:~|\$HOME|\$\{HOME\})(?=\/)/, () => this.home);
      if (!path.startsWith('/')) return isBundled && n === 0 && NOT_IN_IMAGE.test(word);
      if (mounted.some((target) => isWithin(path, target))) return false;
      if (isWithin(path, project)) return root !== project;
      const inner = relative(this.home, path);
      if (!isWithin(inner, preset.stateDir))
        return !/^\/(?:usr\/bin|bin|dev|tmp)(?:\/|$)/.test(path) || isWithin(path, this.home);
      if (SCRIPT.test(inner)) this.scripts.push(inner);
      return false;
    });
  }
}

function referenceIn(text: string): string | undefined {
  return REFERENCE.exec(text)?.slice(1).find(Boolean);
}
