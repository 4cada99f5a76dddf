// The gate's program. It starts as root, and when it ends, the kernel ends the agent with it.
// Usage: gate.cjs sealed|open [localhost:]PORT...
import { writeFileSync } from 'node:fs';
import { handOver } from './loopback.js';
import { openLink, runProgram } from './program.js';
import { PROXY_PORT, RELAY_ADDRESS } from './protocol.js';
import { startResolver } from './resolver.js';
import { loadRules } from './rules.js';

// An ID that no agent is likely to have: the same user could send it signals.
const GATE_ID = 65_533;

async function main([mode, ...ports]: string[]): Promise<void> {
  // Unheard, this signal would open Node's debugger on the loopback that the agent shares.
  process.on('SIGUSR1', () => undefined);
  // HTTP/2 is loaded while iptables runs.
  const [, { relay }] = await Promise.all([mode !== 'open' && loadRules(), import('./relay.js')]);
  if (mode !== 'open') {
    // The agent is given this same file.
    writeFileSync('/etc/resolv.conf', `nameserver ${RELAY_ADDRESS}\n`);
    await startResolver();
  }
  if (!process.setgid || !process.setuid) throw new Error('this system cannot give up root');
  process.setgid(GATE_ID);
  process.setuid(GATE_ID);
  const portOf = (word: string) => Number(word.replace('localhost:', ''));
  const local = new Set(ports.filter((word) => word.startsWith('localhost:')).map(portOf));
  await Promise.all([...local].map(handOver));
  await relay(await openLink(), [PROXY_PORT, ...ports.map(portOf)]);
}

runProgram(main);
