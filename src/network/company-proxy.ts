import type { CompanyProxies } from '../../proxy/types.js';
import { Failure } from '../errors.js';

/** The company proxy that our own environment names. */
export function companyProxies(env: NodeJS.ProcessEnv): CompanyProxies {
  const urlIn = (name: string) => {
    const text = env[name.toLowerCase()] || env[name];
    if (!text) return undefined;
    const whole = text.includes('://') ? text : `http://${text}`;
    if (/^https?:/i.test(whole) && URL.canParse(whole)) return new URL(whole);
    throw new Failure(
      'INVALID_PROXY',
      `${name} is not an http:// or https:// URL`,
      'Mend it or unset it. A SOCKS proxy cannot be used.',
    );
  };
  return {
    http: urlIn('HTTP_PROXY'),
    https: urlIn('HTTPS_PROXY'),
    noProxy: env.no_proxy || env.NO_PROXY || '',
  };
}
