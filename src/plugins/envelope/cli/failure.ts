import { Failure, printable } from '../../../core.js';
import { EnvelopeError, type EnvelopeErrorCode } from '../error.js';

const NEW_COPY = 'Get a whole, unedited copy of the file.';
const HINTS: Record<EnvelopeErrorCode, string> = {
  NOT_JSON:
    'Check that the file holds the whole envelope and nothing else: its JSON, or the text that starts with BRY-VAULT-V2.',
  UNSUPPORTED_SCHEMA: 'Check that it is the right file, or open it with the program that made it.',
  BAD_FIELD: NEW_COPY,
  WRONG_PHRASE: 'Try again, minding capitals and spaces. If the phrase is right, get a new copy.',
  DAMAGED_CONTENT: NEW_COPY,
  INVALID_ARGUMENT: 'Nothing was written. Try again.',
  EMPTY_TEXT: 'Pipe it into stdin, or type it and end with Ctrl-D.',
  NOT_TEXT: 'Save text as UTF-8. Pipe anything else through base64 first.',
  TOO_LARGE: 'Use a smaller one.',
  SELF_TEST_FAILED: 'Install the package again before you lock anything.',
};

/** Gives an error of the library its next step, and the file that it is about. */
export function asFailure<T>(error: T, path?: string): T | Failure {
  if (!(error instanceof EnvelopeError)) return error;
  const subject = path === undefined ? '' : `${printable(path)}: `;
  return new Failure(error.code, subject + error.message, HINTS[error.code]);
}
