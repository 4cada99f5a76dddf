import type { MaskerMaker } from '../../hooks.js';
import { type Images, readyImages } from '../../image/choose.js';
import { pathIn, variablesOf } from '../../image/pull.js';
import { buildCommand } from '../../image/wish.js';
import type { Engine } from '../../sandbox/engine/engine.js';
import { engineFailure } from '../../sandbox/engine/failures.js';
import { HOME } from '../../sandbox/layout.js';
import { terminalOf } from '../../sandbox/streams/terminal.js';
import type { Running } from '../context.js';
import type { Plan } from '../plan/plan.js';
import type { SandboxPlan } from '../plan/sandbox.js';
import { everyValue } from '../policy.js';

/** `npm i -g` goes to the home folder. In the image, this would misdirect what is built on it too. */
const HOME_TOOLS = {
  npm_config_prefix: `${HOME}/.local`,
  npm_config_globalconfig: '/usr/local/etc/npmrc',
};

/**
 * The variables with which `npm i -g` works for an agent that is not root. They hide an image's own
 * global packages from `npm root -g`, so another's image gets them only with a home folder that lasts.
 */
export async function homeTools(
  engine: Engine,
  images: Images,
  isLasting: boolean,
): Promise<Record<string, string>> {
  if (images.own) return HOME_TOOLS;
  if (!isLasting) return {};
  const variables = await variablesOf(engine, images.agent);
  const has = (name: RegExp) => variables.some((one) => name.test(one));
  // The image has chosen a place, and nvm stops working under another.
  if (has(/^(npm_config_prefix|NVM_DIR)=/i)) return {};
  const { npm_config_prefix, npm_config_globalconfig } = HOME_TOOLS;
  // That is where Node's official images have it.
  const isOfficial = has(/^NODE_VERSION=/) && !has(/^npm_config_globalconfig=/i);
  return {
    npm_config_prefix,
    ...(isOfficial && { npm_config_globalconfig }),
    PATH: [...new Set([`${npm_config_prefix}/bin`, ...pathIn(variables)])].join(':'),
  };
}

/** Builds or pulls what the engine lacks. */
export async function imagesFor(
  plan: Plan,
  { image: wish, preset, workspace, passed, hasVault }: SandboxPlan,
  { policy, control, herald }: Running,
  { engine, makeMasker }: { engine: Engine; makeMasker: MaskerMaker },
): Promise<Images> {
  const { env, vaultDir, isAgent, command } = plan;
  const stdio = plan.stdio ?? process;
  if (wish.source) {
    const { Trust } = await import('../../project/trust.js');
    await new Trust(vaultDir, wish.source).require(terminalOf(stdio) && herald.tell);
  }
  // With a path, or a PATH, the user has said where the agent is.
  const isFound = passed.PATH !== undefined || (isAgent && command[0] !== preset.name);
  const { project, root, mask, mounts } = workspace;
  try {
    return await readyImages(
      wish,
      {
        agent: preset,
        inForeign: !plan.preset || isFound ? 'no' : isAgent ? 'must' : 'should',
        unnoted: !hasVault,
        mounted: mounts.map(({ target }) => target),
        masking: { project, root, env, mask, makeMasker, secrets: () => everyValue(policy.latest) },
      },
      {
        engine,
        env,
        vaultDir,
        project,
        signal: control.aborted,
        progress: (text) => void stdio.stderr.write(text),
        notify: herald.tell,
        command: buildCommand(wish, preset.name),
      },
    );
  } catch (error) {
    control.aborted.throwIfAborted();
    throw engineFailure(error);
  }
}
