import { userInfo } from 'node:os';
import { Config, Plugin } from '@oclif/core/config';
import type { PJSON } from '@oclif/core/interfaces';
import { settings } from '@oclif/core/settings';
import { packagePath, readPackageJson } from '../package.js';

export type Bin = 'agent-vault' | 'qev';

/** The folders under dist/ that make up each program. The first is oclif's root plugin. */
const PARTS: Record<Bin, string[]> = {
  'agent-vault': ['.', 'src/plugins/placeholder', 'src/plugins/envelope'],
  qev: ['src/plugins/envelope'],
};

/**
 * oclif finds only plugins that are dependencies, so ours are built here. That also keeps it from
 * loading plugins that a user, or an agent, has installed into this process, which holds secrets.
 */
export function loadPlugins(bin: Bin): Promise<Plugin[]> {
  settings.enableAutoTranspile = false;
  const core = readPackageJson('package.json') as PJSON;
  return Promise.all(
    PARTS[bin].map(async (part, index) => {
      const own = part === '.' ? core : (readPackageJson('dist', part, 'plugin.json') as PJSON);
      const oclif = {
        ...core.oclif,
        topics: {},
        ...(bin === 'agent-vault' && { helpClass: './src/cli/help.cjs' }),
        description: own.description as string,
        ...own.oclif,
        bin,
      };
      const plugin = new Plugin({
        root: packagePath('dist', part),
        // Help calls the program by its root plugin's name.
        pjson: { ...core, name: index === 0 ? bin : own.name, oclif },
        // A linked plugin's root is taken as given.
        type: 'link',
        isRoot: index === 0,
        errorOnManifestCreate: true,
      });
      await plugin.load();
      return plugin;
    }),
  );
}

/** What oclif is loaded with. */
export async function loadOptions(bin: Bin) {
  try {
    if (process.env.SHELL === undefined) userInfo();
  } catch {
    // With no SHELL, oclif fails for a user who is not in /etc/passwd, as in many containers.
    process.env.SHELL = '/bin/sh';
  }
  const plugins = await loadPlugins(bin);
  const root = plugins[0]?.root ?? packagePath('dist');
  return { root, plugins: new Map(plugins.map((plugin) => [plugin.name, plugin])) };
}

export async function loadConfig(bin: Bin): Promise<Config> {
  return Config.load(await loadOptions(bin));
}
