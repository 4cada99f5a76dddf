import { codeOf } from '../errors.js';

/** One row of the doctor's table. */
export interface Check {
  name: string;
  /** A `breach` is a way out of the sandbox; anything else that is wrong has `failed`. */
  result: 'ok' | 'warning' | 'failed' | 'breach' | 'not checked';
  /** It may name the vault folder. Whatever else is the user's needs one of the next two. */
  detail: string;
  /** What a bug report gets instead. */
  impersonal?: string;
  failure?: { message: string; code: string | undefined };
}

export function failed(name: string, error: unknown): Check {
  const { message, hint } = error as Error & { hint?: string };
  const detail = [message, hint].filter(Boolean).join('. ');
  return { name, result: 'failed', detail, failure: { message, code: codeOf(error) } };
}

/** With no `proof`, the control has failed. */
export function verdict(name: string, breach: string | false, proof: string | undefined): Check {
  if (breach) return { name, result: 'breach', detail: breach };
  return proof
    ? { name, result: 'ok', detail: proof }
    : { name, result: 'not checked', detail: 'its control failed' };
}
