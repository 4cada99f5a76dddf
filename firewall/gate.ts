// The gate's program. It starts as root, and when it ends, the kernel ends the agent with it.
// Usage: gate.cjs sealed|open PORT...
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import type { Duplex } from 'node:stream';
import { LINK_SOCKET, PROXY_PORT, RELAY_ADDRESS } from './protocol.js';
import { startResolver } from './resolver.js';
import { loadRules } from './rules.js';
import { Transport } from './transport.js';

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
  process.stdin.once('end', () => process.exit(0));
  await relay(await openLink(), [PROXY_PORT, ...ports.map(Number)]);
}

async function openLink(): Promise<Duplex> {
  const socket = connect(LINK_SOCKET);
  try {
    await once(socket, 'connect');
  } catch {
    return new Transport(process.stdin, process.stdout);
  }
  // Its end is still the sign that the host has gone.
  process.stdin.resume();
  return socket;
}

main(process.argv.slice(2)).then(
  () => process.exit(0),
  (error: unknown) => {
    process.stderr.write(`${error instanceof Error ? error.message : String(error)}\n`);
    process.exit(1);
  },
);
