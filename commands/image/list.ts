import * as Flags from '@oclif/core/flags';
import { Command } from '../../src/cli/command.js';
import { asciiJson } from '../../src/cli/log-rows.js';
import { megabytes, table } from '../../src/cli/table.js';
import { notify, printable } from '../../src/cli/terminal.js';
import { ownImages } from '../../src/image/inventory.js';
import { connectEngine } from '../../src/sandbox/engine/engine.js';
import { engineFailure } from '../../src/sandbox/engine/failures.js';
import { vaultDir } from '../../src/vault/folder.js';

export default class ImageList extends Command {
  static override summary = 'List the images that agent-vault has built';
  static override description = 'A size includes the layers that an image shares with others.';
  static override flags = { json: Flags.boolean({ summary: 'print JSON' }) };

  async run(): Promise<void> {
    const { json } = (await this.parse(ImageList)).flags;
    const images = await ownImages(await connectEngine(process.env), vaultDir()).catch(
      (error: unknown) => Promise.reject(engineFailure(error)),
    );
    if (json) return this.log(asciiJson({ images }));
    if (images.length === 0) return notify('there is none yet. The first start builds them');
    const rows = images.map(({ name, about, bytes, built, used }) => [
      name,
      megabytes(bytes),
      built.slice(0, 10),
      used?.slice(0, 10) ?? '-',
      printable(about),
    ]);
    this.log(table([['IMAGE', 'SIZE', 'BUILT', 'USED', 'HOLDS'], ...rows]));
  }
}
