// Who the agent is inside the sandbox, and who that is on the host.
import { statSync } from 'node:fs';
import type { Engine } from '../../sandbox/engine/engine.js';
import type { Owner } from '../../sandbox/layout.js';
import { canWrite, chooseUser, outsideRootless } from '../../sandbox/user.js';
import type { WorkspacePlan } from '../../workspace/spec.js';
import { chooseMode } from '../../workspace/workspace.js';
import type { SandboxPlan } from '../plan/sandbox.js';

/** `mode` is the plan's, unless a mount would be of no use to that user. */
export function whoseFiles(
  { user: asked, workspace: plan }: SandboxPlan,
  engine: Engine,
  notify: (line: string) => void,
): { user: Owner; owner: Owner; mode: WorkspacePlan['mode'] } {
  const [{ project, mode }, { rootless }] = [plan, engine];
  const invoker = { uid: process.getuid?.() ?? 0, gid: process.getgid?.() ?? 0 };
  const { uid, gid } = statSync(project);
  const user = chooseUser({ asked, invoker, workspaceOwner: { uid, gid }, rootless });
  const whose = { user, owner: rootless ? invoker : user, mode };
  const onHost = rootless ? outsideRootless(user, invoker) : user;
  if (canWrite(onHost, project) || chooseMode(plan, engine).mode !== 'mount') return whose;
  const why = rootless
    ? user.uid !== 0 && `on a rootless engine UID ${user.uid} is not you`
    : user.uid === 0 && 'root has no capability in the sandbox';
  if (why && mode === undefined) {
    notify(
      `the agent works on a copy, which is kept in step with your folder: ${why}, so it could not write in a mount`,
    );
    return { ...whose, mode: 'copy' };
  }
  if (why) {
    notify(`${why}, so it cannot write in ${project}. Use --workspace=copy`);
  } else if (!rootless && invoker.uid === 0 && uid === 0) {
    notify(
      `the agent (UID ${user.uid}) cannot write in ${project}, which is root's. Give it the folder with \`chown -R ${user.uid}:${user.gid}\`, or pass \`--user root\`, which still has no capability`,
    );
  }
  return whose;
}
