import { progressBar } from '../../cli/progress.js';
import type { MaskerMaker } from '../../hooks.js';
import { formatPublication, urlOf } from '../../project/ports.js';
import { agentName } from '../../sandbox/agent.js';
import { connectTo, type Engine } from '../../sandbox/engine/engine.js';
import { engineFailure } from '../../sandbox/engine/failures.js';
import { type OrderedNetwork, orderNetwork } from '../../sandbox/network.js';
import { runSandbox } from '../../sandbox/sandbox.js';
import { terminalOf } from '../../sandbox/streams/terminal.js';
import { keyForVariable } from '../../vault/keys.js';
import type { Masked } from '../../workspace/wording.js';
import { chooseMode, openWorkspace } from '../../workspace/workspace.js';
import type { Running } from '../context.js';
import type { Plan } from '../plan/plan.js';
import { everyValue, type LivePolicy, type RunPolicy } from '../policy.js';
import { openSsh } from '../ssh/door.js';
import { noteOnLocalRemote } from '../ssh/remotes.js';
import { acceptor, admitsAddresses, namedPorts } from './catching.js';
import { sandboxEnvironment } from './environment.js';
import { openHome } from './home.js';
import { homeTools, imagesFor } from './images.js';
import { settleKey } from './key.js';
import { overviewOf } from './overview.js';
import { describeRevealed, revealing } from './revealed.js';
import { whoseFiles } from './whose.js';

/** The signals with which a person or a program says that it will wait no longer. */
const ENDING = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGKILL'];

/** Runs the command in a sandbox, and gives its exit status. */
export async function runInContainer(
  plan: Plan,
  planned: NonNullable<Plan['sandbox']>,
  running: Running,
  maskerMaker: MaskerMaker,
): Promise<number> {
  const { ports, control } = running;
  for (const one of planned.ports.publications) await ports?.publisher.publish(one, '--publish');
  const engine = await connectTo(planned.endpoint);
  const network = orderNetwork(engine, control.runId, planned.sealed);
  try {
    return await runOn({ engine, network }, plan, planned, running, maskerMaker);
  } finally {
    await network.cancel();
  }
}

