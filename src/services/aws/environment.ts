import type { AuthorisedService } from '../../../proxy/auth/types.js';

type Variables = Record<string, string>;

export const WITH_USUAL_KEYS =
  'agent-vault service add aws --access-key-id-key aws-access-key-id --secret-access-key-key aws-secret-access-key';

/** Under open egress such a request is not decrypted, so no refusal can name the cure. */
export function noteOnUnsignedKey(
  { AWS_SECRET_ACCESS_KEY: secret }: NodeJS.ProcessEnv,
  { values, services }: { values: ReadonlyMap<string, string>; services: AuthorisedService[] },
): string | undefined {
  const isHidden = secret !== undefined && secret === values.get('aws-secret-access-key');
  return isHidden && !services.some(({ signs }) => signs)
    ? `AWS turns down what is signed with a placeholder. To have it signed anew: ${WITH_USUAL_KEYS}`
    : undefined;
}

/** With a profile, the JavaScript SDK ignores the placeholders, and signs with the user's real key. */
const OF_OTHER_CREDENTIALS =
  /^AWS_(?:(?:DEFAULT_)?PROFILE|SESSION_TOKEN|SECURITY_TOKEN|CREDENTIAL_EXPIRATION)$/;

/** The variables of a run that signs AWS's requests. The user's region goes before the service's. */
export function besideAwsService(passed: Variables, ours: Variables): Variables {
  if (ours.AWS_ACCESS_KEY_ID === undefined) return { ...passed, ...ours };
  const kept = Object.entries(passed).filter(([name]) => !OF_OTHER_CREDENTIALS.test(name));
  const region = passed.AWS_REGION || passed.AWS_DEFAULT_REGION;
  return {
    ...Object.fromEntries(kept),
    ...ours,
    ...(region && { AWS_REGION: region, AWS_DEFAULT_REGION: region }),
  };
}
