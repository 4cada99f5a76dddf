// Mounts in places where the agent could get round what is laid over them.
import { Failure } from '../../errors.js';
import { unsoundness } from '../soundness.js';
import { quoted } from '../wording.js';
import type { Roots } from './roots.js';
import type { Mounted } from './setting.js';

/** The paths for which the first reason holds, and that reason. */
function unsoundAmong(
  paths: string[],
  { onThisKernel }: Mounted,
): { paths: string[]; why: string } {
  const known = new Map<string, string | undefined>();
  const reasons = paths.map((path) => {
    const folder = path.slice(0, path.lastIndexOf('/')) || '/';
    if (!known.has(folder)) known.set(folder, unsoundness(folder, onThisKernel));
    return known.get(folder);
  });
  return { paths: paths.filter((_, n) => reasons[n]), why: reasons.find(Boolean) ?? '' };
}

export function refuseUnsoundMasks(masks: string[], roots: Roots, mounted: Mounted): void {
  // A file that is mounted by itself has no other name inside, and no mount beneath its mask.
  const nested = masks.filter((path) =>
    roots.viewsOf(path).some(({ root }) => root.source !== path),
  );
  const { paths, why } = unsoundAmong(nested, mounted);
  const [first] = paths;
  if (first === undefined) return;
  const inProject = paths.some((path) =>
    roots.viewsOf(path).some(({ root }) => root.source === mounted.project),
  );
  const target = roots.viewsOf(first)[0]?.target ?? '';
  throw new Failure(
    'MASK_UNSOUND',
    `A mount cannot hide the secrets in ${roots.list(paths, 5)}, since ${why}`,
    inProject
      ? 'Use --workspace=copy, which keeps the real files out of the sandbox.'
      : `Mount only what holds no secret, or move the folder into the project. To show the file as it is, add: --no-mask ${quoted(target)}`,
  );
}

export function warnOfUnsoundProtection(
  protectedPaths: string[],
  roots: Roots,
  mounted: Mounted,
): void {
  const { paths, why } = unsoundAmong(protectedPaths, mounted);
  if (paths.length > 0)
    mounted.notify(
      `WARNING: the agent may be able to change ${roots.list(paths)}, since ${why}. A change is reported at the end`,
    );
}
