import type { Container, HostConfig } from 'dockerode';
import { Failure } from '../errors.js';
import { createHeeding, removeContainer, resources } from './containers.js';
import type { Engine } from './engine/engine.js';
import { HONOUR_CAPABILITIES, isUnlabelled, securityOptions } from './engine/confinement.js';
import { engineMessage, noMount, statusOf } from './engine/failures.js';
import { spellMounts } from './engine/podman.js';
import { type Mount, volumeMount } from './layout.js';
import { labels } from './leftovers.js';
import { sshMount } from './link/ssh-socket.js';
import { provision } from './provision.js';
import { needsLateReadOnly, readOnlyLate } from './read-only.js';
import type { Sandbox } from './spec.js';
import { stateMount } from './state.js';
import { terminalOf } from './streams/terminal.js';
import { agentVariables } from './variables.js';
import { checkVisible, unseen } from './visible.js';

const MAX_PROCESSES = 4096;
/** From this version of the API, a terminal has its size before the command starts. */
const API_WITH_CONSOLE_SIZE = 42;

export const agentName = (runId: string): string => `agent-vault-${runId}`;

/** Makes the agent's container, with our files in it. `made` gets each that is made on the way. */
export async function prepareAgent(
  engine: Engine,
  sandbox: Sandbox,
  gate: Container,
  made: (agent: Container) => void,
): Promise<Container> {
  const all = [...sandbox.mounts, ...(await sandbox.overlays())];
  const mounts = [...new Map(all.map((mount) => [mount.target, mount])).values()];
  const first = await createAgent(engine, sandbox, gate, mounts);
  made(first);
  try {
    return await fill(engine, first, sandbox, mounts);
  } catch (error) {
    // These are the engine's own, such as /proc/sys. One that lists none might ignore ours.
    const usual = needsLateReadOnly(error) && (await first.inspect()).HostConfig.ReadonlyPaths;
    if (!usual || usual.length === 0) throw error;
    await removeContainer(first);
    const late = readOnlyLate(mounts, [
      '/etc',
      ...[...sandbox.state.files, ...(await sandbox.files)].map(({ path }) => path),
    ]);
    const second = await createAgent(engine, sandbox, gate, late.mounts, [...usual, ...late.paths]);
    made(second);
    return fill(engine, second, sandbox, mounts);
  }
}

async function fill(
  engine: Engine,
  agent: Container,
  sandbox: Sandbox,
  mounts: Mount[],
): Promise<Container> {
  await Promise.all([
    provision(engine, agent, sandbox),
    checkVisible(engine, agent, sandbox, mounts),
  ]);
  return agent;
}

async function createAgent(
  engine: Engine,
  sandbox: Sandbox,
  gate: Container,
  mounts: Mount[],
  ReadonlyPaths?: string[],
): Promise<Container> {
  const { runId, user, keep, memoryBytes, cpus } = sandbox;
  const terminal = terminalOf(sandbox.stdio);
  const [columns = 0, rows = 0] = terminal?.output.getWindowSize() ?? [];
  // On an older engine the size comes a moment late, unless the image has the tools to set it.
  const sizeFirst = rows > 0 && engine.api < API_WITH_CONSOLE_SIZE && sandbox.images.bundled;
  const prefix = sizeFirst
    ? ['/bin/sh', '-c', `stty rows ${rows} cols ${columns}; exec "$@"`, 'agent-vault']
    : [];
  const [program = '', ...args] = [...prefix, ...sandbox.command];
  const HostConfig: HostConfig = {
    NetworkMode: `container:${gate.id}`,
    PidMode: `container:${gate.id}`,
    CapDrop: ['ALL'],
    SecurityOpt: securityOptions(isUnlabelled(engine, sandbox)),
    PidsLimit: MAX_PROCESSES,
    AutoRemove: !keep,
    ReadonlyPaths,
    Mounts: [
      ...mounts.map(({ source, target, readOnly }) => ({
        Type: 'bind' as const,
        Source: source,
        Target: target,
        ReadOnly: readOnly,
      })),
      ...(sandbox.copy ? [volumeMount(sandbox.copy.volume, sandbox.root)] : []),
      stateMount(sandbox.state, runId),
      ...(sandbox.sshAgent ? [sshMount(runId, true)] : []),
    ],
    ...(!keep && { LogConfig: { Type: 'none', Config: {} } }),
    ...resources(memoryBytes, cpus),
    ...(terminal && { ConsoleSize: [rows, columns] }),
  };
  if (engine.remote && HostConfig.Mounts?.some(({ Type }) => Type === 'bind'))
    throw noMount('This run', engine.url, 'Use --workspace=copy.');
  const env = await agentVariables(engine, sandbox, gate, agentName(runId));
  try {
    const { container, warnings } = await createHeeding(engine.docker, {
      name: agentName(runId),
      Image: sandbox.images.agent,
      Entrypoint: [program],
      Cmd: args,
      Env: Object.entries({ ...env, ...HONOUR_CAPABILITIES }).map(
        ([name, value]) => `${name}=${value}`,
      ),
      User: `${user.uid}:${user.gid}`,
      WorkingDir: sandbox.workdir,
      Labels: labels(runId, keep),
      // Podman would run this as a command.
      ...(!engine.podman && { Healthcheck: { Test: ['NONE'] } }),
      Tty: terminal !== undefined,
      OpenStdin: true,
      StdinOnce: true,
      AttachStdin: true,
      AttachStdout: true,
      AttachStderr: true,
      HostConfig: { ...HostConfig, ...spellMounts(engine, HostConfig.Mounts ?? []) },
    });
    if (!ReadonlyPaths) warnOfLimits(engine, sandbox, warnings);
    return container;
  } catch (error) {
    const missing = /source path does not exist: (.*)|statfs (.*): no such file/.exec(
      engineMessage(error),
    );
    throw missing ? unseen(missing[1] ?? missing[2] ?? '') : error;
  }
}

function warnOfLimits(engine: Engine, { memoryBytes, cpus, notify }: Sandbox, said: string[]) {
  for (const line of said) notify(`WARNING: the engine says: ${line.replace(/\p{Cc}/gu, ' ')}`);
  if (!engine.cgroups && (memoryBytes ?? cpus) !== undefined) {
    notify(
      'WARNING: the engine has no cgroups, so it ignores --memory and --cpus. A rootless one gets them from systemd, with cgroup v2',
    );
  }
}

/** Explains a command that cannot start. Docker says so at the start, and Podman at the attach. */
export function startFailure(
  error: unknown,
  { command: [program = ''], images }: Sandbox,
): unknown {
  const message = statusOf(error) === undefined ? '' : engineMessage(error);
  if (!/exec: "|executable file/.test(message)) return error;
  if (/permission denied|is a directory/i.test(message)) {
    return new Failure(
      'COMMAND_NOT_EXECUTABLE',
      `Cannot run ${program}: permission denied`,
      'Make it executable with: chmod +x',
    );
  }
  return new Failure(
    'COMMAND_NOT_FOUND',
    `Command not found in ${images.agent}: ${program}`,
    'Check its name. To add its Debian package, use --package NAME, or for an image that has it, --image.',
  );
}
