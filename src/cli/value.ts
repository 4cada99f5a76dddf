// The ways in which `set` takes a value. None of them is an argument.
import { Failure } from '../errors.js';
import { readUpTo } from '../files/read.js';
import { decodeText } from '../files/text.js';
import { isSurelyName } from '../vault/keys.js';
import { askHidden } from './prompt.js';

const MAX_VALUE_BYTES = 2 ** 20;

export async function valueFromPrompt(key: string): Promise<string> {
  const value = await askHidden(`Enter value for "${key}": `, { mask: '•', multiline: true });
  if (value.trim()) return value;
  throw new Failure('EMPTY_VALUE', 'Empty value, nothing saved', 'Type or paste it, then Enter.');
}

export async function valueFromStdin(): Promise<string> {
  const decoded = decodeText(await readUpTo(process.stdin, MAX_VALUE_BYTES, 'The value'));
  // Bytes that are not Unicode would come back from the vault as other bytes.
  if (!decoded || decoded.encoding === 'latin1') {
    throw new Failure(
      'BINARY_VALUE',
      'The value is not UTF-8 or UTF-16 text',
      'Convert it to UTF-8, or encode it with base64.',
    );
  }
  const value = decoded.text.trim();
  if (value) return value;
  throw new Failure('EMPTY_VALUE', 'No input received from stdin', 'Pipe the value into it.');
}

export function valueFromVariable(name: string): string {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (value) return value;
  throw new Failure(
    'EMPTY_VALUE',
    `${isSurelyName(name, process.env) ? `Environment variable $${name}` : 'That environment variable'} is not set or empty`,
    'Export it, and give its name with no "$", as in: --from-env API_KEY',
  );
}
