// On Linux, Chromium takes the proxy from the variables but drops its password, and fails when asked for
// one. So a browser is served without it, by a broker that has no secret to give.
import { readdirSync, readFileSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { INTERNAL_HOST, matchesEndpoint } from '../hosts.js';
import type { Activity, Policy, ProxyOptions } from '../types.js';

/**
 * Others are still challenged: git, Java and Firefox send the password only when they are asked. So
 * does a Chromium that was given it. If only one of its contexts was, nothing shows that, so it is
 * asked at our own name, and sends the password unasked from then on.
 */
export function isBrowserWithoutPassword({ headers, socket }: IncomingMessage): boolean {
  return (
    process.platform === 'linux' &&
    !headers['proxy-authorization'] &&
    /^Mozilla\/.*Chrome\//.test(headers['user-agent'] ?? '') &&
    headers.host?.replace(/:\d+$/, '') !== INTERNAL_HOST &&
    !isNamedToABrowser(socket.localPort)
  );
}

/** Whoever starts Chromium with this proxy on its command line has read the variable, and its password. */
function isNamedToABrowser(port: number | undefined): boolean {
  const flag = new RegExp(`--proxy-server=[^\\s\\0]*:${String(port)}\\b`);
  return readdirSync('/proc').some((entry) => {
    try {
      return /^\d/.test(entry) && flag.test(readFileSync(`/proc/${entry}/cmdline`, 'latin1'));
    } catch {
      return false;
    }
  });
}

/** Any user of the machine can claim to be a browser, so the company proxy's password goes too. */
export function withoutCredentials(options: ProxyOptions): ProxyOptions {
  const { sandboxed, roots, company, record, warn, remedy } = options;
  const hasPassword = [company.http, company.https].some((url) => url?.username || url?.password);
  const anonymous = (url: URL | undefined) => url && new URL(url.origin);
  let last: { from: Policy; bare: Policy } | undefined;
  let told = false;
  const tellOnce = (activity: Activity) => {
    const { services = [], bindings = [] } = last?.from ?? {};
    const missed = [...services, ...bindings].find(({ pattern }) =>
      matchesEndpoint(pattern, activity),
    );
    if (told || !missed) return;
    told = true;
    warn(
      `a browser sent no password to the run's proxy, so it got no credential for ${missed.pattern.host}. If it has the password, let it open http://${INTERNAL_HOST}/ first`,
    );
  };
  return {
    policy() {
      const from = options.policy();
      if (last?.from !== from) last = { from, bare: hostsOnly(from) };
      return last.bare;
    },
    sandboxed,
    roots,
    company: { ...company, http: anonymous(company.http), https: anonymous(company.https) },
    record: (activity) => (tellOnce(activity), record(activity)),
    warn: (line) =>
      warn(
        hasPassword && line.includes('answered 407')
          ? `a browser cannot pass your company's proxy without the run's password. If it has that, let it open http://${INTERNAL_HOST}/ first`
          : line,
      ),
    remedy,
  };
}

/** Nothing is decrypted, so a service that is limited to some requests admits none. */
function hostsOnly({ services, bindings, allowed, egress }: Policy): Policy {
  const whole = services.filter(({ pattern, methods }) => !pattern.path && !methods);
  const hosts = [...whole, ...bindings].map(({ pattern }) => pattern);
  return { services: [], bindings: [], allowed: [...allowed, ...hosts], egress, summary: {} };
}
