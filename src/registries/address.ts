import { DEFAULT_PORTS, parseAuthority } from '../../proxy/hosts.js';
import type { Target } from '../../proxy/types.js';
import { SHORTEST_INSIDE } from '../vault/placeholders.js';
import { escapedLogin, type Login } from './logins.js';
import type { Settings } from './settings.js';

const SECRET_SOUNDING = /TOKEN|SECRET|PASSWORD|_KEY$/i;

/** A registry's URL, taken apart. */
export interface Address extends Target {
  /** It ends in a slash. */
  path: string;
  /** The URL less its login. Even localhost stays, since lock files record it for the host too. */
  inside: string;
  login: Login | undefined;
}

/** Gives nothing for what is not an HTTP URL, or is one that the proxy's patterns cannot express. */
export function parseAddress(text: string): Address | undefined {
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) return undefined;
  const url = new URL(text);
  const authority = parseAuthority(url.host);
  // A slash in a password, a mistyped scheme or two joined lines leave a login in the path, which the agent sees.
  const beforeHost = url.username ? /@[\w-]+\./ : /[^/]@[\w-]+\./;
  const isTorn = url.pathname.includes(':') || beforeHost.test(url.pathname);
  if (!authority || isTorn || url.search || url.hash || /\*|\$%7B/.test(url.pathname))
    return undefined;
  const scheme = url.protocol === 'https:' ? 'https' : 'http';
  const { host, port = DEFAULT_PORTS[scheme] } = authority;
  return {
    scheme,
    host,
    port,
    path: url.pathname.replace(/\/?$/, '/'),
    inside: url.origin + url.pathname,
    login: escapedLogin(url.username, url.password),
  };
}

/** For a URL that is written in this program. */
export function knownAddress(text: string): Address {
  const address = parseAddress(text);
  if (!address) throw new Error('A built-in registry has no valid URL');
  return address;
}

/** For a URL of the user's. `what` names it in a notice, which never quotes it. */
export function usersAddress(
  settings: Settings,
  what: string,
  text: string | undefined,
): Address | undefined {
  if (!text) return undefined;
  const address = parseAddress(text.trim());
  const [held] =
    Object.entries(settings.env).find(
      ([name, value = '']) =>
        SECRET_SOUNDING.test(name) &&
        value.length >= SHORTEST_INSIDE &&
        address?.path.includes(value),
    ) ?? [];
  if (address && held === undefined) return address;
  const why = held
    ? `its path holds ${held}, which the agent would see`
    : 'it is not an http or https URL without a query, or its login is out of place';
  settings.notices.add(`${what} is left out: ${why}`);
  return undefined;
}
