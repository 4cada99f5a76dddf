import * as v from 'valibot';
import type { Authorise } from '../../../proxy/auth/types.js';
import { fields, list, matching } from '../../files/yaml.js';
import { outsideRuns } from '../aws/cli.js';
import { withAwsHosts } from '../aws/hosts.js';
import { key } from '../fields.js';
import { commaList, type Kind } from './kind.js';

const region = matching(/^[a-z0-9][a-z0-9-]{0,63}$/, 'must be a region, as in eu-west-1');
const some = <T extends v.GenericSchema>(item: T) =>
  v.nullish(v.pipe(list(item), v.nonEmpty('needs an item; leave it out to admit all')));

const entries = fields({
  type: v.literal('aws-sigv4'),
  access_key_id: v.nullish(key),
  secret_access_key: v.nullish(key),
  session_token: v.nullish(key),
  profile: v.nullish(matching(/^[^\s\p{Cc}-]\P{Cc}{0,127}$/u, "must be a profile's name")),
  region: v.nullish(region),
  regions: some(region),
  services: some(
    matching(/^[a-z0-9][a-z0-9.-]{0,63}$/, 'must be the name that AWS signs with, as in s3'),
  ),
  mint: v.nullish(
    list(matching(/^[a-z0-9-]+:(?:[A-Za-z\d]+|\*)$/, 'must name a call, as in sts:AssumeRole')),
  ),
});

type Auth = v.InferOutput<typeof entries>;

const KEY_FIELDS = ['access_key_id', 'secret_access_key', 'session_token'] as const;

const keyFlag = (field: string, what: string) => ({
  field,
  helpValue: 'KEY',
  summary: `${what}, for aws-sigv4`,
});
const listFlag = (field: string, helpValue: string, summary: string) => ({
  field,
  helpValue,
  summary,
  parse: commaList,
});

const kind: Kind<Auth> = {
  flags: {
    'access-key-id-key': keyFlag('access_key_id', 'the access key ID'),
    'secret-access-key-key': keyFlag('secret_access_key', 'the secret access key'),
    'session-token-key': keyFlag('session_token', 'the session token'),
    profile: {
      field: 'profile',
      helpValue: 'NAME',
      summary: 'take credentials from this profile of the AWS CLI',
    },
    region: { field: 'region', helpValue: 'REGION', summary: "the command's default AWS region" },
    regions: listFlag('regions', 'REGION,…', 'sign for these AWS regions only'),
    services: listFlag('services', 's3,sqs', 'sign for these AWS services only'),
    mint: listFlag('mint', 'sts:AssumeRole,…', 'allow these AWS calls that make credentials'),
  },
  keys: (auth) => KEY_FIELDS.flatMap((field) => auth[field] ?? []),
  fault(auth) {
    if (auth.region && auth.regions && !auth.regions.includes(auth.region))
      return ['region', 'must be one of the regions that the service signs for'];
    const field = auth.profile
      ? KEY_FIELDS.find((one) => auth[one])
      : KEY_FIELDS.slice(0, 2).find((one) => !auth[one]);
    return (
      field && [
        field,
        auth.profile ? 'does not go with a profile' : 'is missing, and so is a profile',
      ]
    );
  },
  pattern: withAwsHosts,
  variables(auth, placeholderOf) {
    const usual = auth.region ?? auth.regions?.[0];
    return {
      AWS_ACCESS_KEY_ID: placeholderOf(auth.access_key_id ?? 'aws-access-key-id'),
      AWS_SECRET_ACCESS_KEY: placeholderOf(auth.secret_access_key ?? 'aws-secret-access-key'),
      ...(auth.session_token && { AWS_SESSION_TOKEN: placeholderOf(auth.session_token) }),
      ...(usual && { AWS_REGION: usual, AWS_DEFAULT_REGION: usual }),
    };
  },
  fill(auth, { name, valueOf }) {
    const { profile, regions, services, mint } = auth;
    const service = {
      name,
      regions: regions ?? undefined,
      services: services ?? undefined,
      mint: mint ?? [],
    };
    const [accessKeyId = '', secretAccessKey = '', sessionToken] = KEY_FIELDS.map((field) =>
      valueOf(auth[field] ?? '').trim(),
    );
    const stored = { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }) };
    const authorise: Authorise = async (call) => {
      const { resign } = await import('../../../proxy/auth/aws/resign.js');
      if (!profile)
        return resign(call, service, { keys: kind.keys(auth), get: () => Promise.resolve(stored) });
      const { Profile } = await import('../aws/profile.js');
      const source = call.remember(
        `aws profile ${profile}`,
        () => new Profile(outsideRuns(), profile),
      );
      const keys = [`aws-profile:${profile}`];
      return resign(call, service, { keys, get: () => source.credentials() });
    };
    // A host is scrubbed only if it has a secret, and a profile's come later.
    return { authorise, signs: true, alsoSecret: [''] };
  },
};

export const aws = { ...kind, schema: entries };
