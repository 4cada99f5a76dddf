// `start`: the project file, and the defaults for a person at work.
import { basename, join, resolve } from 'node:path';
import type { Config } from '@oclif/core/interfaces';
import { DEFAULT_AGENT, findPreset } from '../../agents/presets.js';
import { confirm } from '../../cli/prompt.js';
import { notify } from '../../cli/terminal.js';
import { maskerMaker } from '../../hooks.js';
import {
  namedProjectFile,
  PROJECT_FILE,
  type ProjectFile,
  readProjectFile,
} from '../../project/file.js';
import { Trust } from '../../project/trust.js';
import { terminalOf } from '../../sandbox/streams/terminal.js';
import { vaultDir as findVaultDir } from '../../vault/folder.js';
import { ProjectRecord, projectTop } from '../../vault/projects.js';
import type { RunOptions } from '../options.js';
import { commandOf, type Sourced, underFlags } from './project-file.js';

export async function startOptions(flags: RunOptions, config: Config): Promise<Sourced> {
  const [vaultDir, attended] = [findVaultDir(), terminalOf(process) !== undefined];
  let file = flags.config
    ? namedProjectFile(resolve(flags.config))
    : readProjectFile(join(projectTop('.', process.env), PROJECT_FILE));
  await new Trust(vaultDir, file).require(attended ? notify : undefined);
  if (attended && !flags.config) file = await offerSetup(file, vaultDir, config);

  const options = underFlags(file, flags);
  const own = options.sandbox ?? {};
  const [usual = ''] = commandOf(file.settings.command);
  const agent = options.agent ?? findPreset(basename(usual), vaultDir)?.name ?? DEFAULT_AGENT;
  const workspace = own.workspace ?? 'copy';
  const hasOtherState = Boolean(own.homeVolumeShared || own.shareAgentDir);
  return {
    ...options,
    command: options.command.length > 0 ? options.command : [agent],
    isolation: 'container',
    agent,
    sandbox: {
      ...own,
      workspace,
      privateDeps: own.privateDeps ?? workspace !== 'mount',
      state: own.state ?? (hasOtherState ? 'run' : 'project'),
      layout: own.layout ?? 'host',
      ownSetup: own.ownSetup ?? !hasOtherState,
      registries: own.registries ?? true,
      briefing: own.briefing ?? true,
      overview: own.overview ?? true,
    },
  };
}

/** It is offered once for a project, when there is first something to bind. */
async function offerSetup(
  file: ProjectFile,
  vaultDir: string,
  config: Config,
): Promise<ProjectFile> {
  const offered = new ProjectRecord(vaultDir, file.folder, 'offered');
  if (file.exists || offered.read()) return file;
  const setup = await import('../../project/setup/index.js');
  const candidates = setup.findCandidates(
    file,
    vaultDir,
    await maskerMaker(config)(new Map()),
    notify,
  );
  if (candidates.length === 0) return file;
  const names = [...new Set(candidates.map(({ variable }) => variable))].join(', ');
  // When all are sure, the one question of the set-up will do.
  const goesOn =
    candidates.every(setup.isSure) ||
    (await confirm(
      `This project has keys that its code may need: ${names}. Set them up? [Y/n]`,
      true,
    ));
  const choices = goesOn ? await setup.askChoices(file, candidates, notify) : undefined;
  await offered.update(() => ({}));
  if (choices?.length) return setup.saveChoices(file, vaultDir, choices);
  notify('they stay masked and unusable. To change that: agent-vault setup');
  return file;
}
