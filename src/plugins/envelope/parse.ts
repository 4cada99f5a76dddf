import * as v from 'valibot';
import { EnvelopeError } from './error.js';
import {
  AEAD,
  BYTES,
  type Envelope,
  fromBase64url,
  KDF,
  MODES,
  SCHEMA,
  toBase64url,
} from './format.js';
import { MAX_CIPHERTEXT_BYTES, MAX_FILE_BYTES, MEMLIMIT, MIB, OPSLIMIT } from './limits.js';

// Each check has its own message, since valibot's would quote the value.
const string = v.string('must be a string');
const exactly = <T extends string>(name: T) => v.literal(name, `must be "${name}"`);
const section = <T extends v.ObjectEntries>(entries: T) =>
  v.looseObject(entries, 'must be an object');

const whole = ({ min, max }: typeof OPSLIMIT, range = `${min} to ${max}`) =>
  v.pipe(
    v.number('must be a number'),
    v.integer('must be a whole number'),
    v.check((value) => value >= min && value <= max, `is out of range (${range})`),
  );

const bytes = (min: number, max = min, size = `${min} bytes`) =>
  v.pipe(
    string,
    // Padding is added on the way. It was not there when the associated data was made.
    v.transform((text) => text.replace(/={1,2}$/, '')),
    // Node's decoder skips what it does not know, so only a round trip shows damage.
    v.check((text) => toBase64url(fromBase64url(text)) === text, 'is not base64url'),
    v.check((text) => {
      const length = Buffer.byteLength(text, 'base64url');
      return length >= min && length <= max;
    }, `must be ${size}`),
  );

const mode = v.picklist(MODES, 'must be "self" or "share"');
const opslimit = whole(OPSLIMIT);
const memlimit = whole(MEMLIMIT, `${MEMLIMIT.min / MIB} to ${MEMLIMIT.max / MIB} MiB, in bytes`);
const settings = section({ mode, opslimit, memlimit });

const envelope = section({
  schema: exactly(SCHEMA),
  version: string,
  created_at: string,
  mode,
  kdf: section({ algorithm: exactly(KDF), opslimit, memlimit, salt: bytes(BYTES.salt) }),
  wrap: section({
    algorithm: exactly(AEAD),
    nonce: bytes(BYTES.nonce),
    wrapped_key: bytes(BYTES.key + BYTES.tag),
  }),
  content: section({
    algorithm: exactly(AEAD),
    nonce: bytes(BYTES.nonce),
    ciphertext: bytes(BYTES.tag + 1, MAX_CIPHERTEXT_BYTES, `${BYTES.tag + 1} bytes to 1 MiB`),
  }),
});

/** Checks an envelope, or its text, against every limit, and gives a copy with no padding. */
export function parseEnvelope(input: unknown): Envelope {
  const value = typeof input === 'string' ? parseJson(input) : input;
  const schema = typeof value === 'object' && value && 'schema' in value ? value.schema : undefined;
  if (schema !== SCHEMA) {
    const known = typeof schema === 'string' && /^BRY-NFET-SX-VAULT-V\d{1,3}$/.test(schema);
    throw new EnvelopeError(
      'UNSUPPORTED_SCHEMA',
      `Unsupported schema${known ? ` ${schema}` : ''}: expected "schema" to be ${SCHEMA}`,
    );
  }
  const result = v.safeParse(envelope, value, { abortEarly: true });
  if (result.success) return result.output;
  throw new EnvelopeError('BAD_FIELD', `Malformed envelope: ${describe(result.issues[0])}`);
}

/** Holds a new envelope to the limits under which it will be opened. */
export function checkSettings(input: Record<keyof typeof settings.entries, unknown>): void {
  const { issues } = v.safeParse(settings, input, { abortEarly: true });
  if (issues) throw new EnvelopeError('INVALID_ARGUMENT', describe(issues[0]));
}

function describe(issue: v.BaseIssue<unknown>): string {
  return `${v.getDotPath(issue) ?? ''} ${issue.input === undefined ? 'is missing' : issue.message}`;
}

/** How the text starts that QEV's web app copies. The envelope's JSON follows, in base64url. */
export const COPIED = /^BRY-VAULT-V\d{1,3}\./;

/** Reads an envelope's JSON, plain or as copied text, and checks none of its fields. */
export function parseJson(text: string): unknown {
  if (text.length > MAX_FILE_BYTES) {
    throw new EnvelopeError('TOO_LARGE', 'The envelope is too large: the limit is 4 MiB');
  }
  // Mail folds long lines and indents with no-break spaces. No JSON string holds a raw line end,
  // so joining the lines changes nothing in a sound file. Trimming also drops a byte-order mark.
  const joined = text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .join('');
  const prefix = COPIED.exec(joined)?.[0];
  try {
    return JSON.parse(
      prefix ? Buffer.from(joined.slice(prefix.length), 'base64url').toString() : joined,
    );
  } catch {
    // The parser's own message quotes the text, which may be a file of secrets named by mistake.
    throw new EnvelopeError(
      'NOT_JSON',
      prefix
        ? 'The copied text is cut short, or has other text after it'
        : 'The envelope is not valid JSON',
    );
  }
}
