import { statSync } from 'node:fs';
import { PROXY_PORT, RELAY_ADDRESS } from '../../firewall/protocol.js';
import { progressBar } from '../cli/progress.js';
import type { MaskerMaker } from '../hooks.js';
import { connectTo, type Engine } from '../sandbox/engine.js';
import { engineFailure } from '../sandbox/failures.js';
import { agentRecipe, ensureImage, gateRecipe } from '../sandbox/images.js';
import { BUNDLE_FILE, HOME, type Owner } from '../sandbox/layout.js';
import { runSandbox } from '../sandbox/sandbox.js';
import type { Sandbox, Stdio } from '../sandbox/spec.js';
import type { AgentState } from '../sandbox/state.js';
import { terminalOf } from '../sandbox/terminal.js';
import { canWrite, chooseUser } from '../sandbox/user.js';
import { keyForVariable } from '../vault/keys.js';
import { chooseMode, openWorkspace } from '../workspace/workspace.js';
import { agentState } from './agent-state.js';
import type { Running } from './context.js';
import { commandEnvironment } from './environment.js';
import type { Plan } from './plan/plan.js';
import type { SandboxPlan } from './plan/sandbox.js';
import { everyValue, type LivePolicy, patternsOf, type RunPolicy } from './policy.js';
import { gatewayIn } from '../agents/gateway.js';

/** All of the host's environment that a sandbox gets: the terminal's and the locale's. */
const INHERITED =
  /^(TERM|COLORTERM|TERM_PROGRAM(_VERSION)?|NO_COLOR|FORCE_COLOR|LANG|LANGUAGE|LC_[A-Z]+|TZ)$/;

/** The signals with which a person or a program says that it will wait no longer. */
const ENDING = ['SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGKILL'];

const SECRET_SOUNDING = /(KEY|TOKEN|SECRET|PASSWORD)$/i;

/** Runs the command in a sandbox, and gives its exit status. */
export async function runInContainer(
  plan: Plan,
  sandbox: SandboxPlan,
  running: Running,
  makeMasker: MaskerMaker,
): Promise<number> {
  const { policy, proxy, control, notify } = running;
  const { runId } = control;
  const { memoryBytes, cpus, keep, sealed } = sandbox;
  const stdio = plan.stdio ?? process;
  const env = sandboxEnvironment(plan, sandbox, running);
  const engine = await connectTo(sandbox.endpoint);
  const { user, owner } = whoseFiles(sandbox, engine, running);
  const state = await agentState(sandbox, running, owner);
  noteNoKey(plan, state, running);
  const images = await readyImages(sandbox, engine, stdio, control.aborted);
  if (!sealed) {
    notify(
      'WARNING: --no-firewall is for debugging. THE SANDBOX IS NOT SEALED: the command can reach any host, and the log will not show it',
    );
  }

  const socketFolder = sandbox.attachOnly ? undefined : plan.vaultDir;
  const { finish, ...workspace } = await openWorkspace(sandbox.workspace, {
    runId,
    home: { engine, image: images.gate, user, socketFolder, memoryBytes, cpus },
    owner,
    secrets: () => everyValue(newest(policy)),
    makeMasker,
    notify,
    abort: (failure) => control.abort(failure),
    aborted: control.aborted,
    onInterrupt: (interrupt) => control.started((signal) => ENDING.includes(signal) && interrupt()),
    attended: terminalOf(stdio) !== undefined,
    progress: progressBar(stdio.stderr, 'copying the project'),
  });
  let kept = false;
  try {
    control.aborted.throwIfAborted();
    return await runSandbox(engine, {
      runId,
      command: plan.command,
      env,
      images,
      user,
      ...workspace,
      state,
      trust: { ca: proxy.ca, own: plan.trust.own, system: plan.trust.system },
      memoryBytes,
      cpus,
      keep,
      sealed,
      socketFolder,
      stdio,
      accept: (socket, port) => proxy.accept(socket, port),
      ports: () => relayPorts(running),
      abort: control.aborted,
      kept: () => (kept = true),
      started: (kill) => control.started(kill),
      notify,
    });
  } finally {
    await finish(kept);
  }
}

