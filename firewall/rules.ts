import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';
import { NAMELESS, NAMES_RANGE, sourceFor } from './names.js';
import { ADDRESS_PORT, PROXY_PORT } from './protocol.js';

/** One rule, in both spellings. */
type Rule = [nft: string, iptables: string];
/** By table, then by hook. A filter's chain drops what no rule of its takes. */
type Tables = Partial<Record<'filter' | 'nat', Record<string, Rule[]>>>;

function closing(...refused: Rule[]): Record<string, Rule[]> {
  return {
    input: [['iif lo accept', '-i lo -j ACCEPT']],
    forward: [],
    output: [
      ...refused,
      ['oif lo accept', '-o lo -j ACCEPT'],
      // A rejected client fails at once. A dropped one would hang.
      ['meta l4proto tcp reject with tcp reset', '-p tcp -j REJECT --reject-with tcp-reset'],
      ['reject', '-j REJECT'],
    ],
  };
}

const REFUSED: Rule[] = [
  // Docker forwards queries sent here from the host's side, past every rule below. Its own rules change only their port.
  ['ip daddr 127.0.0.11 reject', '-d 127.0.0.11 -j REJECT'],
  // Other hosts' addresses are routed to loopback, and only TCP is caught there.
  ['oif lo fib daddr type unicast reject', '-o lo -m addrtype --dst-type UNICAST -j REJECT'],
];

/** Turns connections to the gate's two ports, which leaves all others to the agent's own servers. */
function catching(usualPorts: number[]): Record<string, Rule[]> {
  return {
    output: [
      [
        `meta l4proto tcp ip daddr ${NAMES_RANGE} dnat to :${PROXY_PORT}`,
        `-p tcp -d ${NAMES_RANGE} -j DNAT --to-destination :${PROXY_PORT}`,
      ],
      [
        `meta l4proto tcp oif lo fib daddr type unicast dnat to ${NAMELESS}:${ADDRESS_PORT}`,
        `-p tcp -o lo -m addrtype --dst-type UNICAST -j DNAT --to-destination ${NAMELESS}:${ADDRESS_PORT}`,
      ],
    ],
    postrouting: usualPorts.map((port) => [
      `meta l4proto tcp ct original ip daddr ${NAMES_RANGE} ct original proto-dst ${port} snat to ${sourceFor(port)}`,
      `-p tcp -m conntrack --ctorigdst ${NAMES_RANGE} --ctorigdstport ${port} -j SNAT --to-source ${sourceFor(port)}`,
    ]),
  };
}

/** Closes every way out but loopback, or throws. */
export async function loadRules(usualPorts: number[]): Promise<void> {
  const families: [string, Tables][] = [
    ['ip', { filter: closing(...REFUSED), nat: catching(usualPorts) }],
  ];
  // The file is missing only from a kernel that has no IPv6 at all.
  if (existsSync('/proc/net/if_inet6')) families.push(['ip6', { filter: closing() }]);
  try {
    // All of it is loaded or none. nft opens its stdin by name, which a socket of Node's does not allow.
    await run('nft', families.flatMap(forNft));
  } catch (refusal) {
    await Promise.all(families.map(restore)).catch((error: unknown) => {
      throw new Error(`the firewall rules did not load: ${said(refusal)}; ${said(error)}`);
    });
  }
}

/** With no set and no `inet` table, whose modules WSL's kernels have lacked. */
function forNft([family, tables]: [string, Tables]): string[] {
  const table = `${family} agent-vault`;
  const chains = Object.entries(tables).flatMap(([type, hooks]) =>
    Object.entries(hooks).flatMap(([hook, rules]) => {
      const chain = `${table} ${type}-${hook}`;
      // iptables' own places: an address is changed before the filter sees it.
      const place = type === 'filter' ? '0; policy drop' : hook === 'output' ? '-100' : '100';
      return [
        `add chain ${chain} { type ${type} hook ${hook} priority ${place}; };`,
        ...rules.map(([rule]) => `add rule ${chain} ${rule};`),
      ];
    }),
  );
  return [`add table ${table};`, ...chains];
}

function forIptables(tables: Tables): string {
  const lines = Object.entries(tables).flatMap(([type, hooks]) => [
    `*${type}`,
    ...Object.entries(hooks).flatMap(([hook, rules]) => [
      ...(type === 'filter' ? [`:${hook.toUpperCase()} DROP [0:0]`] : []),
      ...rules.map(([, rule]) => `-A ${hook.toUpperCase()} ${rule}`),
    ]),
    'COMMIT',
  ]);
  return `${lines.join('\n')}\n`;
}

/** For a kernel that lacks a module of nftables, or all of it. */
async function restore([family, tables]: [string, Tables]): Promise<void> {
  const load = (backEnd: string) =>
    run(`${family}tables-${backEnd}-restore`, ['--wait'], forIptables(tables));
  await load('nft').catch((first: unknown) =>
    load('legacy').catch((second: unknown) => {
      throw new Error(`${said(first)}; ${said(second)}`);
    }),
  );
}

function run(command: string, args: string[], input = ''): Promise<unknown> {
  const running = promisify(execFile)(command, args);
  running.child.stdin?.on('error', () => undefined).end(input);
  return running;
}

function said(error: unknown): string {
  const { stderr, message } = error as Error & { stderr?: string };
  return (stderr || message).trim().split('\n')[0] ?? '';
}
