import { type CoreHook, Failure } from '../../../core.js';
import { askNewPhrase } from '../cli/ask.js';
import { encryptVaultV2 } from '../envelope.js';
import { formatEnvelope } from '../format.js';
import { weaknessOf } from '../phrase.js';

const lockKey: CoreHook<'lock-key'> = async ({ hex }) => {
  process.stderr.write("Choose a phrase for the vault's key. Nothing can recover a lost one.\n");
  const password = await askNewPhrase('Phrase', refuseWeak);
  return formatEnvelope(await encryptVaultV2({ plaintext: hex, password }));
};

export default lockKey;

function refuseWeak(phrase: string): void {
  const weakness = weaknessOf(phrase);
  if (weakness)
    throw new Failure(
      'WEAK_PHRASE',
      `That phrase is too easy to guess: ${weakness}`,
      'Nothing was written. Try again with several unrelated words, such as these give: agent-vault gen-phrase',
    );
}
