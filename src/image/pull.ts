import type { ImageInspectInfo } from 'dockerode';
import { Failure } from '../errors.js';
import type { Engine } from '../sandbox/engine/engine.js';
import { unlessMissing } from '../sandbox/engine/failures.js';
import { loginCommand, loginFor } from './logins.js';
import { follow, type Watching } from './output.js';

export const inspectImage = ({ docker }: Engine, name: string) =>
  unlessMissing(docker.getImage(name).inspect());

/** Pulls an image with the user's login, if the engine lacks it. */
export async function ensurePulled(
  engine: Engine,
  name: string,
  options: Watching & { env: NodeJS.ProcessEnv },
  otherwise = 'Check its name.',
): Promise<ImageInspectInfo> {
  const present = await inspectImage(engine, name);
  if (present) return present;
  options.progress(`agent-vault: pulling ${name}\n`);
  let unasked = '';
  // A public image needs no login, so a helper that fails counts only if the pull does.
  const authconfig = await loginFor(name, options.env).catch((error: unknown) => {
    if (!(error instanceof Failure)) throw error;
    unasked = `\n${error.message}.`;
  });
  const failure = await follow(engine.docker.pull(name, authconfig ? { authconfig } : {}), options);
  if (failure === undefined) return engine.docker.getImage(name).inspect();
  throw new Failure(
    'PULL_FAILED',
    `Could not pull ${name}: ${failure}`,
    `${otherwise} If it needs a login, first run: ${loginCommand(name)}${unasked}`,
  );
}

const USUAL_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

/** Each as `NAME=VALUE`. */
export const variablesOf = async (engine: Engine, tag: string): Promise<string[]> =>
  (await inspectImage(engine, tag))?.Config.Env ?? [];

export const pathIn = (variables: string[]): string[] =>
  (variables.findLast((one) => one.startsWith('PATH='))?.slice(5) ?? USUAL_PATH).split(':');
