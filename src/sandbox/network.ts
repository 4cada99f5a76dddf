import { randomInt } from 'node:crypto';
import type { Network } from 'dockerode';
import type { Engine } from './engine/engine.js';
import { engineMessage } from './engine/failures.js';
import { GRACE_MS, labels } from './leftovers.js';

/** Some VPNs hold all of the first range, and Podman then refuses it. The second is for documentation. */
const subnetFor = (attempt: number) =>
  `${attempt <= 10 ? `198.18.${randomInt(256)}` : '198.51.100'}.${randomInt(32) * 8}/29`;

export interface OrderedNetwork {
  /** Whoever takes it removes it. */
  take: () => Promise<Network>;
  /** Removes it, unless it was taken. */
  cancel: () => Promise<void>;
}

/** The engine takes a while over a network, so it starts while the rest of the run is prepared. */
export function orderNetwork(engine: Engine, runId: string, sealed: boolean): OrderedNetwork {
  const orderedAt = Date.now();
  let ordered: Promise<Network> | undefined = createNetwork(engine, runId, sealed);
  ordered.catch(() => undefined);
  const cancel = async () => {
    const making = ordered;
    ordered = undefined;
    await making?.then((network) => network.remove()).catch(() => undefined);
  };
  return {
    cancel,
    async take() {
      // After a build or a question, another run's sweep may be about to take it for a leftover.
      if (Date.now() - orderedAt > GRACE_MS / 4) await cancel();
      const making = ordered ?? createNetwork(engine, runId, sealed);
      ordered = undefined;
      return making;
    },
  };
}

/**
 * Makes the run's own network. Docker's default pools hold only about thirty, so a sealed one takes
 * a /29 from 198.18.0.0/16, which is set aside for tests and is routed nowhere.
 */
async function createNetwork(
  { docker, podman }: Engine,
  runId: string,
  sealed: boolean,
): Promise<Network> {
  const common = { Name: `agent-vault-${runId}`, Driver: 'bridge', Labels: labels(runId) };
  if (!sealed) return docker.createNetwork(common);
  for (let attempt = 1; ; attempt++) {
    try {
      return await docker.createNetwork({
        ...common,
        Internal: true,
        IPAM: {
          Driver: 'default',
          Config: [{ Subnet: subnetFor(attempt) }],
        },
        // The host takes no address on the bridge, so it gets no route and cannot be dialled there.
        ...(!podman && { Options: { 'com.docker.network.bridge.inhibit_ipv4': 'true' } }),
      });
    } catch (error) {
      if (attempt === 30 || !/overlap|already (being )?used/i.test(engineMessage(error)))
        throw error;
    }
  }
}
