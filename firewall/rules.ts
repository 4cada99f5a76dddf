import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';
import { NAMELESS, NAMES_RANGE, sourceFor } from './names.js';
import { ADDRESS_PORT, PROXY_PORT } from './protocol.js';

const table = (name: string, rules: string[]) => [`*${name}`, ...rules, 'COMMIT', ''].join('\n');

function filter(...refused: string[]): string {
  return table('filter', [
    ':INPUT DROP [0:0]',
    ':FORWARD DROP [0:0]',
    ':OUTPUT DROP [0:0]',
    '-A INPUT -i lo -j ACCEPT',
    ...refused,
    '-A OUTPUT -o lo -j ACCEPT',
    // A rejected client fails at once. A dropped one would hang.
    '-A OUTPUT -p tcp -j REJECT --reject-with tcp-reset',
    '-A OUTPUT -j REJECT',
  ]);
}

/** Turns connections to the gate's two ports, which leaves all others to the agent's own servers. */
function catching(usualPorts: number[]): string {
  return table('nat', [
    `-A OUTPUT -p tcp -d ${NAMES_RANGE} -j DNAT --to-destination :${PROXY_PORT}`,
    `-A OUTPUT -p tcp -o lo -m addrtype --dst-type UNICAST -j DNAT --to-destination ${NAMELESS}:${ADDRESS_PORT}`,
    ...usualPorts.map(
      (port) =>
        `-A POSTROUTING -p tcp -m conntrack --ctorigdst ${NAMES_RANGE} --ctorigdstport ${port} -j SNAT --to-source ${sourceFor(port)}`,
    ),
  ]);
}

/** Closes every way out but loopback, or throws. */
export async function loadRules(usualPorts: number[]): Promise<void> {
  const rules = filter(
    // Docker forwards queries sent here from the host's side, past every rule below.
    '-A OUTPUT -d 127.0.0.11 -j REJECT',
    // Other hosts' addresses are routed to loopback, and only TCP is caught there.
    '-A OUTPUT -o lo -m addrtype --dst-type UNICAST -j REJECT',
  );
  await Promise.all([
    restore('iptables', rules + catching(usualPorts)),
    // The file is missing only from a kernel that has no IPv6 at all.
    existsSync('/proc/net/if_inet6') && restore('ip6tables', filter()),
  ]);
}

/** A kernel may have only one of the two back ends. */
async function restore(tool: string, rules: string): Promise<void> {
  const failures: string[] = [];
  for (const command of [`${tool}-nft-restore`, `${tool}-legacy-restore`]) {
    const running = promisify(execFile)(command, ['--wait']);
    running.child.stdin?.on('error', () => undefined).end(rules);
    try {
      await running;
      return;
    } catch (error) {
      const { stderr, message } = error as Error & { stderr?: string };
      failures.push((stderr || message).trim().split('\n')[0] ?? '');
    }
  }
  throw new Error(`the firewall rules did not load: ${failures.join('; ')}`);
}
