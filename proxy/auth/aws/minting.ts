// Calls whose answer is a credential, or that plant one. The agent would hold it, and no scrubber knows it.
import { decodeOnce } from '../../policy/paths.js';
import type { Call } from '../types.js';
import { type Claim, pathOf, queryOf, valueOf } from './claim.js';

/** All that STS does, but for these, is to make credentials. So a call that it adds later is refused too. */
const HARMLESS_IN_STS = /^(?:GetCallerIdentity|GetAccessKeyInfo|DecodeAuthorizationMessage)$/i;

/** A server that stands in for AWS may not check the scope, so these count under any. */
const UNDER_ANY_SCOPE = {
  sts: ['AssumeRole', 'AssumeRoot', 'GetSessionToken', 'GetFederationToken'],
  iam: [
    'CreateAccessKey',
    'CreateLoginProfile',
    'UpdateLoginProfile',
    'CreateServiceSpecificCredential',
    'ResetServiceSpecificCredential',
    'UploadSSHPublicKey',
    'UploadSigningCertificate',
    'CreateVirtualMFADevice',
  ],
};

const BY_NAME = new Map([
  ['ecr', ['GetAuthorizationToken']],
  ['ecr-public', ['GetAuthorizationToken']],
  ['cognito-identity', ['GetOpenIdTokenForDeveloperIdentity', 'GetCredentialsForIdentity']],
  ['redshift', ['GetClusterCredentials', 'GetClusterCredentialsWithIAM']],
  ['redshift-serverless', ['GetCredentials']],
  ['lightsail', ['CreateBucketAccessKey', 'CreateContainerServiceRegistryLogin']],
  ['ssm', ['CreateActivation']],
]);

/** Each is a call, and its method and path. */
const BY_PATH = [
  ['codeartifact:GetAuthorizationToken', /^POST \/v1\/authorization-token\/?$/i],
  ['eks-auth:AssumeRoleForPodIdentity', /\/assume-role-for-pod-identity\/?$/i],
  ['iot:CreateKeysAndCertificate', /^POST \/keys-and-certificate\/?$/i],
  ['lakeformation:GetTemporaryCredentials', /^POST \/GetTemporary\w+Credentials\/?$/i],
  ['s3:GetDataAccess', /^GET \/v20180820\/accessgrantsinstance\/dataaccess\/?$/i],
  ['sso-oauth:CreateTokenWithIAM', /^POST \/token\/?$/i],
] as const;

/** A call that cannot be told goes by this name, which `sts:*` and `iam:*` cover. */
const UNKNOWN = '*';

/** Whether a call's name may be in its body, which must then be read. */
export function mayNameCallInBody({ method, url, headers }: Call, { service }: Claim): boolean {
  if (service === 'sts' || service === 'iam') return true;
  if (method !== 'POST') return false;
  const type = valueOf(headers, 'content-type') ?? '';
  return /x-www-form-urlencoded/i.test(type) || (pathOf(url) === '/' && !/json|cbor/i.test(type));
}

/** The calls of that kind which a server might take the request for, as in `sts:AssumeRole`. */
export function mintingCalls(call: Call, claim: Claim, body: Buffer | undefined): string[] {
  const service = claim.service.toLowerCase();
  const path = decodeOnce(pathOf(call.url)).replace(/\/+/g, '/');
  const names = namesIn(call, path, body);
  const among = (owner: string, listed: string[]) =>
    listed
      .filter((one) => names.some((name) => name.toLowerCase() === one.toLowerCase()))
      .map((one) => `${owner}:${one}`);
  const calls = [
    ...Object.entries(UNDER_ANY_SCOPE).flatMap(([owner, listed]) => among(owner, listed)),
    ...among(service, BY_NAME.get(service) ?? []),
    ...BY_PATH.filter(
      ([name, route]) => name.startsWith(`${service}:`) && route.test(`${call.method} ${path}`),
    ).map(([name]) => name),
  ];
  if (service === 'sts')
    for (const name of names) if (!HARMLESS_IN_STS.test(name)) calls.push(`sts:${tidy(name)}`);
  const isOpaque = names.length === 0 || valueOf(call.headers, 'content-encoding') !== undefined;
  if (isOpaque && (service === 'sts' || service === 'iam')) calls.push(`${service}:${UNKNOWN}`);
  const query = new URLSearchParams(queryOf(call.url));
  if (service === 's3express' && query.has('session')) calls.push('s3express:CreateSession');
  // MinIO makes users and keys there, under S3's own scope.
  if (/^\/minio\/admin\//i.test(path)) calls.push(`minio:${UNKNOWN}`);
  return [...new Set(calls)];
}

export const isNamed = (call: string, named: string[]): boolean =>
  named.some((one) =>
    [call.toLowerCase(), call.replace(/:.*/, `:${UNKNOWN}`)].includes(one.toLowerCase()),
  );

/** The name goes into a hint that the user may follow. */
const tidy = (name: string) => (/^[a-z]{1,64}$/i.test(name) ? name : UNKNOWN);

/** Each of AWS's protocols has its own place for the name, and every one counts. */
function namesIn({ url, headers }: Call, path: string, body: Buffer | undefined): string[] {
  const fields = `${queryOf(url)}&${body?.toString('latin1') ?? ''}`;
  const names = new Set<string>();
  for (const [, name = '', value = ''] of fields.matchAll(/(?:^|[&;])([^&;=]{6,32})=([^&;]*)/g)) {
    if (/^[\s+]*(?:action|operation)[\s+]*$/i.test(decodeOnce(name))) names.add(decodeOnce(value));
  }
  for (const target of valueOf(headers, 'x-amz-target')?.split(',') ?? [])
    names.add(target.slice(target.lastIndexOf('.') + 1));
  const operation = /\/service\/[^/]+\/operation\/([^/]+)\/?$/.exec(path)?.[1];
  if (operation) names.add(operation);
  return [...names].map((name) => name.replaceAll('+', ' ').trim());
}
