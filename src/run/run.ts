import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import type { Config } from '@oclif/core/interfaces';
import { createProxy } from '../../proxy/index.js';
import { maskerMaker } from '../hooks.js';
import type { LogEntry } from '../log/format.js';
import { terminalOf } from '../sandbox/streams/terminal.js';
import { keepAwsOutOf } from '../services/aws/cli.js';
import { noteOnUnsignedKey } from '../services/aws/environment.js';
import { vaultDir as findVaultDir } from '../vault/folder.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { writableFolders } from './plan/writable.js';
import { insideDialer } from './container/catching.js';
import { Ports } from './container/ports.js';
import { type Control, Interrupted, statusFor } from './control.js';
import { redactor } from './environment.js';
import { Herald } from './telling/herald.js';
import { runOnHost } from './host.js';
import { type Plan, planRun } from './plan/plan.js';
import type { Sourced } from './plan/project-file.js';
import { LivePolicy } from './policy.js';
import { appear } from './telling/presence.js';
import { Recorder } from './telling/recorder.js';
import { remedy } from './telling/remedy.js';
import { bindCommand, UnboundFinder } from './telling/unbound.js';

interface Caller {
  config: Config;
  control: Control;
  /** Gets every value that the run knows, before the command starts. */
  beforeStart?: (values: string[]) => void;
  onLog?: (entry: LogEntry) => void;
}

/** One run, from start to clean-up. Gives the command's exit status. */
export async function run(given: Sourced, caller: Caller): Promise<number> {
  const herald = new Herald((given.stdio ?? process).stderr);
  const options =
    given.config === undefined ? given : await withProjectFile(given, given.config, herald);
  if (options.sandbox && options.sandbox.overview) herald.hold();
  try {
    const plan = await planRun(options, caller.config, herald.notify, caller.control.aborted);
    return await carryOut(plan, caller, herald);
  } catch (error) {
    if (error instanceof Interrupted) return statusFor(error.signal);
    throw error;
  } finally {
    herald.release();
  }
}

async function withProjectFile(options: Sourced, path: string, { tell }: Herald): Promise<Sourced> {
  const [{ namedProjectFile }, { Trust }, { underFlags }] = await Promise.all([
    import('../project/file.js'),
    import('../project/trust.js'),
    import('./plan/project-file.js'),
  ]);
  const file = namedProjectFile(resolve(options.cwd ?? '.', path));
  await new Trust(findVaultDir(options.env), file).require(
    terminalOf(options.stdio ?? process) && tell,
  );
  return underFlags(file, options);
}

async function carryOut(
  plan: Plan,
  { config, control, beforeStart, onLog }: Caller,
  herald: Herald,
): Promise<number> {
  const [{ vaultDir, sandbox }, { runId }, { notify }] = [plan, control, herald];
  const writable = writableFolders(plan.policy.project, sandbox?.workspace);
  keepAwsOutOf(writable);
  const policy = new LivePolicy({ ...plan.policy, runId, vaultDir, writable, notify });
  await policy.start(control.aborted);
  const unsigned = sandbox ? undefined : noteOnUnsignedKey(plan.env, policy.latest);
  if (unsigned) notify(unsigned);
  const redact = redactor(policy.latest);
  if (plan.command.some((word) => word.length >= SHORTEST_INSIDE && redact(word) !== word)) {
    notify(
      "WARNING: the command's arguments hold a secret, so the command sees it. Put '$NAME' in single quotes, inside sh -c",
    );
  }

  const token = sandbox ? undefined : randomBytes(24).toString('hex');
  const recorder = new Recorder(
    { runId, vaultDir, project: plan.policy.project, notify },
    policy,
    token,
  );
  const finder = new UnboundFinder(plan.policy.project, policy);
  const ports = sandbox && new Ports(sandbox.ports, plan.policy.project, herald.announce);
  const { appeals, leave } = appear(plan, {
    ports,
    policy,
    control,
    herald,
    recorder,
    finder,
    onLog,
  });
  const proxy = createProxy({
    policy: () => policy.current(),
    sandboxed: sandbox !== undefined,
    roots: plan.trust.upstream,
    company: plan.company,
    forwards: sandbox?.ports.forwards,
    dialContainer: ports && ((target) => ports.dialContainer(target)),
    dialInside: ports && insideDialer(ports, policy, sandbox.ports.handedOver),
    token,
    record: (activity) => recorder.record(activity),
    warn: notify,
    remedy: (problem) =>
      bindCommand(finder.find(problem)) ?? remedy(problem, (key) => policy.hasCommand(key)),
    binder: (problem) => bindCommand(finder.find(problem)),
    appeal: (problem) => appeals.raise(problem),
  });
  const running = { policy, proxy, control, herald, recorder, ports, notify };
  let status: number | undefined;
  try {
    beforeStart?.(policy.latest.hidden.map(([, value]) => value));
    if (!sandbox) return (status = await runOnHost(plan, running, token ?? ''));
    const { runInContainer } = await import('./container/container.js');
    const makeMasker = maskerMaker(config, () => policy.latest.shapes.leads());
    return (status = await runInContainer(plan, sandbox, running, makeMasker));
  } finally {
    policy.close();
    await proxy.close();
    await ports?.close();
    recorder.close();
    const { stderr } = plan.stdio ?? process;
    if (status !== undefined)
      recorder.tellOfUnused(status !== 0 || ('isTTY' in stderr && stderr.isTTY));
    leave();
  }
}
