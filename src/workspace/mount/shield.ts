import { Failure } from '../../errors.js';
import type { Shield, Mounted } from './setting.js';
import { noteAuthorship } from './authorship.js';
import { noteChanges } from './changes.js';
import { noteGit, repositoriesOf } from './committed.js';
import { bringBack, recoverEdits, type Setting } from './edits.js';
import { guard } from './guard.js';
import { Journal } from './journal.js';
import { authoredNotice, endNotices, tellOfMasks } from './notices.js';
import { agentProtection, prepareProtected } from './protection.js';
import { gitConfigsIn, gitFoldersIn, gitProtection, hookScriptsIn } from './repositories.js';
import { Roots } from './roots.js';
import { findSecretFiles, hardLinksTo, type SecretFile } from './search.js';
import { passesOver, surveyMounts } from './survey.js';
import { refuseUnsoundMasks, warnOfUnsoundProtection } from './unsound.js';
import { unblockPipes } from './pipes.js';

/** Each is a mount, and an engine slows down with their number. */
const MOST_MASKS = 1000;

/** Masks the workspace's secret files and protects what the host would run, until `finish`. */
export async function shield(mounted: Mounted): Promise<Shield> {
  const { project, mounts, agentDir, vaultDir, runId } = mounted;
  const roots = new Roots(project, agentDir ? [...mounts, agentDir] : mounts);
  const setting = { mounted, roots };
  await recoverEdits(setting);
  const journal = new Journal(vaultDir, runId);
  try {
    return await prepare(setting, journal);
  } catch (error) {
    journal.remove();
    throw error;
  }
}

async function prepare(setting: Setting, journal: Journal): Promise<Shield> {
  const { mounted, roots } = setting;
  const { agentDir, notify } = mounted;
  const skips = passesOver(mounted.mask);
  const tree = await surveyMounts(mounted, skips);
  const gitFolders = gitFoldersIn(tree, roots);
  tree.files.push(...hookScriptsIn(gitFolders));

  const search = { ...setting, tree };
  const { secret, committed, tracked, unmatched } = await findSecretFiles(
    search,
    gitConfigsIn(gitFolders, roots),
  );
  const repositories = repositoriesOf(secret, tree.dotGits, roots);
  const masks = [...secret, ...(await hardLinksTo(secret, search))];
  if (masks.length > MOST_MASKS) throw tooMany(masks, roots);
  refuseUnsoundMasks(
    masks.map(({ path }) => path),
    roots,
    mounted,
  );

  const protections = [gitProtection(tree, gitFolders, roots), agentProtection(agentDir)];
  const protectedPaths = protections.flatMap(({ protect }) => prepareProtected(protect, roots));
  const { mounts, pins } = roots.overlay(protectedPaths, journal.write(masks, mounted.masker));
  const changes = noteChanges(tree, agentDir, roots);
  const authored = noteAuthorship(search, masks);
  tellOfMasks(masks, committed.filter(isSurelySecret), roots, mounted);
  warnOfUnsoundProtection(protectedPaths, roots, mounted);
  const gitWarnings = noteGit(repositories, tracked, roots, mounted.env);
  const { release, watchMasks } = guard({ masks, protectedPaths, pins }, roots, mounted);

  const letGo = unblockPipes(masks.filter(({ stats }) => stats.isFIFO()).map(({ path }) => path));

  const finish = async () => {
    letGo();
    release();
    try {
      await bringBack(journal, journal.edited(), setting);
      journal.remove();
    } finally {
      for (const line of await gitWarnings()) notify(line);
      const now = await surveyMounts(mounted, skips);
      for (const line of endNotices(await changes(now), roots)) notify(line);
      const agents = await authored(now);
      if (agents.length > 0) notify(authoredNotice(roots.list(agents)));
    }
  };
  return { mounts, unmatched, watchMasks: (watch) => (letGo(), watchMasks(watch)), finish };
}

/** Most of what the detector finds in committed code is a sample, and not worth a warning. */
const isSurelySecret = ({ usual, content }: SecretFile) =>
  usual || !content || content.findings.some(({ keys }) => keys.length > 0);

function tooMany(files: SecretFile[], roots: Roots): Failure {
  const some = roots.list(
    files.map(({ path }) => path),
    3,
  );
  return new Failure(
    'TOO_MANY_MASKS',
    `${files.length} files would be masked, and the limit is ${MOST_MASKS}: ${some}`,
    'Move them out of the project, narrow --mask, exempt some with --no-mask, or use --workspace=copy.',
  );
}
