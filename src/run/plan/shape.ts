// A caller in plain JavaScript may pass `startRun` anything, and a slip must not loosen a run.
import { Failure } from '../../errors.js';
import type { RunOptions, SandboxOptions } from '../options.js';

type Kind = [description: string, fits: (value: unknown) => boolean];

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const isStream = (value: unknown) => isObject(value) && typeof value.on === 'function';
const isWord = (value: unknown) => typeof value === 'string' || typeof value === 'number';
const oneOf = (...words: string[]): Kind => [
  words.map((word) => `"${word}"`).join(' or '),
  (value) => words.includes(value as string),
];

const text: Kind = ['a string', (value) => typeof value === 'string'];
const amount: Kind = ['a string or a number', isWord];
const list: Kind = ['an array of strings', (value) => Array.isArray(value) && value.every(text[1])];
const ports: Kind = [
  'an array of strings or numbers',
  (value) => Array.isArray(value) && value.every(isWord),
];
// The string "false" would count as true.
const toggle: Kind = [
  'true or false',
  (value) => typeof value !== 'string' || !/^(false|no|off|0)$/i.test(value),
];

const RUN: Record<keyof RunOptions, Kind> = {
  command: ['an array of strings', (value) => Array.isArray(value) && value.every(isWord)],
  isolation: oneOf('host', 'container'),
  secrets: list,
  secretsFrom: list,
  dotenv: list,
  agent: text,
  config: text,
  services: list,
  egress: oneOf('strict', 'open'),
  allow: list,
  sandbox: ['an object', (value) => value === false || isObject(value)],
  env: ['an object', isObject],
  cwd: text,
  stdio: [
    'an object with the streams stdin, stdout and stderr',
    (value) => isObject(value) && [value.stdin, value.stdout, value.stderr].every(isStream),
  ],
};

const SANDBOX: Record<keyof SandboxOptions, Kind> = {
  image: text,
  build: text,
  packages: list,
  agentVersion: text,
  mounts: list,
  env: list,
  forward: ports,
  publish: ports,
  ssh: list,
  signCommits: toggle,
  keep: toggle,
  noFirewall: toggle,
  homeVolumeShared: toggle,
  shareAgentDir: toggle,
  memory: amount,
  cpus: amount,
  user: text,
  mask: list,
  noMask: list,
  reveal: list,
  workspace: oneOf('mount', 'copy', 'review'),
  private: list,
  privateDeps: toggle,
  state: oneOf('run', 'project'),
  layout: oneOf('workspace', 'host'),
  ownSetup: toggle,
  registries: toggle,
  briefing: toggle,
  overview: toggle,
};

/**
 * Refuses an option of the wrong kind, and a misspelt one. Other unknown ones are named and left
 * out: a run has options of its own, which no caller may set.
 */
export function checkShape(options: unknown): { known: RunOptions; unknown: string[] } {
  const given = isObject(options) ? options : {};
  const unknown = check(given, RUN, '');
  if (!given.command) throw refuse(`The option command must be ${RUN.command[0]}`);
  if (isObject(given.sandbox)) unknown.push(...check(given.sandbox, SANDBOX, 'sandbox.'));
  const known = Object.fromEntries(Object.keys(RUN).map((name) => [name, given[name]]));
  return { known: known as unknown as RunOptions, unknown };
}

function check(
  given: Record<string, unknown>,
  kinds: Record<string, Kind>,
  prefix: string,
): string[] {
  const names = Object.keys(given).filter((name) => (given[name] ?? undefined) !== undefined);
  for (const [name, [description, fits]] of Object.entries(kinds)) {
    if (names.includes(name)) {
      if (!fits(given[name])) throw refuse(`The option ${prefix}${name} must be ${description}`);
      continue;
    }
    const slip = names.find((other) => !(other in kinds) && isSlip(other, name));
    if (slip) throw refuse(`There is no option ${prefix}${slip}`, `Write: ${prefix}${name}`);
  }
  return names.filter((name) => !(name in kinds)).map((name) => prefix + name);
}

/** Whether two names differ only in case, dashes, and two letters in one place. */
function isSlip(written: string, meant: string): boolean {
  // As in `agentId`: a caller's own field.
  if (written.startsWith(meant) && /^[A-Z_]/.test(written.slice(meant.length))) return false;
  let [a = '', b = ''] = [written, meant].map((name) => name.toLowerCase().replace(/[-_]/g, ''));
  if (b.length < 5) return a.replace(/s$/, '') === b;
  while (a && a[0] === b[0]) [a, b] = [a.slice(1), b.slice(1)];
  while (a && a.at(-1) === b.at(-1)) [a, b] = [a.slice(0, -1), b.slice(0, -1)];
  return a.length <= 2 && b.length <= 2;
}

function refuse(message: string, hint = 'docs/run.md lists the options.'): Failure {
  return new Failure('USAGE', message, hint);
}
