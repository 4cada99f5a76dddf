import { execFile } from 'node:child_process';
import { delimiter, isAbsolute } from 'node:path';
import { isWithin } from '../files/paths.js';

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
  // The agent could put a program of that name in the project.
  const PATH = (env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => isAbsolute(folder) && !isWithin(folder, project))
    .join(delimiter);
  if (PATH)
    execFile(
      program,
      args,
      { cwd: '/', env: { ...env, PATH }, timeout: 5000 },
      () => undefined,
    ).unref();
}
