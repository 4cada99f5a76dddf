// The four lines with which a run opens.
import { join } from 'node:path';
import { formatPattern, isSameServer } from '../../../proxy/hosts.js';
import { printable } from '../../cli/terminal.js';
import { statsAt } from '../../files/disk.js';
import { counted, listOf, type Masked } from '../../workspace/wording.js';
import type { Running } from '../context.js';
import type { RunPolicy } from '../policy.js';
import type { Plan } from '../plan/plan.js';
import { describeRevealed } from './revealed.js';

const NAMED = 4;
/** The private folders that a newcomer misses first. */
const DEPENDENCIES = ['node_modules', '.venv'];
/** A group of services with more hosts goes by its name. */
const OF_A_GROUP = 2;

export function overviewOf(
  plan: Plan,
  sandbox: NonNullable<Plan['sandbox']>,
  running: Running,
  { key, masks }: { key: string; masks: Masked[] },
): string[] {
  const { project, mode } = sandbox.workspace;
  const { held } = running.herald;
  const warnings = held.filter((line) => line.startsWith('WARNING')).length;
  const news =
    held.length > 0 &&
    `${warnings > 0 ? counted(warnings, 'WARNING') : counted(held.length, 'notice')} to see in \`agent-vault watch\`, or at the end`;
  const what = `${printable(plan.command[0] ?? '')} works on ${mode === 'copy' || mode === 'review' ? 'a copy of ' : ''}${printable(project)}, as run ${running.control.runId}`;
  return [
    [what, news].filter(Boolean).join('. '),
    key,
    reachOf(plan, sandbox, running.policy.latest),
    [masksOf(masks), describeRevealed(plan.revealed), dependenciesOf(sandbox.workspace)]
      .filter(Boolean)
      .join('; '),
  ];
}

function reachOf(
  { preset }: Plan,
  { sealed, ssh }: NonNullable<Plan['sandbox']>,
  policy: RunPolicy,
): string {
  const { services, bindings, logins = [], allowed, egress, groups } = policy;
  if (!sealed)
    return 'WARNING: THE SANDBOX IS NOT SEALED. It can reach any host, and the log will not show it';
  const hostsOf = (all: { pattern: Parameters<typeof formatPattern>[0] }[]) =>
    all.map(({ pattern }) => formatPattern({ ...pattern, scheme: undefined, path: undefined }));
  const own = services.filter(({ registry, isTokenRoute }) => !registry && !isTokenRoute);
  const bound = hostsOf([...bindings, ...logins.map(({ endpoint }) => ({ pattern: endpoint }))]);
  const keyed = [...hostsOf(own), ...bound];
  const shown = own.flatMap((service) => {
    const group = groups.get(service.name);
    const { size } = new Set(
      hostsOf(own.filter(({ name }) => group && groups.get(name) === group)),
    );
    return size > OF_A_GROUP ? `${group ?? ''} (${size} hosts)` : hostsOf([service]);
  });
  // A database at 127.0.0.1 has its forward to localhost.
  const others = allowed
    .filter(
      ({ host, port = 0 }) => !logins.some((one) => isSameServer(one.endpoint, { host, port })),
    )
    .map(formatPattern)
    .filter((host) => !keyed.includes(host) && !preset?.loginHosts.includes(host));
  const parts = [
    keyed.length > 0 && `${listOf([...shown, ...bound], Infinity)} with keys`,
    egress === 'open' ? 'ANY other host' : others.length > 0 && listOf(others, NAMED),
    services.some(({ registry }) => registry) && 'package registries, to read',
    egress !== 'open' && preset?.loginHosts.length && `${preset.name}'s sign-in`,
  ].filter(Boolean);
  const signs = [ssh.signer && 'commits', ssh.hosts.length > 0 && 'logins to the hosts of --ssh'];
  const lent = signs.filter(Boolean).join(' and ');
  return `it can reach ${parts.join('; ') || 'no host'}${lent && `. Your SSH key signs its ${lent}`}`;
}

function dependenciesOf({
  project,
  private: globs,
}: NonNullable<Plan['sandbox']>['workspace']): string {
  const left = globs.some(({ usual }) => usual)
    ? DEPENDENCIES.filter((name) => statsAt(join(project, name)))
    : [];
  return left.length > 0 ? `your ${left.join(' and ')} stayed out, so it must install its own` : '';
}

function masksOf(masks: Masked[]): string {
  const [masked = [], committed = []] = (['masked', 'committed'] as const).map((kind) =>
    masks.flatMap((one) => one[kind]),
  );
  return [
    masked.length > 0 ? `masked ${listOf(masked, NAMED)}` : 'no file needed a mask',
    committed.length > 0 &&
      `WARNING: NOT masked, since git has the same: ${listOf(committed, NAMED)}`,
  ]
    .filter(Boolean)
    .join('. ');
}
