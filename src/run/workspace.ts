// What a sandbox is shown of the host's files.
import { askPlugins, type PreparedWorkspace } from '../hooks.js';
import { packagePath } from '../package.js';
import { linkedRepository } from '../sandbox/git.js';
import { type Mount, type Owner, WORKSPACE } from '../sandbox/layout.js';
import { checkSource, type OffLimits, parseMount } from '../sandbox/mounts.js';
import { lockOwnCode } from '../sandbox/own-code.js';
import type { AgentState } from '../sandbox/state.js';
import type { RunContext } from './context.js';
import type { RunPolicy } from './policy.js';

export function mountsOf(
  { options, notify }: RunContext,
  workspace: string,
  offLimits: OffLimits,
  stateDir: string,
): Mount[] {
  const mounts: Mount[] = [{ source: workspace, target: WORKSPACE, readOnly: false }];
  const taken = () => [stateDir, ...mounts.map(({ target }) => target)];
  const repository = linkedRepository(workspace);
  if (repository === 'unverified') {
    notify(
      '.git points to a repository that does not list this folder as a worktree, so git will not work in the sandbox. Run from the main checkout, or try: git worktree repair',
    );
  } else if (repository) {
    checkSource(
      repository.source,
      "This worktree's repository",
      offLimits,
      'Run from the main checkout.',
    );
    mounts.push(repository);
  }
  for (const text of options.sandbox?.mounts ?? [])
    mounts.push(parseMount(text, workspace, offLimits, taken()));
  return mounts;
}

/** `overlays` gives the masks and locks to lay over the mounts, and `finish` is for afterwards. */
export function shieldOf(
  { runId, options, vaultDir, policy, control, config, notify }: RunContext,
  mounts: Mount[],
  { kind, target }: AgentState,
  owner: Owner,
): { overlays: () => Promise<Mount[]>; finish: () => Promise<void> } {
  const prepared: PreparedWorkspace[] = [];
  return {
    async overlays() {
      const agentDir =
        typeof kind === 'object' ? { source: kind.hostFolder, target, readOnly: false } : undefined;
      const { mask = [], noMask = [] } = options.sandbox ?? {};
      const secrets = everyValue(policy.latest);
      await askPlugins(
        config,
        'prepare-workspace',
        {
          workspace: {
            runId,
            mounts,
            agentDir,
            secrets,
            vaultDir,
            owner,
            mask,
            noMask,
            notify,
            abort: (failure) => control.abort(failure),
          },
        },
        prepared,
      );
      const own = lockOwnCode(packagePath(), agentDir ? [...mounts, agentDir] : mounts);
      const locked = own.filter(({ readOnly }) => readOnly).map((mount) => mount.target);
      if (locked.length > 0) {
        notify(
          `agent-vault itself is installed in a mounted folder, so these are read-only: ${locked.join(', ')}`,
        );
      }
      return [...prepared.flatMap((answer) => answer.mounts), ...own];
    },
    async finish() {
      for (const { finish } of prepared) await finish();
    },
  };
}

/** A vaulted value that this run overrules is still a secret, and is masked under another key. */
function everyValue({ values, hidden }: RunPolicy): Map<string, string> {
  return new Map(
    hidden.map(([key, value]) => [values.get(key) === value ? key : `${key}-overruled`, value]),
  );
}
