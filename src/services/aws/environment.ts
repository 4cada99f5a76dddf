type Variables = Record<string, string>;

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
