import type { Engine } from '../sandbox/engine/engine.js';
import type { Check } from './check.js';

/** It names no host, so that it can go into a bug report. */
export function describeEngine(engine: Engine, env: NodeJS.ProcessEnv): Check[] {
  const { name, rootless, cgroups, remote, onThisKernel, local } = engine;
  const address = remote?.address;
  const isOpen = address?.kind === 'tcp' && !address.tls;
  const way = address?.kind === 'ssh' ? 'ssh' : isOpen ? 'TCP with no TLS' : 'TLS';
  const place = address ? `remote, over ${way}` : !onThisKernel && 'in a VM';
  const limits = !cgroups && 'with no cgroups, so no limit on memory, CPUs or processes';
  const isSocket = local && env.AGENT_VAULT_LINK !== 'attach';
  return [
    {
      name: 'engine',
      result: 'ok',
      detail: [name, rootless && 'rootless', place, limits].filter(Boolean).join(', '),
    },
    {
      name: 'link',
      result: 'ok',
      detail: isSocket
        ? 'a socket, if the engine sees the vault folder'
        : "the engine's attach stream",
    },
  ];
}
