// A project's Dockerfile as a recipe. The context is no part of its name: the agent can edit that, and
// must not be able to set off a build.
import { dirname, join, relative } from 'node:path';
import { printable } from '../../cli/terminal.js';
import { isFolder, isWithin } from '../../files/paths.js';
import { pack } from '../../sandbox/archive.js';
import { statsAt } from '../../files/disk.js';
import type { ArchiveSetting } from '../../workspace/copy/in/masked-archive.js';
import type { Workshop } from '../ensure.js';
import { BUILD_FILE, nameFor, type Recipe } from '../recipes.js';
import { type BuildSource, type Dockerfile, invalid, readText } from './source.js';

export type Masking = Omit<ArchiveSetting, 'vaultDir' | 'notify'>;

export function projectRecipe(
  source: BuildSource,
  dockerfile: Dockerfile,
  masking: Masking,
  shop: Workshop,
): Recipe {
  const { path, text, args, target } = dockerfile;
  return {
    tag: nameFor('project', masking.project, source.digest),
    about: printable(path),
    needs: [],
    dockerfile: text,
    args,
    target,
    isForeign: true,
    async context(content) {
      const masker = await masking.makeMasker(masking.secrets());
      if (masker.holdsKnown([text, ...Object.values(args)].join('\n')))
        throw invalid(
          `${source.path} gives the build a secret of the vault's, which the agent would find in the image`,
          'Take it out. A build gets the logins of your package registries by itself.',
        );
      const own = { path: BUILD_FILE, content };
      const { sources } = (await import('../build/dockerfile.js')).readDockerfile(text, args);
      if (sources.length === 0) return pack([own]);
      shop.notify(
        `the image has the project's files as they are now. To renew them: ${shop.command}`,
      );
      const folder = contextOf(dockerfile, sources, masking.project);
      const { maskedArchive } = await import('../../workspace/copy/in/masked-archive.js');
      const setting = { ...masking, vaultDir: shop.vaultDir, notify: shop.notify };
      const part = { folder: relative(masking.project, folder), ...(await ignoring(path, folder)) };
      return maskedArchive(setting, part, own);
    },
  };
}

/** A Dockerfile in a subfolder is written for that folder, or for the project's top. */
function contextOf({ path, context }: Dockerfile, sources: string[], project: string): string {
  if (context !== undefined) {
    if (isWithin(context, project) && isFolder(context)) return context;
    throw invalid(`The build's context, ${context}, is not a folder of the project`);
  }
  const own = dirname(path);
  const isElsewhere = (source: string) =>
    !statsAt(join(own, source)) && statsAt(join(project, source));
  return isWithin(own, project) && !sources.some(isElsewhere) ? own : project;
}

async function ignoring(dockerfile: string, folder: string) {
  const file = [`${dockerfile}.dockerignore`, join(folder, '.dockerignore')].find(statsAt);
  const rules = file ? readText(file) : '';
  const { default: library } = await import('@balena/dockerignore');
  // Its types describe an ES module, and it is none.
  const make = library as unknown as typeof library.default;
  const matcher = make({ ignorecase: false }).add(rules);
  return { ignores: (path: string) => matcher.ignores(path), hasExceptions: /^\s*!/m.test(rules) };
}
