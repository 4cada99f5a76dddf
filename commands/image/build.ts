import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { DEFAULT_AGENT, presetNamed } from '../../src/agents/presets.js';
import { connectEngine } from '../../src/sandbox/engine.js';
import { engineFailure } from '../../src/sandbox/failures.js';
import { agentRecipe, buildImage, gateRecipe } from '../../src/sandbox/images.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ImageBuild extends Command {
  static override summary = "Build the agent's and the gate's images, and print their names";
  static override flags = {
    agent: Flags.string({
      helpValue: 'NAME',
      default: DEFAULT_AGENT,
      summary: 'the agent to install: claude, codex, gemini, opencode, pi, copilot or your own',
    }),
    network: Flags.string({ helpValue: 'NETWORK', summary: "the build's network, such as host" }),
    base: Flags.string({
      helpValue: 'IMAGE',
      summary: 'a Debian image with Node, in place of node:22-bookworm-slim',
    }),
  };

  async run(): Promise<void> {
    const { agent, network, base } = (await this.parse(ImageBuild)).flags;
    const preset = presetNamed(agent, vaultDir());
    const engine = await connectEngine(process.env);
    const progress = (text: string) => void process.stderr.write(text);
    for (const recipe of [agentRecipe(preset.package), gateRecipe()]) {
      await buildImage(engine, recipe, { progress, network, base }).catch((error: unknown) => {
        throw engineFailure(error);
      });
      this.log(recipe.tag);
    }
  }
}
