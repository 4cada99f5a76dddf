// An SDK's own request for a token. The real one is got only when the API is called.
import { LIMITS } from '../../limits.js';
import { Refusal } from '../../refusal.js';
import type { Answer, Call, Outcome } from '../types.js';
import { ACCESS_PLACEHOLDER, type TokenRoute } from './types.js';

export const PLACEHOLDER_SECONDS = 3600;

export const json = (status: number, fields: object): Answer => ({
  status,
  type: 'application/json',
  body: JSON.stringify(fields),
});

export const placeholderToken = (more: object = {}): Answer =>
  json(200, {
    access_token: ACCESS_PLACEHOLDER,
    token_type: 'Bearer',
    expires_in: PLACEHOLDER_SECONDS,
    ...more,
  });

/** A request for any other login, such as an agent's own, is admitted or not as if there were no route. */
export async function answerTokenRequest(call: Call, routes: TokenRoute[]): Promise<Outcome> {
  const body = String((await call.read(LIMITS.bufferedBodyBytes)) ?? '');
  const answers = await Promise.all(routes.map(({ answer }) => answer(call, body)));
  const answer = answers.find((one): one is Answer => !!one && !(one instanceof Refusal));
  if (answer) return { answer };
  const refusal = answers.find((one) => one instanceof Refusal);
  if (refusal) throw refusal;
  call.requireAdmission();
  return { withheld: 'withheld_other_login' };
}
