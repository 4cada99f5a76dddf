// Puts together what carries one copy.
import { statSync } from 'node:fs';
import type { Path } from '../../../firewall/copy/names.js';
import { Tree } from '../../../firewall/copy/tree.js';
import { TreeWriter } from '../../../firewall/copy/writer.js';
import { Repositories } from '../git/repositories.js';
import { History } from '../history/history.js';
import { foldsNames } from '../soundness.js';
import { apartOnHost, Partition } from './apart.js';
import { FileCarrier } from './files.js';
import { Held } from './out/held.js';
import { HostRuns } from './out/host-runs.js';
import { Kept } from './out/kept.js';
import { Knowledge } from './in/knowledge.js';
import type { Ledger } from './ledger.js';
import { Notices } from './notices.js';
import { Outward } from './out/outward.js';
import { Restorer } from './out/restore.js';
import { Saves } from './out/saves.js';
import { Screen } from './in/screen.js';
import type { CopySetting } from './setting.js';
import { Sides } from './sides.js';

export type Parts = Awaited<ReturnType<typeof assemble>>;

/** `advance` is called for each file that goes in. */
export async function assemble(setting: CopySetting, ledger: Ledger, advance: () => void) {
  const { project, vaultDir, runId } = setting;
  const knowledge = new Knowledge(setting.secrets, setting.makeMasker);
  await knowledge.update();
  const notices = new Notices(setting, knowledge);
  const history = History.open(vaultDir, project, runId);
  const waiting = (): Path[] => held.waiting();
  const repositories = new Repositories({ setting, ledger, knowledge, history, notices, waiting });
  const apart = apartOnHost(setting, await repositories.openTop());
  const tree = new Tree(project, { apart, folds: foldsNames(project) });
  if (tree.spellings)
    for (const path of await repositories.tracked()) tree.spellings.expectWay(path);
  const sides = new Sides(tree, ledger);
  const writer = new TreeWriter(tree, process.getuid?.() === 0 ? statSync(project) : undefined);
  const [screen, hostRuns] = [new Screen(setting, knowledge), new HostRuns(tree)];
  const kept = new Kept(vaultDir, runId);
  const held: Held = new Held(sides, kept, notices);
  const restorer = new Restorer(setting, ledger, knowledge);
  const saves = new Saves();
  const files: FileCarrier = new FileCarrier({
    sides,
    hostRuns,
    held,
    notices,
    partition: new Partition(setting, sides, repositories, notices),
    inward: {
      sides,
      screen,
      knowledge,
      git: repositories.readable,
      outcome: (path, outcome) => notices.about(path, outcome),
      advance,
    },
    outward: new Outward({
      setting,
      sides,
      writer,
      history,
      restorer,
      screen,
      isExact: (path) => files.approved.has(path),
      saves,
    }),
  });
  /** Opens the repositories that the last look found, and learns what their config has git run. */
  const discover = async () => {
    for (const { configs, hooks } of await repositories.discover(tree.repositories)) {
      for (const path of [...configs, ...hooks]) hostRuns.add(path);
      for (const path of configs) screen.treatAsUsual(path);
    }
  };
  return {
    setting,
    knowledge,
    notices,
    history,
    repositories,
    sides,
    writer,
    screen,
    hostRuns,
    kept,
    held,
    restorer,
    saves,
    files,
    discover,
  };
}
