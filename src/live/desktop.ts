import { execFile } from 'node:child_process';
import { withOwnPath } from '../vault/outside.js';

const TITLE = 'agent-vault';

/** Shows a notification where there is a desktop. The text is an argument, and never part of a script. */
export function notifyDesktop(
  text: string,
  { env, project }: { env: NodeJS.ProcessEnv; project: string },
  platform = process.platform,
): void {
  const isMac = platform === 'darwin';
  if (isMac ? env.SSH_CONNECTION : !(env.DISPLAY || env.WAYLAND_DISPLAY)) return;
  const script = [
    'on run argv',
    `display notification (item 1 of argv) with title "${TITLE}"`,
    'end run',
  ];
  const [program, ...args] = isMac
    ? ['osascript', ...script.flatMap((line) => ['-e', line]), '--', text]
    : // Its body may be markup.
      ['notify-send', '--', TITLE, text.replace(/[<>&\\]/g, '?')];
  const options = { cwd: '/', env: withOwnPath(env, [project]), timeout: 5000 };
  execFile(program, args, options, () => undefined).unref();
}
