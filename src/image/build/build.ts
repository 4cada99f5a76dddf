// One build, with the user's proxy, CAs, mirrors and logins.
import { randomBytes } from 'node:crypto';
import { stripVTControlCharacters } from 'node:util';
import { Failure } from '../../errors.js';
import { type Entry, pack } from '../../sandbox/archive.js';
import { endpointVariables } from '../../sandbox/engine/endpoint.js';
import type { Engine } from '../../sandbox/engine/engine.js';
import { type Defer, withUndo } from '../../sandbox/undo.js';
import type { Workshop } from '../ensure.js';
import { ABOUT } from '../inventory.js';
import { follow } from '../output.js';
import { ensurePulled, inspectImage } from '../pull.js';
import { BUILD_FILE, gateRecipe, type Recipe, USUAL_BASE } from '../recipes.js';
import { buildWithCli, type Order } from './buildkit.js';
import { readDockerfile } from './dockerfile.js';
import { startRelay } from './relay.js';
import { readSettings } from './settings.js';

const OTHER_BASE =
  'To build on another Debian image with Node: agent-vault image build --base IMAGE.';

export async function buildImage(recipe: Recipe, shop: Workshop): Promise<void> {
  const { engine, progress, base, network } = shop;
  progress(`agent-vault: building ${recipe.tag} (${recipe.about})\n`);
  const warnings = new Set<string>();
  let said = '';
  const watching = {
    ...shop,
    progress(text: string) {
      progress(text);
      said = (said + text).slice(-(2 ** 16));
      for (const [, line = ''] of text.matchAll(/^agent-vault: (WARNING: .+)/gm))
        warnings.add(line);
    },
  };
  const args = { ...recipe.args, ...(base && !recipe.isForeign && { BASE: base }) };
  const reading = readDockerfile(recipe.dockerfile, args);
  for (const image of reading.images)
    await ensurePulled(engine, image, shop, image === USUAL_BASE ? OTHER_BASE : undefined);

  const failure = await withUndo(async (defer) => {
    const given = reading.runs
      ? await equip(shop, (line) => void warnings.add(line), defer)
      : undefined;
    const declared = Object.entries(given?.args ?? {}).filter(
      ([name]) => !recipe.isForeign && recipe.dockerfile.includes(`ARG ${name}`),
    );
    const order: Order = {
      t: recipe.tag,
      buildargs: { ...args, ...Object.fromEntries(declared), ...given?.proxies },
      labels: { [ABOUT]: recipe.about },
      ...(recipe.target && { target: recipe.target }),
      ...(network && { networkmode: network }),
    };
    const context = await recipe.context(reading.withLines(given?.lines ?? []));
    if (reading.needsBuildKit && !engine.podman)
      return buildWithCli(context, order, { ...watching, env: endpointVariables(shop.env) });
    const options = { ...order, dockerfile: BUILD_FILE, forcerm: true };
    return follow(engine.docker.buildImage(context, options), watching);
  });
  // Among the engine's output they would go unseen.
  for (const line of warnings) shop.notify(line);
  if (failure !== undefined) throw explain(recipe, failure, stripVTControlCharacters(said), shop);
}

/** Gives the lines for each stage, and the arguments, that let a build reach what the user can. */
async function equip(shop: Workshop, notify: (line: string) => void, defer: Defer) {
  const { engine, network } = shop;
  const { variables, files, args, relayed } = await readSettings(shop, notify);
  const relay =
    relayed &&
    network !== 'none' &&
    (await startRelay(engine, relayed, { image: await withNode(shop), network, notify }, defer));
  const image = await importFiles(engine, files(relay ? relay.ca : ''), defer);
  const quoted = (value: string) => `"${value.replace(/["\\$]/g, '\\$&')}"`;
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${quoted(value)}`);
  return {
    args,
    proxies: relay ? relay.variables : {},
    lines: [`COPY --from=${image} / /`, `ARG ${assignments.join(' ')}`],
  };
}

async function withNode(shop: Workshop): Promise<string> {
  const [{ engine, base = USUAL_BASE }, [own]] = [shop, gateRecipe().needs];
  if (own && (await inspectImage(engine, own.tag))) return own.tag;
  await ensurePulled(engine, base, shop, OTHER_BASE);
  return base;
}

/** In the context, these would be among what a `COPY . .` takes. */
async function importFiles({ docker }: Engine, files: Entry[], defer: Defer): Promise<string> {
  const [repo, tag] = ['agent-vault/settings', randomBytes(6).toString('hex')];
  const started = docker.importImage(await pack(files), { repo, tag });
  const failure = await follow(started, { progress: () => undefined });
  if (failure) throw new Failure('BUILD_FAILED', `The engine refused a build's files: ${failure}`);
  defer(() =>
    docker
      .getImage(`${repo}:${tag}`)
      .remove()
      .catch(() => undefined),
  );
  return `${repo}:${tag}`;
}

function explain(recipe: Recipe, failure: string, said: string, shop: Workshop): Failure {
  const fail = (why: string, hint: string) =>
    new Failure('BUILD_FAILED', `Could not build ${recipe.tag}: ${why}`, hint);
  const again = shop.network
    ? 'Its output is above. docs/sandbox/images.md says how a build gets your proxy, CA and mirrors.'
    : `If the build has no network, try: ${shop.command} --network host`;
  if (recipe.isForeign) return fail(failure, `Mend ${recipe.about}. ${again}`);
  const unknown = [
    ...said.matchAll(/E: (?:Unable to locate package (\S+)|Package '(\S+)' has no inst)/g),
  ].map(([, absent, virtual]) => absent ?? virtual);
  if (unknown.length > 0)
    return fail(
      `there is no package ${unknown.join(', ')}`,
      "Give its name as apt knows it, in the image's release of Debian.",
    );
  if (said.includes('this image has no apt-get'))
    return fail(
      'the image has no apt-get',
      'Use one that is based on Debian or Ubuntu, or --build.',
    );
  if (/^npm error code (?:ETARGET|E404)$/m.test(said))
    return fail(
      `your npm registry has no ${recipe.args.AGENT_PACKAGE ?? 'such package'}`,
      'Check the version, or use: --agent-version latest',
    );
  if (
    /code (?:SELF_SIGNED_CERT|UNABLE_TO_(?:GET_ISSUER|VERIFY))|Certificate verification failed/.test(
      said,
    )
  )
    return fail(
      'it met a certificate that it does not trust',
      "Name your company's CA file in NODE_EXTRA_CA_CERTS, and try again.",
    );
  const own = [...said.matchAll(/^agent-vault: (?!WARNING)(.+)/gm)].at(-1)?.[1];
  return fail(own ?? failure, again);
}
