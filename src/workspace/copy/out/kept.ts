import {
  appendFileSync,
  closeSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { type Path, textOf } from '../../../../firewall/copy/names.js';
import { printable } from '../../../cli/terminal.js';
import { statsAt } from '../../../files/disk.js';
import { safeName } from '../../names.js';
import { Room } from '../../room.js';

/** The agent's versions that did not reach the project. They stay until the user deletes them. */
export class Kept {
  readonly folder: string;
  readonly #room: Room;
  #count: number | undefined;

  constructor(vaultDir: string, runId: string) {
    this.folder = join(vaultDir, 'edits', runId);
    this.#room = new Room(vaultDir);
  }

  /** Gives where it is. `paths.txt` beside it says which path each file stands for. */
  async keep(path: Path, bytes: AsyncIterable<Buffer>, suffix = ''): Promise<string> {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    this.#count ??= readdirSync(this.folder).length;
    let name;
    // A `--mount` keeps its versions here too, under numbers of its own.
    do name = `${++this.#count}-${safeName(textOf(path) || 'project')}${suffix}`;
    while (statsAt(join(this.folder, name)));
    const file = join(this.folder, name);
    const fd = openSync(file, 'wx', 0o600);
    try {
      for await (const chunk of this.#room.within(bytes)) writeFileSync(fd, chunk);
      appendFileSync(join(this.folder, 'paths.txt'), `${name}\t${printable(textOf(path))}\n`, {
        mode: 0o600,
      });
      return file;
    } catch (error) {
      rmSync(file);
      throw error;
    } finally {
      closeSync(fd);
    }
  }
}
