// The gate's program. It starts as root, and when it ends, the kernel ends the agent with it.
// Usage: gate.cjs sealed|open [addresses] [ssh] [localhost:]PORT...
//
// As a ferry it is on another container's network, and only connects to that one's servers.
// Usage: gate.cjs ferry [loopback]
import { readFileSync, writeFileSync } from 'node:fs';
import { connectLending } from './channels/lending.js';
import {
  Catcher,
  dialFirst,
  handOver,
  LOOPBACK,
  makeSshSocket,
  outerAddresses,
  takeProxyPort,
} from './doors.js';
import { Names } from './names.js';
import { witnessRefusals } from './perl.js';
import { openLink, runProgram } from './program.js';
import { type Dialled, GATE_CAPABILITIES, GATE_ID, RELAY_ADDRESS } from './protocol.js';
import { relay } from './relay.js';
import { startResolver } from './resolver.js';
import { loadRules } from './rules.js';

const LOCAL = 'localhost:';

async function gate(sealed: boolean, words: string[]): Promise<void> {
  // Unheard, this signal would open Node's debugger on the loopback that the agent shares.
  process.on('SIGUSR1', () => undefined);
  refuseSpareCapabilities();
  const usual = words.map(Number).filter(Boolean);
  const local = words.filter((word) => word.startsWith(LOCAL));
  const names = new Names();
  const catcher = new Catcher(names);
  let onRefused: ((dialled: Dialled) => void) | undefined;
  await Promise.all([
    sealed && loadRules(usual),
    sealed && witnessRefusals(({ address, port }) => onRefused?.({ host: address, port })),
  ]);
  if (sealed) {
    // The agent is given this same file.
    writeFileSync('/etc/resolv.conf', `nameserver ${RELAY_ADDRESS}\n`);
    await startResolver(names);
  }
  const takeSshClients = words.includes('ssh') ? await makeSshSocket() : undefined;
  if (!process.setgid || !process.setuid) throw new Error('this system cannot give up root');
  process.setgid(GATE_ID);
  process.setuid(GATE_ID);
  await relay(await openLink(connectLending), {
    listen(send, tellRefused) {
      onRefused = tellRefused;
      takeSshClients?.(send);
      return Promise.all([
        sealed && words.includes('addresses') && catcher.takeAddresses(send),
        sealed ? catcher.takeNames(send) : takeProxyPort(send),
        ...[...new Set(local)].map((word) => handOver(Number(word.slice(LOCAL.length)), send)),
      ]);
    },
    takeAddresses: (send) => catcher.takeAddresses(send),
    dial: (port) => dialFirst([...LOOPBACK, ...outerAddresses()], port),
  });
}

/** An engine that gives the gate more than it asked for would give the agent some too. */
function refuseSpareCapabilities(): void {
  const [, had = '0'] = /^CapBnd:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  const asked = Object.values(GATE_CAPABILITIES).reduce(
    (all, bit) => all | (1n << BigInt(bit)),
    0n,
  );
  if (BigInt(`0x${had}`) & ~asked)
    throw new Error('the engine leaves a container capabilities that it was told to drop');
}

/** It keeps off the container's loopback, from which databases often ask for no password. */
async function ferry(onLoopback: boolean): Promise<void> {
  await relay(await openLink(connectLending), {
    dial: (port) => dialFirst(onLoopback ? LOOPBACK : outerAddresses(), port),
  });
}

runProgram(([mode, ...words]) =>
  mode === 'ferry' ? ferry(words.includes('loopback')) : gate(mode !== 'open', words),
);
