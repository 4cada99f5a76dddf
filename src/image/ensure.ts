import type { Engine } from '../sandbox/engine/engine.js';
import { vaultDir } from '../vault/folder.js';
import { projectTop } from '../vault/projects.js';
import type { Surroundings } from './build/settings.js';
import type { Watching } from './output.js';
import { inspectImage } from './pull.js';
import type { Recipe } from './recipes.js';

/** Where images are built, and for whom. */
export interface Workshop extends Watching, Surroundings {
  engine: Engine;
  notify: (line: string) => void;
  /** The command that builds the same ahead of time. */
  command: string;
  network?: string | undefined;
  /** Not part of any name, so that a run finds an image that was built on another base. */
  base?: string | undefined;
}

/** For images that are made outside a run. */
export function workshopHere(
  engine: Engine,
  env: NodeJS.ProcessEnv,
  progress: (text: string) => void,
): Workshop {
  return {
    engine,
    env,
    vaultDir: vaultDir(env),
    project: projectTop('.', env),
    progress,
    notify: (line) => progress(`agent-vault: ${line}\n`),
    command: 'agent-vault image build',
  };
}

/** Gives the image's name, having built it if the engine lacked it, or if another base is asked for. */
export async function ensureImage(recipe: Recipe, shop: Workshop): Promise<string> {
  const isStale = shop.base !== undefined && !recipe.isForeign;
  if (!isStale && (await inspectImage(shop.engine, recipe.tag))) return recipe.tag;
  for (const needed of recipe.needs) await ensureImage(needed, shop);
  await (await import('./build/build.js')).buildImage(recipe, shop);
  return recipe.tag;
}
