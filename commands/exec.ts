import { posix, relative } from 'node:path';
import { liveRun } from '../src/cli/flags.js';
import { refuseInsideRun } from '../src/cli/terminal.js';
import { Failure } from '../src/errors.js';
import { isWithin } from '../src/files/paths.js';
import { liveRuns } from '../src/live/client.js';
import { chooseRun } from '../src/live/registry.js';
import { RunningCommand } from '../src/run/command.js';
import { connectEngine } from '../src/sandbox/engine/engine.js';
import { execInSandbox } from '../src/sandbox/streams/exec.js';
import { vaultDir } from '../src/vault/folder.js';

export default class Exec extends RunningCommand {
  static override summary = "Run another command in a live run's sandbox, within the same walls";
  static override usage = 'exec [RUN] [-- COMMAND [ARGS...]]';
  static override strict = false;
  static override examples = ['<%= config.bin %> exec', '<%= config.bin %> exec -- npm test'];
  static override description = 'With no command, it opens bash.';
  static override args = liveRun;

  async run(): Promise<void> {
    const [own, tail] = this.splitArguments();
    if (own.length > 1 || (own[0] && !/^[0-9a-f]+$/.test(own[0])))
      throw new Failure(
        'USAGE',
        'The command and its arguments go after --',
        'For example: agent-vault exec -- npm test',
      );
    refuseInsideRun('exec');
    const here = process.cwd();
    const { id, sandbox } = chooseRun(await liveRuns(vaultDir()), here, own[0], 'exec RUN -- bash');
    if (!sandbox)
      throw new Failure(
        'USAGE',
        `Run ${id} is on the host, so it has no sandbox to enter`,
        'Start one with: agent-vault start',
      );
    const { folder, root, engine: url } = sandbox;
    // A socket needs nothing more, and this shell may be set for another engine.
    const engine = await connectEngine({
      ...process.env,
      ...(url.startsWith('unix://') && { DOCKER_HOST: url }),
    });
    process.exitCode = await execInSandbox(engine, {
      runId: id,
      command: tail.length > 0 ? tail : ['bash'],
      workdir: isWithin(here, folder) ? posix.join(root, relative(folder, here)) : undefined,
      env: process.env,
      stdio: process,
      started(kill) {
        for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
          process.on(signal, () => kill(signal));
      },
    });
  }
}
