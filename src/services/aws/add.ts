// `service add` for the type aws-sigv4. With no flag, it takes AWS's hosts and the user's usual profile.
import { Failure } from '../../errors.js';
import { vaultDir } from '../../vault/folder.js';
import { outside } from '../../vault/outside.js';
import { readKeys } from '../../vault/store.js';
import { fromFlags, type ServiceFlags } from '../flags.js';
import type { WrittenService } from '../schema.js';
import { askAws } from './cli.js';
import { WITH_USUAL_KEYS } from './environment.js';
import { AWS_HOSTS } from './hosts.js';
import { exportProfile } from './profile.js';

type Flags = ServiceFlags &
  Partial<
    Record<'profile' | 'region' | 'regions' | 'access-key-id-key' | 'secret-access-key-key', string>
  >;

export async function awsService(
  name: string,
  given: Flags,
  notify: (line: string) => void,
): Promise<WrittenService> {
  const flags: Flags = { host: AWS_HOSTS, 'auth-type': 'aws-sigv4', ...given };
  const hasKey = flags['access-key-id-key'] ?? flags['secret-access-key-key'];
  if (!hasKey && given.host === undefined) flags.profile ??= process.env.AWS_PROFILE || 'default';
  const checked = fromFlags(name, flags);
  const { profile } = flags;
  if (profile === undefined) return checked;
  if (flags.env)
    throw new Failure(
      'USAGE',
      '--env does not go with a profile',
      "Leave it out. The command gets its placeholders in AWS's usual variables.",
    );
  if (given.profile === undefined) notify(choiceOf(profile));
  const [note, region] = await Promise.all([
    noteOn(profile),
    (flags.region ?? flags.regions) ? undefined : regionOf(profile),
  ]);
  if (note) notify(note);
  return region ? fromFlags(name, Object.assign(flags, { region })) : checked;
}

/** A profile may well have more rights than the key that the user had in mind. */
function choiceOf(profile: string): string {
  const other = readKeys(vaultDir()).has('aws-secret-access-key')
    ? `For the key in your vault: ${WITH_USUAL_KEYS}`
    : 'For another, add --profile NAME';
  return `taking credentials from the AWS CLI's profile "${profile}". ${other}`;
}

/** A sandbox has no ~/.aws, and the clients will not start without a region. */
async function regionOf(profile: string): Promise<string | undefined> {
  const { stdout } = await askAws(outside(), 'configure', 'get', 'region', `--profile=${profile}`);
  return /^[a-z0-9][a-z0-9-]{0,63}$/.exec(stdout.trim())?.[0];
}

/** What the user should know about a profile before the first run. */
async function noteOn(profile: string): Promise<string | undefined> {
  try {
    const { credentials } = await exportProfile(outside(), profile);
    return credentials.sessionToken
      ? undefined
      : `the profile "${profile}" has a key that does not expire. It stays outside the run, but a profile with SSO or a role is safer`;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return `${error.message}. ${error.hint ?? ''}`;
  }
}
