import type { Container } from 'dockerode';
import type { Engine } from './engine/engine.js';

const RUN = 'agent-vault.run';
const CREATED = 'agent-vault.created';
const KEPT = 'agent-vault.kept';

/** A run has no container for its first moments, so a younger one may be alive. */
export const GRACE_MS = 60_000;

/** The labels of all that a run makes. The time is ours, since an engine in a VM has its own. */
export function labels(runId: string, kept = false): Record<string, string> {
  return { [RUN]: runId, [CREATED]: String(Date.now()), ...(kept && { [KEPT]: 'true' }) };
}

/** A run's containers, but for one that `--keep` kept. */
export async function containersOf({ docker }: Engine, runId: string): Promise<Container[]> {
  const listed = await docker.listContainers({
    all: true,
    filters: { label: [`${RUN}=${runId}`] },
  });
  return listed.filter(({ Labels }) => !(KEPT in Labels)).map(({ Id }) => docker.getContainer(Id));
}

/** Removes what killed runs left. It never fails: another run may be doing the same. */
export async function sweep({ docker }: Engine): Promise<void> {
  const filters = { label: [RUN] };
  const listed = await Promise.all([
    docker.listNetworks({ filters }),
    docker.listVolumes({ filters }),
    docker.listContainers({ all: true, filters }),
  ]).catch(() => undefined);
  if (!listed) return;
  const [networks, { Volumes: volumes }, containers] = listed;
  const inUse = new Set(
    containers
      .filter(
        ({ State, Labels }) =>
          KEPT in Labels || !['created', 'exited', 'stopped', 'dead'].includes(State),
      )
      .map(({ Labels }) => Labels[RUN]),
  );
  const dead = ({ Labels }: { Labels?: Record<string, string> | undefined }) =>
    !inUse.has(Labels?.[RUN]) && Date.now() - Number(Labels?.[CREATED]) > GRACE_MS;
  await Promise.allSettled(
    containers
      .filter((one) => dead(one) || (one.State === 'exited' && !inUse.has(one.Labels[RUN])))
      .map(({ Id }) => docker.getContainer(Id).remove({ v: true })),
  );
  await Promise.allSettled([
    ...networks.filter(dead).map(({ Id }) => docker.getNetwork(Id).remove()),
    ...((volumes as typeof volumes | null) ?? [])
      .filter(dead)
      .map(({ Name }) => docker.getVolume(Name).remove()),
  ]);
}
