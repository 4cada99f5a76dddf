// What a run in this project would show of its secrets.
import { join, relative } from 'node:path';
import type { Config } from '@oclif/core/interfaces';
import { notify } from '../cli/terminal.js';
import { type CoreHook, type Exposed, type Exposure, maskerMaker } from '../hooks.js';
import { vaultDir as findVaultDir } from '../vault/folder.js';
import { projectTop } from '../vault/projects.js';
import { readValues } from '../vault/store.js';
import { compileGlob } from '../workspace/globs.js';
import type { SecretFile } from '../workspace/mount/search.js';
import { searchProject } from '../workspace/secrets/project.js';
import { PROJECT_FILE, readProjectFile } from './file.js';
import { Trust } from './trust.js';

const searchHook: CoreHook<'search-project'> = ({ config }) => exposureOf(config);

export default searchHook;

async function exposureOf(config: Config): Promise<Exposure> {
  const { env } = process;
  const [vaultDir, project] = [findVaultDir(), projectTop('.', env)];
  const file = readProjectFile(join(project, PROJECT_FILE));
  const isApproved = new Trust(vaultDir, file).isApproved;
  if (!isApproved) notify(`${PROJECT_FILE} does not count until you approve it: agent-vault trust`);
  const settings = isApproved ? file.settings : undefined;
  const noMask = settings?.['no-mask']?.map((text) => compileGlob('no-mask', text)) ?? [];
  const { secret, committed, own } = await searchProject({
    project,
    vaultDir,
    env,
    mask: settings?.mask?.map((text) => compileGlob('mask', text)) ?? [],
    secrets: readValues(vaultDir),
    makeMasker: maskerMaker(config),
    notify,
    thorough: true,
    asCopy: settings?.workspace !== 'mount',
  });
  const isExempt = ({ path }: SecretFile) =>
    noMask.some((glob) => glob.matches(relative(project, path), path));
  const masked = secret.filter((one) => !isExempt(one));
  return {
    project,
    masked: listed(masked),
    readable: [
      ...listed(committed).map((one) => ({ ...one, reason: 'in-git' as const })),
      ...listed(own).map((one) => ({ ...one, reason: 'agent-wrote' as const })),
      ...listed(secret.filter(isExempt)).map((one) => ({ ...one, reason: 'no-mask' as const })),
    ],
  };
}

function listed(files: SecretFile[]): Exposed[] {
  return files
    .map(({ path, content }) => ({ file: relative('.', path), lines: linesOf(content) }))
    .sort((a, b) => (a.file < b.file ? -1 : 1));
}

function linesOf(content: SecretFile['content']): number[] {
  const { text = '', findings = [] } = content ?? {};
  const lines = new Set<number>();
  let [line, end] = [1, text.indexOf('\n')];
  for (const { start } of findings) {
    for (; end >= 0 && end < start; end = text.indexOf('\n', end + 1)) line++;
    lines.add(line);
  }
  return [...lines];
}
