// `service add` for the type aws-sigv4. With no flag, it takes AWS's hosts and the user's usual profile.
import { Failure } from '../../errors.js';
import { outside } from '../../vault/outside.js';
import { fromFlags, type ServiceFlags } from '../flags.js';
import type { WrittenService } from '../schema.js';
import { askAws } from './cli.js';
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
  const [note, region] = await Promise.all([
    noteOn(profile),
    (flags.region ?? flags.regions) ? undefined : regionOf(profile),
  ]);
  if (note) notify(note);
  return region ? fromFlags(name, Object.assign(flags, { region })) : checked;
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
