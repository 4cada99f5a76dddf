// What each of our images is made from. Its name is a hash of that, so a change gives a new image.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { packagePath } from '../package.js';
import { pack } from '../sandbox/archive.js';

/** Each is an image's name after `agent-vault/`. */
export const KINDS = [
  'tools',
  'isolation',
  'gate-tools',
  'gate',
  'packages',
  'portable',
  'with-agent',
  'project',
] as const;

export const USUAL_BASE = 'node:22-bookworm-slim';

export interface Recipe {
  tag: string;
  /** What `image list` says of it. */
  about: string;
  /** The images of ours that it is made from. */
  needs: Recipe[];
  dockerfile: string;
  args: Record<string, string>;
  target?: string | undefined;
  /** The user wrote it. */
  isForeign?: boolean;
  /** A tar stream with the Dockerfile that it is given, under the name `BUILD_FILE`. */
  context: (dockerfile: string) => Promise<NodeJS.ReadableStream>;
}

export const BUILD_FILE = '.agent-vault.Dockerfile';

export interface Agent {
  name: string;
  /** On npm, with its version. */
  package: string;
}

/** An image that something is laid on. A user's name may come to mean another image, so its ID counts. */
export type Ground = Recipe | { tag: string; id: string; about: string };

export function nameFor(kind: (typeof KINDS)[number], ...parts: (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return `agent-vault/${kind}:${hash.digest('hex').slice(0, 12)}`;
}

export function agentRecipe(agent: Agent): Recipe {
  const tools = recipe('tools', 'Dockerfile', 'tools', { about: 'what all agents share' });
  return recipe('isolation', 'Dockerfile', 'agent', {
    about: described(agent),
    stages: { tools },
    args: { AGENT_PACKAGE: agent.package },
  });
}

export function gateRecipe(): Recipe {
  const file = 'images/gate.Dockerfile';
  const tools = recipe('gate-tools', file, 'gate-tools', { about: "the gate's packages" });
  return recipe('gate', file, 'gate', { about: 'the gate', stages: { 'gate-tools': tools } });
}

const LAYERS = 'images/layers.Dockerfile';

export function packagesRecipe(ground: Ground, packages: string[]): Recipe {
  return recipe('packages', LAYERS, 'packages', {
    about: `${ground.about} + ${packages.join(' ')}`,
    ground,
    args: { PACKAGES: packages.join(' ') },
  });
}

/** With `first`, the agent goes before all on the image's PATH. */
export function withAgentRecipe(ground: Ground, agent: Agent, first: boolean): Recipe {
  const portable = recipe('portable', LAYERS, 'portable', {
    about: `${described(agent)}, for other images`,
    args: { AGENT_PACKAGE: agent.package, AGENT_NAME: agent.name },
  });
  return recipe('with-agent', LAYERS, 'with-agent', {
    about: `${ground.about} + ${described(agent)}`,
    ground,
    stages: { portable },
    tail: first ? 'ENV PATH=/opt/agent-vault/bin:${PATH}\n' : '',
  });
}

const described = (agent: Agent) => `${agent.name} ${splitPackage(agent.package)[1]}`.trim();

/** Its name and its version, which may be empty. */
export function splitPackage(spec: string): [string, string] {
  const at = spec.indexOf('@', 1);
  return at < 0 ? [spec, ''] : [spec.slice(0, at), spec.slice(at + 1)];
}

interface Parts {
  about: string;
  ground?: Ground;
  /** The earlier stages that it names. */
  stages?: Record<string, Recipe>;
  args?: Record<string, string>;
  tail?: string;
}

/** One stage of one of our Dockerfiles, with the files that it copies. */
function recipe(kind: (typeof KINDS)[number], path: string, stage: string, parts: Parts): Recipe {
  const { about, ground, stages = {}, args = {}, tail = '' } = parts;
  const [head = '', ...all] = readFileSync(packagePath(path), 'utf8')
    .replace(/^#.*\n/gm, '')
    .split(/^(?=FROM )/m);
  const own = all.find((text) => text.split('\n')[0]?.endsWith(` AS ${stage}`)) ?? '';
  const dockerfile = (head + own + tail).replace(
    /(?<=^FROM |--from=)[\w-]+(?= )/gm,
    (name) => stages[name]?.tag ?? name,
  );
  const files = [...own.matchAll(/^COPY (?!--)(.+) \S+$/gm)]
    .flatMap(([, sources = '']) => sources.split(' '))
    .map((source) => ({ path: source, content: readFileSync(packagePath(source)) }));
  const identity = ground && ('id' in ground ? ground.id : ground.tag);
  const contents = files.map(({ content }) => content);
  return {
    tag: nameFor(kind, dockerfile, JSON.stringify([args, identity]), ...contents),
    about,
    needs: [...Object.values(stages), ...(ground && 'needs' in ground ? [ground] : [])],
    dockerfile,
    args: { ...args, ...(ground && { IMAGE: ground.tag }) },
    context: (content) => pack([...files, { path: BUILD_FILE, content }]),
  };
}
