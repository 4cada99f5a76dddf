// An image of the user's, which gets the agent if it lacks it.
import { posix } from 'node:path';
import type { ContainerCreateOptions } from 'dockerode';
import { Failure } from '../errors.js';
import { isWithin } from '../files/paths.js';
import { hasPath, removeContainer } from '../sandbox/containers.js';
import type { Engine } from '../sandbox/engine/engine.js';
import { engineMessage, statusOf } from '../sandbox/engine/failures.js';
import { labels } from '../sandbox/leftovers.js';
import { type Defer, withUndo } from '../sandbox/undo.js';
import { printable } from '../cli/terminal.js';
import { ensureImage, type Workshop } from './ensure.js';
import { inspectImage, pathIn, variablesOf } from './pull.js';
import { type Agent, type Ground, type Recipe, withAgentRecipe } from './recipes.js';

const LONGEST_CHECK_MS = 120_000;

interface Adding {
  /** Even an image that has the agent gets this version. */
  insists: boolean;
  /** The run's mounts, one of which may bring the agent. */
  mounted: string[];
}

/** Gives the recipe of the image with the agent, which it has built, or nothing if none is needed. */
export async function addAgent(
  ground: Ground,
  agent: Agent,
  { insists, mounted }: Adding,
  shop: Workshop,
): Promise<Recipe | undefined> {
  const { engine } = shop;
  const folders = pathIn(await variablesOf(engine, ground.tag)).filter((folder) =>
    folder.startsWith('/'),
  );
  const places = folders.map((folder) => posix.join(folder, agent.name));
  if (!insists && places.some((place) => mounted.some((target) => isWithin(place, target))))
    return undefined;
  const recipe = withAgentRecipe(ground, agent, insists || !folders.includes('/usr/local/bin'));
  if (!shop.base && (await inspectImage(engine, recipe.tag))) return recipe;

  const refuse = (why: string) =>
    new Failure(
      'AGENT_UNFIT',
      `${ground.about} lacks ${agent.name}, and cannot be given it: ${why}`,
      `Use an image based on Debian 11, Ubuntu 20.04, RHEL 8 or later, or install ${agent.name} in it yourself.`,
    );
  const found = await withUndo(async (defer) => {
    const container = await scratchContainer(engine, ground.tag, ['true'], defer);
    const any = async (paths: string[]) =>
      (await Promise.all(paths.map((one) => hasPath(container, one)))).includes(true);
    if (!insists && (await any(places))) return 'agent';
    return (await any(['/lib64/ld-linux-x86-64.so.2', '/lib/ld-linux-aarch64.so.1'])) && 'glibc';
  });
  if (found === 'agent') return undefined;
  if (!found) throw refuse('it has no GNU C library, as on Alpine');
  await ensureImage(recipe, shop);
  const fault = await faultOf(engine, recipe.tag, agent.name);
  if (fault === undefined) return recipe;
  await engine.docker.getImage(recipe.tag).remove();
  throw refuse(`it does not start there (${fault})`);
}

async function scratchContainer(engine: Engine, Image: string, command: string[], defer: Defer) {
  const options: ContainerCreateOptions = {
    Image,
    Entrypoint: command,
    Cmd: [],
    Env: ['HOME=/tmp'],
    User: '1000:1000',
    Tty: true,
    Labels: labels(`check-${process.pid}-${Date.now()}`),
    HostConfig: {
      NetworkMode: 'none',
      CapDrop: ['ALL'],
      SecurityOpt: ['no-new-privileges'],
      LogConfig: { Type: 'json-file', Config: {} },
    },
  };
  const container = await engine.docker.createContainer(options);
  defer(() => removeContainer(container));
  return container;
}

/** What the loader says, if the agent cannot start. An agent of the user's own need not know `--version`. */
function faultOf(engine: Engine, image: string, name: string): Promise<string | undefined> {
  return withUndo(async (defer) => {
    const container = await scratchContainer(engine, image, [name, '--version'], defer);
    try {
      await container.start();
      const timer = setTimeout(
        () => void container.kill().catch(() => undefined),
        LONGEST_CHECK_MS,
      );
      defer(() => clearTimeout(timer));
      const { StatusCode } = (await container.wait()) as { StatusCode: number };
      if (StatusCode === 0) return undefined;
    } catch (error) {
      if (statusOf(error) === undefined) throw error;
      return engineMessage(error);
    }
    const said = String(await container.logs({ stdout: true, stderr: true, tail: 50 }));
    const loader =
      /^.*(?:error while loading shared|version `.*' not found|exec format error|^exec .*no such file|symbol not found|init_linux\.go).*/im;
    const line = loader.exec(said)?.[0].trim();
    return line && printable(line);
  });
}
