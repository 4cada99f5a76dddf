// Which of a file's secrets the agent is not to see.
import type { Path } from '../../../../firewall/copy/names.js';
import { heldBy, holdsAll } from '../../git/committed.js';
import type { Inspected } from '../../secrets/inspect.js';
import { except, unvaultedIn, valueAt } from '../../secrets/detect.js';
import type { Mask } from '../ledger.js';
import type { Knowledge } from './knowledge.js';
import { isDependency, type Screen, type Standing } from './screen.js';

/** What was done about the secrets in a file, for the user to be told. */
export type Outcome = 'masked' | 'unvaulted' | 'withheld' | 'committed';

/** With nothing `told`, or if it is `committed`, the file is shown as it is. With no `mask`, it is empty. */
export interface Verdict {
  told?: Outcome | undefined;
  content?: Inspected;
  mask?: Mask;
}

interface Judges {
  screen: Screen;
  knowledge: Knowledge;
}

interface Case {
  path: Path;
  bytes: Buffer;
  /** Its committed version. */
  blob: Buffer | undefined;
  standing: Standing;
  detects: boolean;
}

/** For a file that is too large to mask. */
export const unread = (standing: Standing): Verdict => ({
  told: standing === 'emptied' ? 'masked' : 'withheld',
});

/** Learns the secrets that a file with no usual name holds of itself, and gives whether there are any. */
export function learnFrom(
  path: Path,
  bytes: Buffer,
  blob: Buffer | undefined,
  { screen, knowledge }: Judges,
): boolean {
  const found = except(screen.detect(path, bytes), screen.ownIn(path));
  const isHeld = heldBy(blob, found?.text ?? '');
  const values = unvaultedIn(
    except(found, (value, one) => isHeld(one) && !knowledge.hasLearned(value)),
  );
  for (const value of values) knowledge.learn(value, true);
  return values.length > 0;
}

export function verdictOn({ path, bytes, blob, standing, detects }: Case, judges: Judges): Verdict {
  const { screen, knowledge } = judges;
  const usual = standing === 'usual';
  const judged = standing === 'emptied' ? 'withheld' : screen.judge(path, bytes, detects);
  if (!judged) return {};
  const all = judged === 'withheld' ? undefined : judged;
  const isOwn = screen.ownIn(path);
  if (blob && holdsAll(blob, bytes, (except(all, isOwn) ?? all)?.findings)) {
    const values = all?.findings.map((one) => valueAt(all, one)) ?? [];
    for (const value of [...values, ...knowledge.full.findInBinary(bytes)])
      knowledge.committed.add(value);
    // Most of what the detector finds in committed code is a sample, and not worth a warning.
    const isSure = standing !== 'other' || !all || all.findings.some(({ keys }) => keys.length > 0);
    return { told: isSure ? 'committed' : undefined };
  }
  if (!all) return unread(standing);

  const isHeld = heldBy(usual ? undefined : blob, all.text);
  const content = except(all, (value, one) => isOwn(value) || isHeld(one));
  if (!content) return {};
  const values = unvaultedIn(content);
  if (usual && !isDependency(path)) for (const value of values) knowledge.learn(value);
  const found = !usual && standsAlone(path, bytes, values, judges);
  return {
    told: values.length > 0 ? 'unvaulted' : 'masked',
    content,
    mask: {
      findings: content.findings,
      dropped: [],
      usual: usual || found,
      ...(found && { found }),
    },
  };
}

/** Whether the file is the source of one of the values, and does not only repeat them. */
function standsAlone(path: Path, bytes: Buffer, values: string[], judges: Judges): boolean {
  const { screen, knowledge } = judges;
  const own = new Set(values.filter((value) => !knowledge.isFromUsual(value)));
  if (own.size === 0 || !screen.searches(path, bytes.length)) return false;
  const detected = unvaultedIn(screen.detect(path, bytes)).filter((value) => own.has(value));
  for (const value of detected) knowledge.learn(value, true);
  return detected.length > 0;
}
