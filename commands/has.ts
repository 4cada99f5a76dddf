import * as Args from '@oclif/core/args';
import * as Flags from '@oclif/core/flags';
import { Command } from '../src/cli/command.js';
import { notify, printable } from '../src/cli/terminal.js';
import { vaultDir } from '../src/vault/folder.js';
import { isKey, isSurelyName, keyForVariable } from '../src/vault/keys.js';
import { readKeys } from '../src/vault/store.js';

export default class Has extends Command {
  static override summary = 'Tell whether secrets are in the vault';
  static override description = 'Exits 1 unless all of them are.';
  static override strict = false;
  static override args = {
    key: Args.string({ description: 'the keys to look for', required: true, ignoreStdin: true }),
  };
  static override flags = {
    json: Flags.boolean({ description: 'print an object of key: true or false' }),
  };

  async run(): Promise<void> {
    const { raw, flags } = await this.parse(Has);
    // The parsed `argv` puts repeated words side by side.
    const keys = raw.filter(({ type }) => type === 'arg').map(({ input }) => input);
    const secrets = readKeys(vaultDir());
    const answers = keys.map((key) => [key, secrets.has(key)] as const);
    const all = answers.every(([, found]) => found);
    if (flags.json) this.log(JSON.stringify(Object.fromEntries(answers)));
    else if (answers.length === 1) this.log(String(all));
    else for (const [key, found] of answers) this.log(`${printable(key)}: ${String(found)}`);
    for (const word of new Set(keys)) {
      const key = keyForVariable(word);
      // Any other word may be a value.
      if (!isKey(word) && key && (secrets.has(key) || isSurelyName(word, process.env)))
        notify(`keys are in lower case, with hyphens. Did you mean "${key}"?`);
    }
    if (!all) process.exitCode = 1;
  }
}
