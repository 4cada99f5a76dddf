import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { Failure } from '../errors.js';
import { packagePath } from '../package.js';
import { pack } from './archive.js';
import type { Engine } from './engine.js';
import { engineMessage, statusOf, unlessMissing } from './failures.js';

/** One of our own images, and all that goes into it. */
export interface Recipe {
  tag: string;
  files: Record<string, Buffer>;
  args: Record<string, string>;
}

export interface BuildOptions {
  /** Gets the engine's own account of its work. */
  progress: (text: string) => void;
  signal?: AbortSignal | undefined;
  network?: string | undefined;
  /** Not part of the tag, so that a run finds an image that was built on another base. */
  base?: string | undefined;
}

export function agentRecipe(agentPackage: string): Recipe {
  return recipe('isolation', { Dockerfile: 'Dockerfile' }, { AGENT_PACKAGE: agentPackage });
}

export function gateRecipe(): Recipe {
  return recipe(
    'gate',
    {
      Dockerfile: 'images/gate.Dockerfile',
      'gate.cjs': 'dist/gate.cjs',
      'keeper.cjs': 'dist/keeper.cjs',
    },
    {},
  );
}

function recipe(name: string, paths: Record<string, string>, args: Recipe['args']): Recipe {
  const files = Object.fromEntries(
    Object.entries(paths).map(([as, path]) => [as, readFileSync(packagePath(path))]),
  );
  const hash = createHash('sha256').update(JSON.stringify(args));
  for (const content of Object.values(files)) hash.update(`${content.length}:`).update(content);
  return { tag: `agent-vault/${name}:${hash.digest('hex').slice(0, 12)}`, files, args };
}

async function hasImage({ docker }: Engine, name: string): Promise<boolean> {
  return (await unlessMissing(docker.getImage(name).inspect())) !== undefined;
}

/** Gives the image's name, having built ours or pulled the user's if the engine lacked it. */
export async function ensureImage(
  engine: Engine,
  image: Recipe | string,
  options: BuildOptions,
): Promise<string> {
  const name = typeof image === 'string' ? image : image.tag;
  if (await hasImage(engine, name)) return name;
  if (typeof image === 'string') await pull(engine, image, options);
  else await buildImage(engine, image, options);
  return name;
}

export async function buildImage(
  { docker }: Engine,
  { tag, files, args }: Recipe,
  options: BuildOptions,
): Promise<void> {
  options.progress(`agent-vault: building ${tag}\n`);
  const context = await pack(Object.entries(files).map(([path, content]) => ({ path, content })));
  const failure = await follow(
    docker.buildImage(context, {
      t: tag,
      buildargs: { ...args, ...(options.base && { BASE: options.base }) },
      forcerm: true,
      ...(options.network && { networkmode: options.network }),
    }),
    options,
  );
  if (failure === undefined) return;
  throw new Failure(
    'BUILD_FAILED',
    `Could not build ${tag}: ${failure}`,
    'If the build has no network or cannot pull its base, try: agent-vault image build --network host [--base IMAGE]',
  );
}

async function pull({ docker }: Engine, name: string, options: BuildOptions): Promise<void> {
  options.progress(`agent-vault: pulling ${name}\n`);
  const failure = await follow(docker.pull(name), options);
  if (failure === undefined) return;
  throw new Failure(
    'PULL_FAILED',
    `Could not pull ${name}: ${failure}`,
    `Check its name. If it needs a login, first run: docker pull ${name}`,
  );
}

/** Shows a build or a pull, and gives its error, which the engine puts inside a 200 response. */
async function follow(
  started: Promise<NodeJS.ReadableStream>,
  { progress, signal }: BuildOptions,
): Promise<string | undefined> {
  let input: Readable;
  try {
    input = Readable.from(await started, { signal });
  } catch (error) {
    if (statusOf(error) === undefined) throw error;
    return engineMessage(error);
  }
  for await (const line of createInterface({ input })) {
    if (!line.trim()) continue;
    const event = JSON.parse(line) as Partial<
      Record<'stream' | 'status' | 'id' | 'progress' | 'error', string>
    >;
    if (event.error) return event.error.trim();
    if (event.stream) progress(event.stream);
    else if (event.status && !event.progress)
      progress(`${event.id ? `${event.id}: ` : ''}${event.status}\n`);
  }
  signal?.throwIfAborted();
  return undefined;
}
