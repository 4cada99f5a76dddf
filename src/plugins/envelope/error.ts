export type EnvelopeErrorCode =
  | 'NOT_JSON'
  | 'UNSUPPORTED_SCHEMA'
  | 'BAD_FIELD'
  | 'WRONG_PHRASE'
  | 'DAMAGED_CONTENT'
  | 'INVALID_ARGUMENT'
  | 'EMPTY_TEXT'
  | 'NOT_TEXT'
  | 'TOO_LARGE'
  | 'SELF_TEST_FAILED';

/** The library's own error: importing the core for its `Failure` would load oclif. It holds no secret. */
export class EnvelopeError extends Error {
  override readonly name = 'EnvelopeError';

  constructor(
    readonly code: EnvelopeErrorCode,
    message: string,
  ) {
    super(message);
  }
}
