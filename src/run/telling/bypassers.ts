// Well-known clients that ignore the proxy variables. On the host nothing catches them, and their API
// only says that the key is wrong.
import { join } from 'node:path';
import type { AuthorisedService } from '../../../proxy/auth/types.js';
import type { Policy } from '../../../proxy/types.js';
import { attempt, readPlain } from '../../files/disk.js';
import { decodeText } from '../../files/text.js';

interface Bypasser {
  packages: RegExp;
  /** A project that has one of these has been mended. */
  menders: RegExp;
  concerns: (policy: Policy) => boolean;
  fault: string;
  cure: string;
}

const BYPASSERS: Bypasser[] = [
  {
    packages: /^(@aws-sdk\/client-.*|aws-sdk)$/,
    menders: /^((https-)?proxy-agent|aws-sdk-v3-proxy|hpagent)$/,
    concerns: ({ services }) => services.some((service: AuthorisedService) => service.signs),
    fault: "AWS's JavaScript SDK ignores the proxy, so AWS will not know its key",
    cure: 'give each client { requestHandler: { httpsAgent: new HttpsProxyAgent(process.env.HTTPS_PROXY) } }, from the package https-proxy-agent',
  },
  {
    packages: /^(octokit|@octokit\/(core|rest|app|request|graphql))$/,
    menders: /^undici$/,
    // The command's Node is most likely the one that runs this program.
    concerns: ({ services, bindings }) =>
      !process.allowedNodeEnvironmentFlags.has('--use-env-proxy') &&
      [...services, ...bindings].some(({ pattern }) => pattern.host === 'api.github.com'),
    fault: `Octokit ignores the proxy under Node ${process.versions.node}, so GitHub will not know its token`,
    cure: 'use the latest Node 22 or 24',
  },
];

/** A line for each that the package.json of one of these folders names. */
export function notesOnBypassers(folders: string[], policy: Policy): string[] {
  const concerned = BYPASSERS.filter(({ concerns }) => concerns(policy));
  const names = concerned.length > 0 ? [...new Set(folders)].flatMap(packagesIn) : [];
  const has = (pattern: RegExp) => names.some((name) => pattern.test(name));
  return concerned
    .filter(({ packages, menders }) => has(packages) && !has(menders))
    .map(({ fault, cure }) => `on the host, ${fault}. Add --isolation=container, or ${cure}`);
}

function packagesIn(folder: string): string[] {
  const names = attempt(() => {
    const bytes = readPlain(join(folder, 'package.json'));
    const text = (bytes && decodeText(bytes)?.text) ?? '';
    const { dependencies, devDependencies } = JSON.parse(text) as Record<string, object>;
    return Object.keys({ ...dependencies, ...devDependencies });
  });
  return names ?? [];
}
