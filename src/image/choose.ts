// From a wish to the two images of a sandbox: a ground, then packages, then the agent.
import { Failure } from '../errors.js';
import { ensureImage, type Workshop } from './ensure.js';
import { lineOf, markUsed } from './inventory.js';
import type { Masking } from './project/recipe.js';
import { ensurePulled, inspectImage } from './pull.js';
import {
  type Agent,
  agentRecipe,
  gateRecipe,
  type Ground,
  packagesRecipe,
  splitPackage,
} from './recipes.js';
import { EXACT, resolveTag } from './version.js';
import type { ImageWish } from './wish.js';

export interface Need {
  agent: Agent;
  /** Whether an image of the user's must have the agent, should have it, or is to stay as it is. */
  inForeign: 'must' | 'should' | 'no';
  mounted: string[];
  masking: Masking;
  /** The project's own Dockerfile is built again, for its files may have changed. */
  afresh?: boolean;
  /** Their use is not noted: a run that stores nothing leaves nothing. */
  unnoted?: boolean;
}

export interface Images {
  agent: string;
  gate: string;
  /** The agent's is ours as it is shipped, so what it holds is known. */
  bundled: boolean;
  /** It is ours, perhaps with more packages. */
  own: boolean;
}

export async function readyImages(wish: ImageWish, need: Need, shop: Workshop): Promise<Images> {
  const agent = await atVersion(need.agent, wish.version, shop);
  const own = !wish.image && !wish.source;
  const gate = gateRecipe();
  // Asked for beside the other, since a remote engine is a round trip away.
  const hasGate = inspectImage(shop.engine, gate.tag).catch(() => undefined);
  const used: string[] = [];
  const note = (one: Ground) => ('needs' in one && used.push(...lineOf(one)), one);
  let image = note(own ? agentRecipe(agent) : await foreignGround(wish, need, shop));
  if (wish.source) used.push(image.tag);
  if (wish.packages.length > 0) image = note(packagesRecipe(image, wish.packages));
  if ('needs' in image) await ensureImage(image, shop);
  const insists = wish.version !== undefined;
  if (!own && (insists || need.inForeign !== 'no')) {
    const { addAgent } = await import('./foreign.js');
    try {
      image = note((await addAgent(image, agent, { ...need, insists }, shop)) ?? image);
    } catch (error) {
      if (insists || need.inForeign === 'must' || !(error instanceof Failure)) throw error;
      shop.notify(`going on without ${agent.name}. ${error.message}`);
    }
  }
  if (!(await hasGate)) await ensureImage(gate, shop);
  if (!need.unnoted) markUsed(shop.vaultDir, [...new Set([...used, ...lineOf(gate)])]);
  return { agent: image.tag, gate: gate.tag, bundled: own && wish.packages.length === 0, own };
}

async function atVersion(agent: Agent, asked: string | undefined, shop: Workshop): Promise<Agent> {
  if (asked === undefined) return agent;
  const [name] = splitPackage(agent.package);
  const version = EXACT.test(asked) ? asked : await resolveTag(name, asked, shop);
  return { name: agent.name, package: `${name}@${version}` };
}

async function foreignGround(
  { image, source }: ImageWish,
  { masking, afresh }: Need,
  shop: Workshop,
): Promise<Ground> {
  if (image || !source?.dockerfile) {
    const { Id } = await ensurePulled(shop.engine, image ?? '', shop);
    return { tag: image ?? '', id: Id, about: image ?? '' };
  }
  const { projectRecipe } = await import('./project/recipe.js');
  const recipe = projectRecipe(source, source.dockerfile, masking, shop);
  if (afresh) await (await import('./build/build.js')).buildImage(recipe, shop);
  else await ensureImage(recipe, shop);
  const { Id } = await shop.engine.docker.getImage(recipe.tag).inspect();
  return { tag: recipe.tag, id: Id, about: recipe.about };
}
