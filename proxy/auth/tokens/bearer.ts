// Puts a token that expires into a request, for every kind that has one.
import { without } from '../../http/headers.js';
import { httpStatusOf } from '../../http2/grpc.js';
import { LIMITS } from '../../limits.js';
import { matchesPath, pathOf } from '../../policy/paths.js';
import type { Header } from '../../types.js';
import { isOtherToken } from '../sent.js';
import type { Call, Outcome } from '../types.js';
import { TokenCache } from './cache.js';
import type { TokenSource } from './types.js';

export const headerIn = (headers: Header[], name: string): string | undefined =>
  headers.find(([other]) => other.toLowerCase() === name)?.[1];

export async function withToken(
  call: Call,
  { identity, mint }: TokenSource,
  authorization = (token: string) => `Bearer ${token}`,
): Promise<Outcome> {
  if (hasOwnToken(call)) return { withheld: 'withheld_other_token' };
  const cache = call.remember(`token ${identity}`, () => new TokenCache());
  const put = async () => {
    const held = await cache.get(() => call.seeThrough(mint(call)));
    call.hide(held.value);
    call.headers = [
      ...without(call.headers, 'authorization'),
      ['Authorization', authorization(held.value)],
    ];
    return held;
  };
  let token = await put();
  // A body of unknown length may be a conversation, whose end waits for the response.
  if (headerIn(call.headers, 'content-length')) await call.read(LIMITS.bufferedBodyBytes);
  return {
    async again(response, mayRepeat) {
      if (httpStatusOf(response) !== 401) return (token.onTrial = false);
      if (!cache.reject(token) || !mayRepeat) return false;
      token = await put();
      return true;
    },
  };
}

/** One that a server issued, on a path that the service keeps, or a secret that is bound for this run. */
function hasOwnToken(call: Call): boolean {
  const { keep = [], placeholders = [] } = call.service;
  const now = headerIn(call.headers, 'authorization');
  if (now === undefined) return false;
  if (now !== headerIn(call.sent, 'authorization')) return true;
  return (
    keep.some((glob) => matchesPath(glob, pathOf(call.url))) && isOtherToken(now, placeholders)
  );
}
