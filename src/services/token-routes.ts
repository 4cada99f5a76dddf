import type { TokenRoute } from '../../proxy/auth/tokens/types.js';
import type { AuthorisedService } from '../../proxy/auth/types.js';
import { formatPattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';

/** The services by which SDKs reach their token endpoints. They carry no credential. */
export function tokenRoutesOf(services: AuthorisedService[]): AuthorisedService[] {
  const added: AuthorisedService[] = [];
  // Only one service serves a request, so the logins at one URL share it.
  const byUrl = new Map<string, TokenRoute[]>();
  for (const { name, secrets, minting } of services) {
    const at = (pattern: HostPattern, method: string): AuthorisedService => ({
      name,
      pattern,
      methods: [method],
      headers: [],
      headerKeys: [],
      substitutions: [],
      secrets,
      missing: [],
      isTokenRoute: true,
    });
    if (minting?.discovery) added.push(at(minting.discovery, 'GET'));
    for (const route of minting?.routes ?? []) {
      const routes = byUrl.get(formatPattern(route.pattern)) ?? [];
      byUrl.set(formatPattern(route.pattern), routes);
      routes.push(route);
      added.push({
        ...at(route.pattern, 'POST'),
        authorise: async (call) =>
          (await import('../../proxy/auth/tokens/route.js')).answerTokenRequest(call, routes),
      });
    }
  }
  return added;
}
