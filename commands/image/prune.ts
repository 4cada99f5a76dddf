import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { notify } from '../../src/cli/terminal.js';
import { isRecent, ownImages, RECENT_DAYS, removeImage } from '../../src/image/inventory.js';
import { connectEngine } from '../../src/sandbox/engine/engine.js';
import { engineFailure } from '../../src/sandbox/engine/failures.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ImagePrune extends Command {
  static override summary = `Remove agent-vault's images that were not used in ${RECENT_DAYS} days, and print their names`;
  static override description = 'A run builds again what it needs. No other image is touched.';
  static override flags = { all: Flags.boolean({ summary: 'remove the recent ones too' }) };

  async run(): Promise<void> {
    const { all } = (await this.parse(ImagePrune)).flags;
    const engine = await connectEngine(process.env);
    try {
      const old = (await ownImages(engine, vaultDir())).filter((one) => all || !isRecent(one));
      if (old.length === 0)
        notify(`there is none to remove${all ? '' : '. For the recent ones too, add --all'}`);
      for (const { name } of old)
        if (await removeImage(engine, vaultDir(), name)) this.log(name);
        else notify(`kept ${name}, which a container uses`);
    } catch (error) {
      throw engineFailure(error);
    }
  }
}
