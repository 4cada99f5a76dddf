// The project file, version 1. Each field is a flag of `start`. docs/agent-vault.schema.json is made from this.
import * as v from 'valibot';
import { parsePattern } from '../../proxy/hosts.js';
import { fields, firstVersion, list, matching, text } from '../files/yaml.js';
import { readDatabase } from './databases.js';
import { readForward, readPublication } from './ports.js';
import { parseSshTarget } from './ssh-target.js';

const about = <S extends v.GenericSchema>(description: string, schema: S) =>
  v.optional(v.pipe(schema, v.description(description)));
const oneOf = <const T extends string[]>(...words: T) =>
  v.picklist(words, `must be ${words.join(' or ')}`);
const toggle = v.boolean('must be true or false');
const amount = v.union([text, v.number()], 'must be a number');
const line = matching(/^[^\n\r]+$/, 'must be one line');

const isHosts = (hosts: string) =>
  hosts.split(',').every((host) => {
    const pattern = parsePattern(host.trim());
    return pattern !== undefined && pattern.path === undefined;
  });
const SECRET_FORM =
  "must be NAME@HOST or NAME@postgres://HOST:PORT, with a variable's name and never its value";
const secret = v.pipe(
  matching(/^[A-Za-z_][A-Za-z\d_]*@.+$/, SECRET_FORM),
  v.check((value) => {
    const where = value.slice(value.indexOf('@') + 1);
    return readDatabase(where) !== undefined || isHosts(where);
  }, SECRET_FORM),
);
const variable = v.pipe(
  matching(/^[A-Za-z_][A-Za-z\d_]*(?:=.*)?$/, 'must be NAME or NAME=VALUE'),
  v.check(
    (value) => !/^\w*(?:KEY|TOKEN|SECRET|PASSWORD)=.{8}/i.test(value),
    'must hold no secret, since this file is for sharing. Name it under secrets',
  ),
);

const ports = (form: string, read: (value: string | number) => unknown) =>
  list(
    v.pipe(
      v.union([text, v.number()], `must be ${form}`),
      v.check((value) => read(value) !== undefined, `must be ${form}`),
    ),
  );

export const projectFile = fields({
  version: about('The version of this format.', firstVersion),
  command: about(
    'What `start` runs when it is given no command.',
    v.union(
      [
        matching(/^[^'"\s][^'"]*$/, 'with quotes in it must be a list of words'),
        v.pipe(list(text), v.minLength(1, 'needs a word')),
      ],
      'must be a program, or a list of a program and its arguments',
    ),
  ),
  agent: about('The agent whose image and key a shell gets.', line),
  secrets: about(
    'NAME@HOST[,HOST] or NAME@postgres://HOST:PORT (redis://, mysql://): a secret, and where it may go.',
    list(secret),
  ),
  dotenv: about('The .env files that have the values of `secrets`.', list(line)),
  'secrets-from': about('Files or envelopes whose every value is a secret.', list(line)),
  services: about('Use only these services of the vault.', list(line)),
  allow: about(
    'Hosts to admit, with no credential.',
    list(v.pipe(text, v.check(isHosts, 'must be a host, as in example.com'))),
  ),
  egress: about('Whether other hosts are refused.', oneOf('strict', 'open')),
  registries: about("Whether the user's package registries work for reading.", toggle),
  image: about("The sandbox's image.", line),
  build: about('A Dockerfile or a devcontainer.json that gives the image.', line),
  packages: about(
    'Debian packages to add to the image.',
    list(matching(/^[a-z0-9][a-z0-9+.-]+(?:=\S+)?$/, "must be a Debian package's name")),
  ),
  'agent-version': about(
    "The agent's version, or latest.",
    matching(/^(?:v?\d+\.\d+\.\d+\S*|[a-z][a-z-]+)$/, 'must be a whole version, or latest'),
  ),
  mounts: about(
    'SRC:DST[:ro]',
    list(matching(/^.+:\/[^:]*(?::r[ow])?$/, 'must be SRC:DST or SRC:DST:ro')),
  ),
  env: about('NAME[=VALUE]: variables to pass in.', list(variable)),
  forward: about(
    "[PORT:][HOST:]PORT: ports of the user's machine, a host or a container, as the sandbox's own.",
    ports('[PORT:][HOST:]PORT, as in 5432 or 5432:db:5432', readForward),
  ),
  publish: about(
    "[HOSTPORT:]PORT: ports of the sandbox to open on the user's loopback.",
    ports('[HOSTPORT:]PORT, as in 5173 or 8080:3000', readPublication),
  ),
  ssh: about(
    "[USER@]HOST[:PORT]: where the agent may sign in with the user's ssh-agent.",
    list(
      v.pipe(
        text,
        v.check(
          (value) => parseSshTarget(value) !== undefined,
          'must be [USER@]HOST[:PORT], as in git@github.com',
        ),
      ),
    ),
  ),
  'sign-commits': about("Whether the agent's commits are signed with the user's SSH key.", toggle),
  user: about(
    'UID[:GID], or root.',
    v.pipe(
      amount,
      v.check(
        (value) => /^(?:root|\d+)(?::(?:root|\d+))?$/.test(String(value)),
        'must be root, UID or UID:GID',
      ),
    ),
  ),
  memory: about(
    'A limit, as in 4g.',
    matching(/^\d+(?:\.\d+)?[kmgtKMGT](?:i?[bB])?$/, 'must be a size, as in 4g'),
  ),
  cpus: about(
    'A limit, as in 1.5.',
    v.pipe(
      amount,
      v.check((value) => Number(value) >= 0.01, 'must be 0.01 or more'),
    ),
  ),
  workspace: about(
    'Whether the project is mounted, copied, or copied with the work kept for review.',
    oneOf('mount', 'copy', 'review'),
  ),
  layout: about('Where the sandbox has the project.', oneOf('host', 'workspace')),
  private: about('Git-ignored folders that each side keeps for itself.', list(line)),
  'private-deps': about('Whether dependencies and build caches are private.', toggle),
  mask: about('Files to show as empty.', list(line)),
  'no-mask': about('Files to show as they are.', list(line)),
  reveal: about(
    'Variables whose real values the agent may see.',
    list(matching(/^[A-Za-z_][A-Za-z\d_]*$/, "must be a variable's name")),
  ),
  state: about("How long the agent's home folder and the copy last.", oneOf('run', 'project')),
  'own-setup': about("Whether the user's own set-up of the agent comes along.", toggle),
  briefing: about('Whether the agent is told about the sandbox.', toggle),
  overview: about('Whether a run opens with four lines, and holds its notices.', toggle),
  'home-volume-shared': about(
    "Whether one volume holds the agent's state for all projects.",
    toggle,
  ),
  'share-agent-dir': about(
    "Whether the agent's state folder is mounted from the home folder.",
    toggle,
  ),
  keep: about("Whether the agent's container is kept afterwards.", toggle),
  'no-firewall': about('Whether the network is left open, for debugging.', toggle),
});

export type ProjectSettings = v.InferOutput<typeof projectFile>;
