import { Flags, printable } from '../../../core.js';
import { askNewPhrase, requirePhraseTerminal } from '../cli/ask.js';
import { EnvelopeCommand } from '../cli/command.js';
import { readText } from '../cli/input.js';
import { checkOutput, claimOutput, writeEnvelope } from '../cli/output.js';
import { encryptVaultV2 } from '../envelope.js';
import { MODES } from '../format.js';
import { STRENGTHS } from '../limits.js';

export default class Lock extends EnvelopeCommand {
  static override summary = 'Lock the text on stdin in an envelope, under a phrase';
  static override examples = ['<%= config.bin %> lock --out team.vault < .env'];
  static override flags = {
    out: Flags.string({ char: 'o', helpValue: 'FILE', description: 'write here, not to stdout' }),
    mode: Flags.option({ options: MODES })({
      default: 'self',
      description: 'a label for whom it is meant; it changes nothing else',
    }),
    strength: Flags.option({ options: Object.keys(STRENGTHS) as (keyof typeof STRENGTHS)[] })({
      char: 's',
      default: 'strong',
      description: 'how much each guess at the phrase costs',
    }),
  };

  async run(): Promise<void> {
    const { out, mode, strength } = (await this.parse(Lock)).flags;
    requirePhraseTerminal();
    if (out !== undefined) await checkOutput(out);
    // No question comes before stdin ends: in `unlock | lock`, the other command has the terminal.
    const plaintext = await readText();
    if (out !== undefined) await claimOutput(out);
    const password = await askNewPhrase('Phrase');
    this.logToStderr(`locking with ${strength} preset ...`);
    const envelope = await encryptVaultV2({ plaintext, password, mode, ...STRENGTHS[strength] });
    await writeEnvelope(envelope, out);
    if (out !== undefined) this.logToStderr(`wrote ${printable(out)}`);
  }
}
