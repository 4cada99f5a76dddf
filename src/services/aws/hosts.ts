// Anyone can rent a host under AWS's domain: a machine, a load balancer, an API gateway. So the
// wildcard stands for the shapes that AWS's own APIs have, and a host of any other shape must be named.
import { formatAuthority, isOwnMachine } from '../../../proxy/hosts.js';
import type { Endpoint, HostPattern } from '../../../proxy/types.js';

export const AWS_HOSTS = '*.amazonaws.com';

const REGION = '[a-z]{2}(?:-[a-z]+)+-\\d+';
const LABEL = '[a-z0-9-]+';
const PART_OF_AN_API =
  '(?:(?:api|catalog|data|data-ats|edge|entitlement|fips|ingest|jobs|metering|metrics|models|participant|query|runtime|streams|tunneling|verification)(?:-fips)?\\.){1,2}';
const DUAL = '(?:\\.dualstack)?';

const SHAPES = [
  `${LABEL}(?:\\.us-gov|${DUAL}\\.${REGION})?`,
  `${PART_OF_AN_API}(?!execute-api\\.)${LABEL}\\.${REGION}`,
  // A bucket, an access point or an account comes first.
  `[a-z0-9.-]+\\.s3(?:-fips|-accelerate|-accesspoint|-control|-${REGION})?${DUAL}(?:\\.${REGION})?`,
  `(?:${LABEL}\\.)?s3express-${LABEL}${DUAL}\\.${REGION}`,
  `\\d{12}\\.(?:ddb|(?:data|control)-kinesis)\\.${REGION}`,
  `${REGION}\\.queue`,
  'global\\.health',
].join('|');

const AWS_OWN = new RegExp(
  `^(?:(?:${SHAPES})\\.amazonaws\\.com|${LABEL}\\.(?:${REGION}|global)\\.api\\.aws)$`,
);
const IN_CHINA = new RegExp(`^(?:${SHAPES})\\.amazonaws\\.com\\.cn$`);

/** The command that adds a service for a host that was sent a signed request. */
export function commandToSignFor({ host, port, scheme }: Endpoint & { scheme?: string }): string {
  // A service signs in the clear only if its host says so.
  const isPlain = scheme === 'http' && !isOwnMachine(host);
  if (AWS_OWN.test(host) && !isPlain) return 'agent-vault service add aws';
  const name = host
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/^-/, '')
    .slice(0, 40)
    .replace(/-$/, '');
  const authority = formatAuthority(host, port === 443 ? undefined : port);
  const credentials = /\.(?:amazonaws\.com(?:\.cn)?|on\.aws)$/.test(host)
    ? '--profile default'
    : `--access-key-id-key ${name}-key-id --secret-access-key-key ${name}-secret`;
  return `agent-vault service add ${name} --host '${isPlain ? 'http://' : ''}${authority}' --auth-type aws-sigv4 ${credentials}`;
}

/** The pattern of a service of the type aws-sigv4. */
export function withAwsHosts(pattern: HostPattern): HostPattern {
  if (pattern.host === AWS_HOSTS) return { ...pattern, also: AWS_OWN };
  return pattern.host === `${AWS_HOSTS}.cn` ? { ...pattern, also: IN_CHINA } : pattern;
}
