// A run's bound secrets as the proxy needs them. On a provider's host, the catalog has a say too.
import { formatPattern } from '../../proxy/hosts.js';
import type { Binding, HostPattern, Service } from '../../proxy/types.js';
import { type Terms, termsAt } from '../services/providers.js';
import type { KeyShape, Shapes } from '../services/shapes.js';
import { envPlaceholder } from '../vault/placeholders.js';
import type { Resolved } from './own-secrets.js';

/** One secret on one host. */
interface Use {
  secret: Resolved;
  pattern: HostPattern;
  terms: Terms;
}

/** `--secret` fills headers on every path, as it was released, and takes only the shape. */
export function withTerms(secret: Resolved): Use[] {
  const { origin, variable, value } = secret;
  return secret.hosts.map((pattern) => {
    const terms = termsAt(pattern.host, variable, value);
    if (origin === 'flag') terms.deny = [];
    if (origin === 'flag' || origin === 'agent') terms.places = [];
    return { secret, pattern, terms };
  });
}

export const shapesOf = (uses: Use[]): KeyShape[] =>
  uses.map(({ secret: { key, startsWith }, terms }) => ({
    key,
    startsWith: startsWith ?? terms.startsWith,
    placeholder: terms.placeholder,
  }));

export function bindingsOf({ secret, pattern, terms }: Use, shapes: Shapes): Binding[] {
  const { key, value, alias } = secret;
  return [envPlaceholder(key), ...(alias ? [alias] : [])].map((placeholder) => ({
    pattern,
    key,
    value,
    placeholder,
    shaped: shapes.spellings(key),
    deny: terms.deny,
    public: terms.public,
  }));
}

/** A binding fills headers alone, and some providers take a key in the path or in a form. */
export function placesOf(uses: Use[], shapes: Shapes): Service[] {
  const services = new Map<string, Service>();
  for (const use of uses.filter(({ terms }) => terms.places.length > 0)) {
    const { pattern, terms } = use;
    // Only one service serves a request, so the secrets of a host share it.
    const service = services.get(formatPattern(pattern)) ?? {
      name: terms.name,
      pattern,
      headers: [],
      headerKeys: [],
      deny: terms.deny,
      substitutions: [],
      secrets: [],
      missing: [],
    };
    service.substitutions.push(
      ...bindingsOf(use, shapes).map((one) => ({ ...one, in: terms.places })),
    );
    services.set(formatPattern(pattern), service);
  }
  return [...services.values()];
}
