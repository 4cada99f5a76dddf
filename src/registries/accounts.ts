// Registries also answer a GET with tokens, keys and members, which is no part of reading packages.
import { unescape } from 'node:querystring';

/** What npm's clients read under `/-/`. All else there is about accounts. */
const NPM_READS =
  /^([^/]+\.tgz|@[^/]+\/[^/]+\.tgz|ping|whoami|v1\/search|npm\/v1\/(keys|(attestations|security)\/.+)|package\/.+\/dist-tags)$/;

const ACCOUNTS = [
  // RubyGems and crates.io
  /\/api\/v1\/(api_key|profile|web_hooks|oidc|me)(\.\w+)?(\/|$)/,
  // Artifactory
  /\/api\/(security|system)\/|\/access\/api\/|\/api\/npm\/(auth|[^/]+\/auth\/[^/]+)$/,
  // Nexus
  /\/service\/(rest|local)\//,
  // Gitea
  /\/api\/v1\/(users?|admin|repos|orgs)(\/|$)/,
];

/** GitLab's token opens its whole API. A project's name has its slashes encoded. */
const GITLAB_PACKAGES = /^(\/[\w-]+)?\/api\/v4\/((projects|groups?)\/[^/]+\/(-\/)?)?packages\//;

export function isAccountPath(written: string): boolean {
  const path = plainly(written);
  if (/\/api\/(v4\/|graphql)/.test(path) && !GITLAB_PACKAGES.test(written)) return true;
  const [, special] =
    /\/-\/(.*)/s.exec(path.replace(/(\/api\/v4\/.+?)\/-\/packages\//, '$1/')) ?? [];
  if (special !== undefined && !NPM_READS.test(special)) return true;
  return ACCOUNTS.some((pattern) => pattern.test(path));
}

/** As the most lenient server might read it. The proxy refuses a path that climbs. */
function plainly(written: string): string {
  let path = written;
  for (let round = 0; round < 4; round++) path = unescape(path);
  const segments = path.toLowerCase().split(/[/\\]/);
  const kept = segments
    .map((part) => part.replace(/;.*/s, ''))
    .filter((part) => !/^\.?$/.test(part));
  return `/${kept.join('/')}`;
}
