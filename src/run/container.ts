import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { PROXY_PORT, RELAY_ADDRESS } from '../../firewall/protocol.js';
import { connectEngine, type Engine } from '../sandbox/engine.js';
import { engineFailure } from '../sandbox/failures.js';
import { gitConfig } from '../sandbox/git.js';
import { agentRecipe, ensureImage, gateRecipe } from '../sandbox/images.js';
import { BUNDLE_FILE, HOME, type Owner } from '../sandbox/layout.js';
import { checkSource } from '../sandbox/mounts.js';
import { runSandbox } from '../sandbox/sandbox.js';
import type { Sandbox } from '../sandbox/spec.js';
import type { AgentState } from '../sandbox/state.js';
import { canWrite, chooseUser } from '../sandbox/user.js';
import { keyForVariable } from '../vault/keys.js';
import { agentState } from './agent-state.js';
import type { RunContext } from './context.js';
import { commandEnvironment } from './environment.js';
import { checkStateFlags, limitsOf, linkOf, passedVariables } from './choices.js';
import { patternsOf } from './policy.js';
import { type Preset, presetNamed } from './presets.js';
import { mountsOf, shieldOf } from './workspace.js';

/** All of the host's environment that a sandbox gets: the terminal's and the locale's. */
const INHERITED =
  /^(TERM|COLORTERM|TERM_PROGRAM(_VERSION)?|NO_COLOR|FORCE_COLOR|LANG|LANGUAGE|LC_[A-Z]+|TZ)$/;

const SECRET_SOUNDING = /(KEY|TOKEN|SECRET|PASSWORD)$/i;

/** Runs the command in a sandbox, and gives its exit status. */
export async function runInContainer(context: RunContext): Promise<number> {
  const { runId, options, vaultDir, proxy, trust, control, notify } = context;
  const flags = options.sandbox ?? {};
  const preset = context.preset ?? presetNamed('claude');
  checkStateFlags(flags);
  const limits = limitsOf(flags);
  const attachOnly = linkOf(context.env) === 'attach';
  const env = sandboxEnvironment(context, preset);

  const engine = await connectEngine(context.env);
  const offLimits = { vaultDir, sockets: engine.sockets };
  const workspace = checkSource(
    context.cwd,
    'The working folder',
    offLimits,
    "Start the run from the project's own folder.",
  );
  const mounts = mountsOf(context, workspace, offLimits, posix.join(HOME, preset.stateDir));
  const { user, owner } = whoseFiles(context, engine, workspace);
  const state = await agentState(context, preset, offLimits, owner);
  noteNoKey(context, state);
  const images = await readyImages(context, engine, preset);
  if (flags.noFirewall) {
    notify(
      'WARNING: --no-firewall is for debugging. THE SANDBOX IS NOT SEALED: the command can reach any host, and the log will not show it',
    );
  }

  const { overlays, finish } = shieldOf(context, mounts, state, owner);
  try {
    control.aborted.throwIfAborted();
    return await runSandbox(engine, {
      runId,
      command: options.command,
      env,
      images,
      user,
      mounts,
      overlays,
      state,
      gitConfig: gitConfig(workspace, context.env),
      trust: { ca: proxy.ca, own: trust.own, system: trust.system },
      ...limits,
      keep: flags.keep ?? false,
      sealed: !flags.noFirewall,
      socketFolder: attachOnly ? undefined : vaultDir,
      stdio: options.stdio ?? process,
      accept: (socket, port) => proxy.accept(socket, port),
      ports: () => relayPorts(context),
      abort: control.aborted,
      started: (kill) => control.started(kill),
      notify,
    });
  } finally {
    await finish();
  }
}

function sandboxEnvironment(context: RunContext, preset: Preset): Record<string, string> {
  const inherited = Object.entries(context.env).filter(([name]) => INHERITED.test(name));
  const passed = passedVariables(context.options, context.env);
  const env = commandEnvironment(
    { HOME, ...preset.env, ...Object.fromEntries(inherited), ...passed },
    context.policy.latest,
    { ...context, proxyUrl: `http://${RELAY_ADDRESS}:${PROXY_PORT}`, bundle: BUNDLE_FILE },
  );
  for (const [name, value] of Object.entries(passed)) {
    if (
      !value ||
      env[name] !== value ||
      !SECRET_SOUNDING.test(name) ||
      value.includes('agent-vault')
    )
      continue;
    context.notify(
      `WARNING: --env gives the agent the real value of ${name}. To keep it out, use: --secret ${name}@HOST`,
    );
  }
  return env;
}

/** With a private state folder, an agent that has no key has no login either. */
function noteNoKey({ preset, policy, notify }: RunContext, { kind }: AgentState): void {
  if (
    !preset ||
    kind !== 'private' ||
    preset.variables.some((name) => name in policy.latest.variables)
  )
    return;
  const key = keyForVariable(preset.variables[0] ?? '');
  notify(
    `${preset.name} has no key. Add one with \`agent-vault set ${key}\`, or keep a login with --home-volume-shared`,
  );
}

/** Who the agent is inside the sandbox, and who that is on the host. */
function whoseFiles(
  { options, notify }: RunContext,
  { rootless }: Engine,
  workspace: string,
): { user: Owner; owner: Owner } {
  const invoker = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
  const { uid, gid } = statSync(workspace);
  const user = chooseUser({
    asked: options.sandbox?.user,
    invoker,
    workspaceOwner: { uid, gid },
    rootless,
  });
  if (invoker.uid === 0 && uid === 0 && !rootless && !canWrite(user, workspace)) {
    notify(
      `the agent (UID ${user.uid}) cannot write in ${workspace}, which is root's. Give it the folder with \`chown -R ${user.uid}:${user.gid}\`, or pass \`--user root\`, which still has no capability`,
    );
  }
  return { user, owner: rootless ? invoker : user };
}

async function readyImages(
  { options, control }: RunContext,
  engine: Engine,
  preset: Preset,
): Promise<Sandbox['images']> {
  const chosen = options.sandbox?.image;
  const build = {
    progress: (text: string) => void (options.stdio ?? process).stderr.write(text),
    signal: control.aborted,
  };
  try {
    const agent = await ensureImage(engine, chosen ?? agentRecipe(preset.package), build);
    return {
      agent,
      gate: await ensureImage(engine, gateRecipe(), build),
      bundled: chosen === undefined,
    };
  } catch (error) {
    control.aborted.throwIfAborted();
    throw engineFailure(error);
  }
}

function relayPorts({ policy }: RunContext): number[] {
  try {
    policy.current();
  } catch {
    // The user has been told, and the proxy refuses every request meanwhile.
  }
  return [...new Set([80, 443, ...patternsOf(policy.latest).flatMap(({ port }) => port ?? [])])];
}
