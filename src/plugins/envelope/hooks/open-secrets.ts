import { type CoreHook, printable } from '../../../core.js';
import { askPhrase } from '../cli/ask.js';
import { asFailure } from '../cli/failure.js';
import { decryptVaultV2 } from '../envelope.js';
import { COPIED, parseEnvelope, parseJson } from '../parse.js';

const ASSIGNMENT = /^(?:export\s+)?[\w.-]+\s*=/;
const FIELD = /"(?:BRY-NFET-SX-VAULT-V\d+|wrapped_key)"/;

const openSecrets: CoreHook<'open-secrets'> = async ({ path, text }) => {
  if (!isMeantAsEnvelope(text)) return undefined;
  try {
    const vault = parseEnvelope(text);
    const password = await askPhrase(`Phrase for ${printable(path)}`);
    // The core drops the byte-order mark of a plain file as it reads it.
    return (await decryptVaultV2({ vault, password })).replace(/^\uFEFF/, '');
  } catch (error) {
    throw asFailure(error, path);
  }
};

export default openSecrets;

function isMeantAsEnvelope(text: string): boolean {
  let value: unknown;
  try {
    value = parseJson(text);
  } catch {
    return isBrokenEnvelope(text);
  }
  const { schema } = Object(value) as { schema?: unknown };
  return COPIED.test(text.trimStart()) || (typeof schema === 'string' && FIELD.test(`"${schema}"`));
}

/** One with a mail's greeting or a merge's markers, say, is not an empty .env file. */
function isBrokenEnvelope(text: string): boolean {
  // In a .env file, an envelope could only be in a comment, or in a variable's value.
  for (const line of text.split(/[\r\n]+/).map((one) => one.trim())) {
    if (line.startsWith('#')) continue;
    // With padding, copied text looks like an assignment.
    if (COPIED.test(line)) return true;
    if (ASSIGNMENT.test(line)) return false;
    if (FIELD.test(line)) return true;
  }
  return false;
}
