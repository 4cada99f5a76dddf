// A project file as what it grants. The agent may have written any of it.
import { resolve } from 'node:path';
import { formatPattern } from '../../proxy/hosts.js';
import { printable } from '../cli/terminal.js';
import { isWithin } from '../files/paths.js';
import { strayHosts } from '../services/providers.js';
import { realPath } from '../files/disk.js';
import { parseSecret } from './bindings.js';
import { formatDatabase } from './databases.js';
import { valuesIn } from './dotenv.js';
import { mountSource, type ProjectFile } from './file.js';
import { describeTarget, parseForward, readPublication, urlOf } from './ports.js';
import type { ProjectSettings } from './schema.js';
import { formatSshTarget, parseSshTarget } from './ssh-target.js';

type Wording = {
  [Field in keyof ProjectSettings]-?: (
    value: NonNullable<ProjectSettings[Field]>,
    file: ProjectFile,
  ) => string | false | string[];
};

const either = (yes: string | false, no: string | false) => (value: boolean) => (value ? yes : no);
const listed = (words: string) => (values: string[]) =>
  values.length > 0 && `${words} ${values.join(', ')}`;

function place(path: string, { folder }: ProjectFile): string {
  const real = realPath(resolve(folder, path));
  return real && !isWithin(real, folder) ? `${real}, which is OUTSIDE the project,` : path;
}

const WORDING: Wording = {
  version: () => false,
  command: (command) => `run ${[command].flat().join(' ')}`,
  agent: (name) => `give a shell the image and the key of ${name}`,
  secrets: (secrets, file) => {
    const values = (file.settings.dotenv ?? []).flatMap(
      (path) => valuesIn(path, resolve(file.folder, path)) ?? [],
    );
    return secrets.flatMap((text) => {
      const { variable, hosts, database } = parseSecret(text);
      const own = values.findLast((one) => one.variable === variable);
      const stray = strayHosts(variable, hosts, own?.value);
      const source = own ? own.file : 'your environment or vault';
      if (database)
        return `log in with ${variable}, from ${source}, at ${formatDatabase(database)}`;
      const line = `send ${variable}, from ${source}, to ${hosts.map(formatPattern).join(', ')}`;
      return stray ? [line, `WARNING: ${stray}`] : line;
    });
  },
  dotenv: (paths, file) => paths.map((path) => `read ${place(path, file)} for those secrets`),
  'secrets-from': (paths, file) =>
    paths.map((path) => `hold the secrets of ${place(path, file)} for the run`),
  services: (names) =>
    `use ${names.length > 0 ? `only the services ${names.join(', ')}` : 'no service'}`,
  allow: listed('let the agent reach'),
  egress: (egress) => egress === 'open' && 'WARNING: let the agent reach ANY host',
  registries: either(
    'let the agent read from your package registries',
    'close the package registries',
  ),
  image: (image) => `use the image ${image}`,
  build: (path, file) => `take the image from ${place(path, file)}`,
  packages: listed('add the Debian packages'),
  'agent-version': (version) => `install the agent's version ${version}`,
  mounts: (mounts, file) =>
    mounts.map((mount) => {
      const rights = mount.endsWith(':ro') ? 'read' : 'read and CHANGE';
      return `let the agent ${rights} ${place(mountSource(mount), file)} at ${mount.slice(mountSource(mount).length + 1)}`;
    }),
  env: (variables) =>
    variables.map((text) =>
      text.includes('=') ? `set ${text}` : `show the agent the real value of your ${text}`,
    ),
  forward: (forwards) =>
    forwards
      .map(parseForward)
      .map((one) => `let the agent reach ${describeTarget(one)}, as its localhost:${one.port}`),
  publish: (publications) =>
    publications
      .flatMap((text) => readPublication(text) ?? [])
      .map((one) => `open the agent's port ${one.port} on your machine, at ${urlOf(one)}`),
  ssh: (hosts) =>
    hosts
      .flatMap((text) => parseSshTarget(text) ?? [])
      .map(
        ({ user, ...host }) =>
          `let the agent sign in to ${formatSshTarget({ ...host, user: undefined })} as ${user ?? 'ANY user'}, with your SSH keys`,
      ),
  'sign-commits': either(
    'let the agent sign commits and tags as you, with your SSH key',
    "leave the agent's commits unsigned",
  ),
  user: (user) => `run as the user ${user}`,
  memory: (size) => `limit memory to ${size}`,
  cpus: (count) => `limit processors to ${count}`,
  workspace: (mode) =>
    mode === 'mount'
      ? 'mount the project, with no undo'
      : `work on a copy${mode === 'review' ? ', and keep the work for review' : ''}`,
  layout: (layout) =>
    layout === 'host'
      ? 'show the whole repository, at its own path'
      : 'show the working folder at /workspace',
  private: listed('keep private on each side'),
  'private-deps': either('keep dependencies private on each side', 'carry dependencies both ways'),
  mask: listed('show as empty'),
  'no-mask': listed('WARNING: show the agent the REAL secrets in'),
  reveal: listed('WARNING: show the agent the REAL value of'),
  state: (state) => `keep the agent's state for this ${state}`,
  'own-setup': either('bring your own set-up of the agent along', 'leave your own set-up out'),
  briefing: either('tell the agent about the sandbox', 'tell the agent nothing of the sandbox'),
  overview: either('open with an overview', 'print notices as they come'),
  'home-volume-shared': either(
    "WARNING: share the agent's login and conversations with other projects",
    false,
  ),
  'share-agent-dir': either(
    "WARNING: show the agent your own login and all projects' conversations",
    false,
  ),
  keep: either('keep the container afterwards', false),
  'no-firewall': either('WARNING: turn the firewall OFF', false),
};

export function grantsOf(file: ProjectFile): string[] {
  return Object.entries(WORDING)
    .flatMap(([field, word]) => {
      const value = file.settings[field as keyof ProjectSettings];
      return (value !== undefined && word(value as never, file)) || [];
    })
    .map(printable);
}
