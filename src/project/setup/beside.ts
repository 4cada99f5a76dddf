// The host of a URL that stands beside a key, as ACME_API_URL beside ACME_API_KEY. An agent can write
// that URL, so its host is only ever suggested to a person.
import { dirname } from 'node:path';
import { isOwnMachine, parsePattern } from '../../../proxy/hosts.js';
import type { HostPattern } from '../../../proxy/types.js';
import { type DotenvValue, withoutProduction } from '../dotenv.js';

export interface Beside {
  url: DotenvValue;
  host: HostPattern;
}

const KEY = /^(\w+?)(?:_(?:API|ACCESS|AUTH|SECRET))*_(?:API)?(?:KEY|TOKEN|SECRET)$/i;
const ADDRESS = /^(\w+?)(?:_API)?_(?:(?:BASE_?)?UR[LI]|BASE|HOST|ENDPOINT)$/i;

/** Gives nothing unless the URLs of the key's own folder agree. */
export function hostBeside(keys: DotenvValue[], all: DotenvValue[]): Beside | undefined {
  const stem = KEY.exec(keys[0]?.variable ?? '')?.[1];
  const urls = all.filter(
    ({ variable, file }) =>
      stem !== undefined &&
      ADDRESS.exec(variable)?.[1] === stem &&
      keys.some((key) => dirname(key.file) === dirname(file)),
  );
  const found = withoutProduction(urls).map((url) => ({ url, host: hostOf(url.value) }));
  const { url, host } = found[0] ?? {};
  const agree = found.every(
    (one) => one.host?.host === host?.host && one.host?.port === host?.port,
  );
  // The host is shown, and goes into the project file.
  const holdsKey = keys.some(({ value }) => host?.host.includes(value.toLowerCase()));
  return url && host && agree && !holdsKey ? { url, host } : undefined;
}

/** One whole host, to which a key would not travel in the clear. */
function hostOf(value: string): HostPattern | undefined {
  const [, scheme = 'https', authority = ''] =
    /^(?:(https?):\/\/)?([\w.:-]+)(?:[/?#]|$)/.exec(value) ?? [];
  const host = parsePattern(authority);
  return host && (isOwnMachine(host.host) || (scheme === 'https' && host.host.includes('.')))
    ? host
    : undefined;
}
