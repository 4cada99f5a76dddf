// What to do about each path, from three listings alone.
import { ancestorsOf, type Path } from '../../../firewall/copy/names.js';
import { FOLDER, isApart, type Print } from '../../../firewall/copy/prints.js';

export interface Listings {
  /** What each side had when they last agreed. The two differ for a masked or withheld file. */
  agreed(path: Path): { host?: Print | undefined; copy?: Print | undefined } | undefined;
  host(path: Path): Print | undefined;
  copy(path: Path): Print | undefined;
}

/**
 * - `agree`: nothing needs to move
 * - `in`, `out`: the copy gets the host's, or the host the copy's
 * - `conflict`: the agent's is kept, and the copy gets the host's
 * - `blocked`: the agent's has no place on the host for now
 * - `wait`: it cannot be compared for now
 */
export type Step = 'agree' | 'in' | 'out' | 'conflict' | 'blocked' | 'wait';

/** `paths` must hold each at which a side differs from what was agreed. */
export function decide(paths: Iterable<Path>, listings: Listings): Map<Path, Step> {
  const steps = new Map<Path, Step>();
  for (const path of paths) steps.set(path, stepFor(path, listings));
  for (const [path, step] of steps)
    if (step === 'in' || step === 'conflict') makeWayIn(path, steps, listings);
  for (const [path, step] of steps) if (step === 'out') makeWayOut(path, steps, listings);
  return steps;
}

function stepFor(path: Path, listings: Listings): Step {
  const [agreed, host, copy] = [listings.agreed(path), listings.host(path), listings.copy(path)];
  const way = ancestorsOf(path);
  if (isApart(copy) || way.some((folder) => isApart(listings.copy(folder)))) return 'wait';
  if (isApart(host) || way.some((folder) => isApart(listings.host(folder))))
    return copy && copy !== agreed?.copy ? 'blocked' : 'wait';
  const [byUser, byAgent] = [host !== agreed?.host, copy !== agreed?.copy];
  if (!byUser && !byAgent) return 'agree';
  if (host === copy) return 'agree';
  if (!byUser) return 'out';
  return byAgent && copy !== undefined ? 'conflict' : 'in';
}

/** What the user made or changed needs its folders, whatever the agent did to them. */
function makeWayIn(path: Path, steps: Map<Path, Step>, listings: Listings): void {
  if (listings.host(path) === undefined) return;
  for (const folder of ancestorsOf(path)) {
    const copy = listings.copy(folder);
    if (copy === FOLDER) continue;
    steps.set(folder, copy && copy !== listings.agreed(folder)?.copy ? 'conflict' : 'in');
  }
}

/** What the agent made brings a removed folder back, but gives way to a file in the folder's place. */
function makeWayOut(path: Path, steps: Map<Path, Step>, listings: Listings): void {
  if (listings.copy(path) === undefined) return;
  const way = ancestorsOf(path).filter((folder) => listings.host(folder) !== FOLDER);
  if (way.some((folder) => listings.host(folder) !== undefined && steps.get(folder) !== 'out'))
    steps.set(path, 'conflict');
  else for (const folder of way) steps.set(folder, 'out');
}
