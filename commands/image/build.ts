import { basename, join } from 'node:path';
import * as Flags from '@oclif/core/flags';
import { DEFAULT_AGENT, findPreset, presetNamed } from '../../src/agents/presets.js';
import { Command } from '../../src/cli/command.js';
import { notify } from '../../src/cli/terminal.js';
import { maskerMaker } from '../../src/hooks.js';
import { readyImages } from '../../src/image/choose.js';
import { workshopHere } from '../../src/image/ensure.js';
import { imageFlags } from '../../src/image/flags.js';
import { buildCommand, checkWish } from '../../src/image/wish.js';
import { PROJECT_FILE, readProjectFile } from '../../src/project/file.js';
import { Trust } from '../../src/project/trust.js';
import { readRegistries } from '../../src/registries/registries.js';
import { underFlags } from '../../src/run/plan/project-file.js';
import { connectEngine } from '../../src/sandbox/engine/engine.js';
import { engineFailure } from '../../src/sandbox/engine/failures.js';
import { terminalOf } from '../../src/sandbox/streams/terminal.js';
import { vaultDir } from '../../src/vault/folder.js';
import { projectTop } from '../../src/vault/projects.js';
import { readValues } from '../../src/vault/store.js';
import { compileGlob } from '../../src/workspace/globs.js';

export default class ImageBuild extends Command {
  static override summary = "Build the agent's and the gate's images, and print their names";
  static override description = `What the flags do not say comes from ${PROJECT_FILE}. A project's own Dockerfile is built again, with its files as they are now.`;
  static override flags = {
    agent: Flags.string({
      helpValue: 'NAME',
      summary: 'the agent to install: claude, codex, gemini, opencode, pi, copilot or your own',
    }),
    ...imageFlags(),
    network: Flags.string({ helpValue: 'NETWORK', summary: "the build's network, such as host" }),
    base: Flags.string({
      helpValue: 'IMAGE',
      summary: 'a Debian image with Node, in place of node:22-bookworm-slim',
    }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(ImageBuild);
    const [{ env }, dir] = [process, vaultDir()];
    const [project, tell] = [projectTop('.', env), terminalOf(process) && notify];
    const file = readProjectFile(join(project, PROJECT_FILE));
    await new Trust(dir, file).require(tell);
    const { image, build, package: packages, 'agent-version': agentVersion } = flags;
    const given = { command: [], sandbox: { image, build, packages, agentVersion } };
    const { command, agent, sandbox = {} } = underFlags(file, given);
    const usual = findPreset(basename(command[0] ?? ''), dir)?.name ?? agent ?? DEFAULT_AGENT;
    const preset = presetNamed(flags.agent ?? usual, dir);
    const wish = await checkWish(sandbox, '.');
    if (wish.source) await new Trust(dir, wish.source).require(tell);

    const masking = {
      project,
      root: project,
      env,
      mask: (sandbox.mask ?? []).map((text) => compileGlob('mask', text)),
      makeMasker: maskerMaker(this.config),
      secrets: () => secrets,
    };
    const secrets = new Map(
      wish.source && [...readValues(dir), ...(await readRegistries(env, project, dir)).secrets],
    );
    const images = await readyImages(
      wish,
      { agent: preset, inForeign: 'must', mounted: [], masking, afresh: true },
      {
        ...workshopHere(await connectEngine(env), env, (text) => void process.stderr.write(text)),
        command: buildCommand(wish, preset.name),
        network: flags.network,
        base: flags.base,
      },
    ).catch((error: unknown) => Promise.reject(engineFailure(error)));
    this.log(`${images.agent}\n${images.gate}`);
  }
}
