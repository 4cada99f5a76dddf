import type { Container } from 'dockerode';
import type { Engine } from './engine/engine.js';
import { JAVA_STORE } from './layout.js';
import type { Sandbox } from './spec.js';

/** The agent's environment, with what only the engine can tell. `name` is its container's and its network's. */
export async function agentVariables(
  { docker }: Engine,
  { env, images, user }: Sandbox,
  gate: Container,
  name: string,
): Promise<Record<string, string>> {
  const { IPAM } = await docker.getNetwork(name).inspect();
  // The gate has the first address or the second, by whether the engine keeps one for a gateway.
  const addresses = (IPAM?.Config ?? []).flatMap(({ Subnet = '' }) => {
    const [, start, last] = /^(\d+\.\d+\.\d+\.)(\d+)\//.exec(Subnet) ?? [];
    return start ? [1, 2].map((step) => `${start}${Number(last) + step}`) : [];
  });
  // These are what a server of the agent's prints as its address. The host name is the gate's.
  const own = ['0.0.0.0', name, gate.id.slice(0, 12), ...addresses];
  const direct = env.NO_PROXY === '*' ? '*' : [env.NO_PROXY, ...own].join(',');
  // A JDK that the agent downloads has a store of its own. Java prints this variable at each start,
  // so an image that may have Java does without it.
  const java = [`-Djavax.net.ssl.trustStore=${JAVA_STORE}`, env.JAVA_TOOL_OPTIONS ?? []].flat();
  return {
    // Without it, Claude Code will not skip its questions as root.
    ...(user.uid === 0 && { IS_SANDBOX: '1' }),
    ...env,
    NO_PROXY: direct,
    no_proxy: direct,
    ...(images.bundled && { JAVA_TOOL_OPTIONS: java.join(' ') }),
  };
}