function sandboxEnvironment(
  plan: Plan,
  { preset, passed }: SandboxPlan,
  running: Running,
): Record<string, string> {
  const inherited = Object.entries(plan.env).filter(([name]) => INHERITED.test(name));
  const gateways = Object.fromEntries(
    (plan.preset?.keys ?? []).map(({ baseUrl = '' }) => [
      baseUrl,
      gatewayIn({ ...plan.env, ...passed }, baseUrl, true)?.url,
    ]),
  );
  const env = commandEnvironment(
    { HOME, ...preset.env, ...Object.fromEntries(inherited), ...passed, ...gateways },
    plan,
    running,
    { proxyUrl: `http://${RELAY_ADDRESS}:${PROXY_PORT}`, bundle: BUNDLE_FILE },
  );
  for (const [name, value] of Object.entries(passed)) {
    if (
      !value ||
      env[name] !== value ||
      !SECRET_SOUNDING.test(name) ||
      value.includes('agent-vault')
    )
      continue;
    running.notify(
      `WARNING: --env gives the agent the real value of ${name}. To keep it out, use: --secret ${name}@HOST`,
    );
  }
  return env;
}

/** With a private state folder, an agent that has no key has no login either. */
function noteNoKey({ preset }: Plan, { kind }: AgentState, { policy, notify }: Running): void {
  if (
    !preset ||
    kind !== 'private' ||
    preset.keys.length === 0 ||
    preset.keys.some(({ variable }) => variable in policy.latest.variables)
  )
    return;
  const key = keyForVariable(preset.keys[0]?.variable ?? '');
  notify(
    `${preset.name} has no key. Add one with \`agent-vault set ${key}\`, or keep a login with --home-volume-shared`,
  );
}

/** Who the agent is inside the sandbox, and who that is on the host. */
function whoseFiles(
  { user: asked, workspace: plan }: SandboxPlan,
  engine: Engine,
  { notify }: Running,
): { user: Owner; owner: Owner } {
  const [workspace, { rootless }] = [plan.project, engine];
  const invoker = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
  const { uid, gid } = statSync(workspace);
  const user = chooseUser({
    asked,
    invoker,
    workspaceOwner: { uid, gid },
    rootless,
  });
  if (
    invoker.uid === 0 &&
    uid === 0 &&
    !rootless &&
    !canWrite(user, workspace) &&
    chooseMode(plan, engine).mode === 'mount'
  ) {
    notify(
      `the agent (UID ${user.uid}) cannot write in ${workspace}, which is root's. Give it the folder with \`chown -R ${user.uid}:${user.gid}\`, or pass \`--user root\`, which still has no capability`,
    );
  }
  return { user, owner: rootless ? invoker : user };
}

async function readyImages(
  { image: chosen, preset }: SandboxPlan,
  engine: Engine,
  { stderr }: Stdio,
  signal: AbortSignal,
): Promise<Sandbox['images']> {
  const build = { progress: (text: string) => void stderr.write(text), signal };
  try {
    const agent = await ensureImage(engine, chosen ?? agentRecipe(preset.package), build);
    return {
      agent,
      gate: await ensureImage(engine, gateRecipe(), build),
      bundled: chosen === undefined,
    };
  } catch (error) {
    signal.throwIfAborted();
    throw engineFailure(error);
  }
}

function relayPorts({ policy }: Running): number[] {
  return [...new Set([80, 443, ...patternsOf(newest(policy)).flatMap(({ port }) => port ?? [])])];
}

function newest(policy: LivePolicy): RunPolicy {
  try {
    return policy.current();
  } catch {
    // The user has been told, and the proxy refuses every request meanwhile.
    return policy.latest;
  }
}
