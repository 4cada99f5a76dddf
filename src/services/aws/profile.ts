// The credentials of one profile of the user's AWS CLI. They stay in memory.
import * as v from 'valibot';
import type { AwsCredentials } from '../../../proxy/auth/aws/types.js';
import { Failure } from '../../errors.js';
import type { Outside } from '../../vault/outside.js';
import { askAws, type Said } from './cli.js';
import { WITH_USUAL_KEYS } from './environment.js';
import { shellWord } from '../../files/shell.js';

const RENEW_BEFORE_MS = 5 * 60_000;
/** A key with no expiry is read again too, since the user may replace it. */
const LONGEST_MS = 15 * 60_000;
/** So that a client's retries do not each start the CLI. */
const SHORTEST_MS = 3000;

const word = v.pipe(v.string(), v.regex(/^[!-~]+$/));
const exported = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    AccessKeyId: word,
    SecretAccessKey: word,
    SessionToken: v.nullish(word),
    Expiration: v.nullish(v.string()),
  }),
);

interface Lease {
  credentials: AwsCredentials;
  /** In milliseconds since 1970. */
  expires: number;
}

export async function exportProfile(place: Outside, name: string): Promise<Lease> {
  const said = await askAws(
    place,
    'configure',
    'export-credentials',
    `--profile=${name}`,
    '--format=process',
  );
  const { success, output } = v.safeParse(exported, said.stdout);
  if (said.status !== 0 || !success) throw failureOf(name, said);
  const { AccessKeyId: accessKeyId, SecretAccessKey: secretAccessKey, SessionToken } = output;
  return {
    credentials: {
      accessKeyId,
      secretAccessKey,
      ...(SessionToken && { sessionToken: SessionToken }),
    },
    expires: Date.parse(output.Expiration ?? '') || Infinity,
  };
}

function failureOf(name: string, { status, stderr }: Said): Failure {
  const flag = `--profile ${shellWord(name)}`;
  const failure = (message: string, hint: string) => new Failure('AWS_PROFILE', message, hint);
  if (status === 'absent' || /invalid choice/i.test(stderr))
    return failure(
      status === 'absent'
        ? 'The AWS CLI is not installed'
        : 'The AWS CLI is too old to export credentials',
      `Install version 2.9 or later, or keep a key in the vault: ${WITH_USUAL_KEYS}`,
    );
  if (/profile .* could not be found|no credentials found/i.test(stderr))
    return failure(
      `The AWS CLI has no credentials in the profile "${name}"`,
      `Set it up with: aws configure ${flag}`,
    );
  if (/\bSSO\b/i.test(stderr))
    return failure(
      `The AWS profile "${name}" is not logged in`,
      `Log in with: aws sso login ${flag}`,
    );
  return failure(
    `The AWS CLI gave no credentials for the profile "${name}"${status === 'late' ? ' in time' : ''}`,
    `See why, or give an MFA code, with: aws configure export-credentials ${flag} >/dev/null`,
  );
}

/** Many requests at once start the CLI once. */
export class Profile {
  #latest: Promise<Lease> | undefined;
  #renewAt = 0;

  constructor(
    private readonly place: Outside,
    private readonly name: string,
  ) {}

  async credentials(): Promise<AwsCredentials> {
    if (!this.#latest || Date.now() >= this.#renewAt) this.#latest = this.#renew(this.#latest);
    return (await this.#latest).credentials;
  }

  async #renew(previous: Promise<Lease> | undefined): Promise<Lease> {
    this.#renewAt = Infinity;
    let left = 0;
    try {
      const lease = await exportProfile(this.place, this.name);
      left = lease.expires - Date.now();
      return lease;
    } catch (error) {
      const old = await previous?.catch(() => undefined);
      // A renewal starts early, and may fail while the old ones are still good.
      if (old && old.expires > Date.now() && old.expires - Date.now() <= RENEW_BEFORE_MS)
        return old;
      throw error;
    } finally {
      const wait = Math.max(
        left - RENEW_BEFORE_MS,
        Math.min(left, RENEW_BEFORE_MS) / 2,
        SHORTEST_MS,
      );
      this.#renewAt = Date.now() + Math.min(wait, LONGEST_MS);
    }
  }
}