async function runOn(
  { engine, network }: { engine: Engine; network: OrderedNetwork },
  plan: Plan,
  planned: NonNullable<Plan['sandbox']>,
  running: Running,
  maskerMaker: MaskerMaker,
): Promise<number> {
  const makeMasker = revealing(maskerMaker, plan.revealed);
  const { policy, proxy, control, herald, ports, notify } = running;
  const { runId } = control;
  const { memoryBytes, cpus, keep, sealed, overview, workdir } = planned;
  const stdio = plan.stdio ?? process;
  const attended = terminalOf(stdio) !== undefined;
  const { user, owner, mode } = whoseFiles(planned, engine, notify);
  const sandbox = { ...planned, workspace: { ...planned.workspace, mode } };
  const images = await imagesFor(plan, sandbox, running, { engine, makeMasker });
  const tools = await homeTools(engine, images, sandbox.workspace.lasting).catch((error: unknown) =>
    Promise.reject(engineFailure(error)),
  );
  const home = await openHome(engine, sandbox, running, { user, owner, image: images.gate }).catch(
    (error: unknown) => Promise.reject(engineFailure(error)),
  );
  const key = await settleKey(plan, sandbox, running, home);
  const isMounted = chooseMode(sandbox.workspace, engine).mode === 'mount';
  const ssh = await openSsh(sandbox.ssh, sandbox.workspace, isMounted, running);
  const local =
    overview && noteOnLocalRemote(await sandbox.ssh.git, policy.latest, sandbox.ports.handedOver);
  if (local) notify(local);
  const { env: usual, surroundings } = sandboxEnvironment(plan, sandbox, running);
  const env = ssh.withVariables(usual);
  const revealed = describeRevealed(plan.revealed);
  if (revealed && !overview) notify(revealed);
  if (!sealed) {
    notify(
      'WARNING: --no-firewall is for debugging. THE SANDBOX IS NOT SEALED: the command can reach any host, and the log will not show it',
    );
  }

  const socketFolder = sandbox.attachOnly ? undefined : plan.vaultDir;
  ports?.useEngine({ engine, image: images.gate, runId, socketFolder }, !engine.remote);
  const secrets = () => everyValue(newest(policy));
  const masks: Masked[] = [];
  const { finish, gitFiles, ...workspace } = await openWorkspace(sandbox.workspace, {
    runId,
    home: {
      engine,
      image: images.gate,
      user,
      socketFolder,
      memoryBytes,
      cpus,
      homeVolume: home.volume,
    },
    owner,
    secrets,
    revealed: plan.revealed.flatMap(({ variable, values }) =>
      values.map((value): [string, string] => [keyForVariable(variable), value]),
    ),
    makeMasker,
    notify,
    tell: herald.tell,
    announce: herald.announce,
    onMasked: overview ? (masked) => void masks.push(masked) : undefined,
    furnish: home.volume ? (keeper) => home.furnish(keeper) : undefined,
    abort: (failure) => control.abort(failure),
    aborted: control.aborted,
    onInterrupt: (interrupt) =>
      control.windingUp((signal) => ENDING.includes(signal) && interrupt()),
    attended,
    progress: progressBar(stdio.stderr, 'copying the project'),
  });
  const { state, files } = home.lay(gitFiles.then(ssh.withFiles), () => makeMasker(secrets()));
  let [kept, started] = [false, false];
  let finishing: Promise<void> | undefined;
  const wrapUp = () => {
    herald.release();
    return (finishing ??= finish(kept));
  };
  try {
    control.aborted.throwIfAborted();
    return await runSandbox(engine, {
      runId,
      command: plan.invoked,
      root: sandbox.workspace.root,
      workdir,
      env: { ...tools, ...env },
      surroundings,
      images,
      user,
      ...workspace,
      state,
      files,
      localPorts: sandbox.ports.handedOver,
      trust: { ca: proxy.ca, own: plan.trust.own, system: plan.trust.system },
      memoryBytes,
      cpus,
      keep,
      sealed,
      network,
      socketFolder,
      stdio,
      accept: acceptor(
        running,
        `${agentName(runId)},${env.NO_PROXY ?? ''}`,
        sandbox.ports.handedOver,
      ),
      sshAgent: ssh.accept,
      ports: namedPorts(newest(policy)),
      takesAddresses: () => admitsAddresses(newest(policy)),
      abort: control.aborted,
      kept: () => (kept = true),
      // Any other copy is removed at its end, which its container would hinder.
      ended: workspace.copy?.lasting ? () => void wrapUp().catch(() => undefined) : undefined,
      starting() {
        ssh.starting();
        if (overview)
          for (const line of overviewOf(plan, sandbox, running, { key, masks })) herald.print(line);
        for (const one of sandbox.ports.publications)
          herald.tell(`the sandbox's port ${one.port} is at ${urlOf(one)}`);
        if (!attended) herald.release();
      },
      started({ kill, ...inside }) {
        control.started(kill);
        ports?.started(inside);
        started = true;
      },
      notify,
    });
  } finally {
    ssh.close();
    await wrapUp().finally(() => home.close(kept));
    const { name, resume } = sandbox.preset;
    const again = ['agent-vault start', ...flagsToRepeat(planned, ports), name].join(' ');
    if (started && attended && plan.isAgent && !home.lasts && !kept)
      notify(`the conversation was not kept. To go on with one later, use: ${again}`);
    else if (started && attended && plan.isAgent && overview)
      notify(
        resume
          ? `to go on: ${again} ${resume}`
          : `to go on, put the agent's own flag for that after: ${again}`,
      );
  }
}

/** Without these, the next run would change the project at once, or lack a port that was opened in this one. */
function flagsToRepeat(planned: NonNullable<Plan['sandbox']>, ports: Running['ports']): string[] {
  const opened = ports?.publisher.published.slice(planned.ports.publications.length) ?? [];
  return [
    ...(planned.workspace.mode === 'review' ? ['--workspace=review'] : []),
    ...opened.map((one) => `-p ${formatPublication(one)}`),
  ];
}

function newest(policy: LivePolicy): RunPolicy {
  try {
    return policy.current();
  } catch {
    // The user has been told, and the proxy refuses every request meanwhile.
    return policy.latest;
  }
}
