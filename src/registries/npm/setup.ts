import type { Login } from '../logins.js';
import type { Settings } from '../settings.js';

/** What the settings of npm, pnpm or Yarn come to. */
export interface Setup {
  /** URLs by scope, as in `@corp`. The main one's is the empty string. */
  registries: Map<string, string>;
  logins: Entitled[];
}

export interface Entitled {
  /** A URL, perhaps without its scheme. With none, the login is for the main registry. */
  url: string | undefined;
  /** The only scope that it is for. */
  scope?: string | undefined;
  login: Login;
}

/** Fills in `${NAME}`, npm's `${NAME?}`, and pnpm's and Yarn's `${NAME:-DEFAULT}`. */
export function expand(settings: Settings, text: string): string | undefined {
  const unset: string[] = [];
  const variable = /(\\*)\$\{([^${}?:-]+)(\?|:?-[^}]*)?\}/g;
  const filled = text.replace(variable, (all, slashes: string, name: string, other?: string) => {
    const kept = slashes.slice(0, slashes.length / 2);
    if (slashes.length % 2 === 1) return kept + all.slice(slashes.length);
    const value = other?.startsWith(':') ? settings.env[name] || undefined : settings.env[name];
    if (value === undefined && other === undefined) unset.push(name);
    return kept + (value ?? other?.replace(/^(\?|:?-)/, '') ?? '');
  });
  for (const name of unset)
    settings.notices.add(`a setting of npm, pnpm or Yarn is left out: ${name} is not set`);
  return unset.length === 0 ? filled : undefined;
}
