import { unescape } from 'node:querystring';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';

/** How to authenticate to a registry. */
export interface Login {
  /** The value of `Authorization`. */
  header: string;
  /** The token or password, then any other form in which the user keeps it. */
  secrets: string[];
  /** What must not come back in a response. */
  echoes: string[];
}

/** Overwriting a password such as "test" wherever it stands would only corrupt packages. */
const isLong = (text: string) => text.length >= SHORTEST_INSIDE;

export function tokenLogin(token: string, scheme = 'Bearer '): Login {
  const header = scheme + token;
  // cargo's tokens may bring their own scheme.
  const bare = token.replace(/^(Bearer|Basic) /, '');
  return { header, secrets: [bare], echoes: [isLong(bare) ? bare : header] };
}

export function basicLogin(user: string, password: string, written: string[] = []): Login {
  const pair = `${user}:${password}`;
  // Some registries take the token as the user's name.
  const secret = ['', 'x-oauth-basic'].includes(password) ? user : password;
  return {
    header: `Basic ${Buffer.from(pair).toString('base64')}`,
    secrets: [...new Set([secret, ...written])],
    echoes: [pair, ...[secret].filter(isLong)],
  };
}

/** From `USER:PASSWORD`. */
export function pairLogin(pair: string, written: string[] = []): Login {
  const [user = '', ...rest] = pair.split(':');
  return basicLogin(user, rest.join(':'), written);
}

/** From `USER:PASSWORD` in base64, which is sent as it is. */
export function encodedLogin(encoded: string): Login {
  const pair = Buffer.from(encoded, 'base64').toString();
  return { ...pairLogin(pair, [encoded]), header: `Basic ${encoded}` };
}

/** From the two parts as a URL spells them. */
export function escapedLogin(user: string, password: string): Login | undefined {
  return user || password ? basicLogin(unescape(user), unescape(password)) : undefined;
}
