import { randomBytes } from 'node:crypto';
import type { Config } from '@oclif/core/interfaces';
import { createProxy } from '../../proxy/index.js';
import { maskerMaker } from '../hooks.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { type Control, Interrupted, statusFor } from './control.js';
import { redactor } from './environment.js';
import { runOnHost } from './host.js';
import type { RunOptions } from './options.js';
import { planRun } from './plan/plan.js';
import { LivePolicy } from './policy.js';
import { Recorder } from './recorder.js';
import { remedy } from './remedy.js';

interface Caller {
  config: Config;
  control: Control;
  /** Gets every value that the run knows, before the command starts. */
  beforeStart?: (values: string[]) => void;
}

/** One run, from start to clean-up. Gives the command's exit status. */
export async function run(
  options: RunOptions,
  { config, control, beforeStart }: Caller,
): Promise<number> {
  const { runId } = control;
  const { stderr } = options.stdio ?? process;
  // The command may have the terminal in raw mode, where a line needs its own return.
  const notify = (line: string) =>
    void stderr.write(`agent-vault: ${line}${'isTTY' in stderr && stderr.isTTY ? '\r' : ''}\n`);
  const plan = await planRun(options, config, notify);
  const { vaultDir, sandbox } = plan;

  const policy = new LivePolicy({ ...plan.policy, runId, vaultDir, notify });
  const redact = redactor(policy.latest);
  if (plan.command.some((word) => word.length >= SHORTEST_INSIDE && redact(word) !== word)) {
    notify(
      "WARNING: the command's arguments hold a secret, so the command sees it. Put '$NAME' in single quotes, inside sh -c",
    );
  }

  const token = sandbox ? undefined : randomBytes(24).toString('hex');
  const recorder = new Recorder({ runId, vaultDir, notify }, policy, token);
  const proxy = createProxy({
    policy: () => policy.current(),
    sandboxed: sandbox !== undefined,
    roots: plan.trust.upstream,
    company: plan.company,
    token,
    record: (activity) => recorder.record(activity),
    warn: notify,
    remedy,
  });
  const running = { policy, proxy, control, notify };
  try {
    beforeStart?.(policy.latest.hidden.map(([, value]) => value));
    if (!sandbox) return await runOnHost(plan, running, token ?? '');
    const { runInContainer } = await import('./container.js');
    return await runInContainer(plan, sandbox, running, maskerMaker(config));
  } catch (error) {
    if (error instanceof Interrupted) return statusFor(error.signal);
    throw error;
  } finally {
    await proxy.close();
    recorder.close();
  }
}
