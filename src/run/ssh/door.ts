// A run's SSH: the ssh-agent that its sandbox sees, and what ssh and git there are told.
import type { Duplex } from 'node:stream';
import { configText } from '../../../firewall/git/config-text.js';
import { SSH_SOCKET } from '../../../firewall/protocol.js';
import { serveAgent } from '../../../proxy/ssh/filter.js';
import type { SshEvent } from '../../../proxy/ssh/types.js';
import { isWithin } from '../../files/paths.js';
import { GIT_CONFIG } from '../../sandbox/layout.js';
import type { SandboxFile } from '../../sandbox/spec.js';
import type { WorkspacePlan } from '../../workspace/spec.js';
import type { Running } from '../context.js';
import { sshFiles } from './files.js';
import type { SshPlan } from './plan.js';
import { overHttps } from './remotes.js';
import { overruling, signingConfig, signingFiles, tellOfUnsigned } from './signing.js';
import { entryOf, noticeOf } from './telling.js';

const MOST_CLIENTS = 128;

export interface SshDoor {
  /** Takes a connection to the sandbox's SSH_AUTH_SOCK. With no grant there is no such socket. */
  accept: ((stream: Duplex) => void) | undefined;
  /** Gives the sandbox's variables with ours. */
  withVariables: (env: Record<string, string>) => Record<string, string>;
  /** Gives git's files with ours. */
  withFiles: (git: SandboxFile[]) => SandboxFile[];
  /** Called when the command is about to start. */
  starting: () => void;
  /** Tells of what was refused. */
  close: () => void;
}

export async function openSsh(
  { hosts, signer, hasChosen, git }: SshPlan,
  workspace: WorkspacePlan,
  isMounted: boolean,
  { policy, recorder, herald, notify }: Running,
): Promise<SshDoor> {
  const settings = await git;
  const signing = signingConfig(settings, signer);
  const config = configText([
    ...(await overHttps(settings, policy.latest, hosts, workspace.env)),
    ...(signer ? [...signing].map(([key, value]): [string, string[]] => [key, [value]]) : []),
  ]);
  const overruled = isMounted ? overruling(settings, signing) : '';

  const notices = new Map<string | undefined, string>();
  const record = (event: SshEvent) => {
    recorder.record(entryOf(event));
    const notice = noticeOf(event, hosts.find(({ login }) => login === event.login)?.target);
    if (!notice || notices.has(event.reason) || !recorder.isClean(notice)) return;
    notices.set(event.reason, notice);
    herald.announce(notice);
  };
  const granted = { logins: hosts.map(({ login }) => login), signer };
  let clients = 0;
  const accept = (stream: Duplex) => {
    if (clients >= MOST_CLIENTS) return void stream.destroy();
    clients++;
    void serveAgent(stream, granted, record).then(() => clients--);
  };
  const isOpen = hosts.length > 0 || signer !== undefined;
  return {
    accept: isOpen ? accept : undefined,
    withVariables: (env) => ({
      ...env,
      ...(isOpen && { SSH_AUTH_SOCK: SSH_SOCKET }),
      ...(overruled && {
        GIT_CONFIG_PARAMETERS: `${overruled} ${env.GIT_CONFIG_PARAMETERS ?? ''}`.trim(),
      }),
    }),
    withFiles: (files) => [
      ...files.map((file) =>
        file.path === GIT_CONFIG ? { ...file, content: file.content.toString() + config } : file,
      ),
      // A file that is copied to a mount would land on the host.
      ...sshFiles(hosts).filter(
        ({ path }) => !workspace.mounts.some(({ target }) => isWithin(path, target)),
      ),
      ...(signer ? signingFiles(signer) : []),
    ],
    starting: () => void (hasChosen || tellOfUnsigned(settings, workspace, notify)),
    close: () => notices.forEach((notice) => notify(notice)),
  };
}
