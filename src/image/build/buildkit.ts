// A Dockerfile that needs BuildKit is built by the docker CLI, since that takes more than the engine's API.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { pipeline } from 'node:stream/promises';
import { codeOf } from '../../errors.js';
import type { Watching } from '../output.js';
import { BUILD_FILE } from '../recipes.js';

export interface Order {
  t: string;
  buildargs: Record<string, string>;
  labels: Record<string, string>;
  target?: string;
  networkmode?: string;
}

/** Gives the build's error. `env` must name the engine. */
export async function buildWithCli(
  context: NodeJS.ReadableStream,
  { t, buildargs, labels, target, networkmode }: Order,
  { progress, signal, env }: Watching & { env: NodeJS.ProcessEnv },
): Promise<string | undefined> {
  // The relay's password stays out of the arguments.
  const inEnv = Object.entries(buildargs).filter(([name]) => /^https?_proxy$/i.test(name));
  const args = [
    ...['build', '--progress=plain', '--tag', t, '--file', BUILD_FILE],
    ...Object.entries(buildargs).map(([name, value]) =>
      inEnv.some(([one]) => one === name) ? `--build-arg=${name}` : `--build-arg=${name}=${value}`,
    ),
    ...Object.entries(labels).map(([name, value]) => `--label=${name}=${value}`),
    ...(target ? [`--target=${target}`] : []),
    ...(networkmode ? [`--network=${networkmode}`] : []),
    '-',
  ];
  const child = spawn('docker', args, {
    cwd: '/',
    // A builder of the user's choice might not see the engine's images, nor give it this one.
    env: { ...env, ...Object.fromEntries(inEnv), DOCKER_BUILDKIT: '1', BUILDX_BUILDER: 'default' },
    signal,
  });
  let last = '';
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text: string) => {
      progress(text);
      last = (last + text).slice(-2000);
    });
  const sent = pipeline(context, child.stdin).catch(() => undefined);
  try {
    const [status] = (await once(child, 'close')) as [number | null];
    await sent;
    const lines = last.trim().split('\n');
    return status === 0 ? undefined : (lines.findLast((it) => /^ERROR:/.test(it)) ?? lines.at(-1));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    return 'its Dockerfile needs BuildKit, and so the docker command, which is not on your PATH';
  }
}
