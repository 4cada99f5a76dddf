// The client signs with placeholders, and the proxy signs anew.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { LIMITS } from '../../limits.js';
import { Refusal } from '../../refusal.js';
import type { Call, Outcome } from '../types.js';
import { signChunks } from './chunks.js';
import { type Claim, claimOf, isS3, queryOf, valueOf } from './claim.js';
import { Hold } from './held.js';
import { isNamed, mayNameCallInBody, mintingCalls } from './minting.js';
import { HASH_HEADER, Signer } from './signer.js';
import type { AwsCredentials, AwsService, CredentialSource } from './types.js';

const UNSIGNED = 'UNSIGNED-PAYLOAD';
const HASH = /^[\da-f]{64}$/i;
/** The signature covers these words, and the body passes as it is. */
const PASSING = /^(?:UNSIGNED-PAYLOAD|STREAMING-UNSIGNED-PAYLOAD-TRAILER)$/;
const SIGNED_CHUNKS = /^STREAMING-AWS4-HMAC-SHA256-PAYLOAD(?:-TRAILER)?$/;

export async function resign(
  call: Call,
  service: AwsService,
  { keys, get }: CredentialSource,
): Promise<Outcome> {
  const claim = claimOf(call.url, call.sent);
  if (!claim) return { withheld: 'withheld_unsigned' };
  if (!claim.hasPlaceholder) return { withheld: 'withheld_other_token' };
  checkScope(call, claim, service);
  if (claim.isPresigned) checkExpiry(call);
  const declared = declaredHash(call, claim);

  const hold = new Hold(call.remember('aws: bytes held', () => ({ bytes: 0 })));
  call.whenOver(() => hold.release());
  const mayName = mayNameCallInBody(call, claim);
  const body = mayName || declared === undefined ? await readWhole(call, hold) : undefined;
  checkMinting(call, mintingCalls(call, claim, mayName ? body : undefined), service);
  const actual = body && createHash('sha256').update(body).digest('hex');
  const hash = declared ?? actual ?? '';
  // The signature would be good for another body than the one that was checked.
  if (actual && HASH.test(hash) && hash.toLowerCase() !== actual)
    throw new Refusal('bad_request', `The body does not match its ${HASH_HEADER}.`, call.target);

  const credentials = await get().catch((error: unknown) => {
    const { message, hint } = error as Error & { hint?: string };
    if (hint === undefined) throw error;
    throw new Refusal(
      'secret_missing',
      `${message}. Tell the user, who can mend it outside the run. ${hint}`,
      call.target,
    );
  });
  call.hide(...secretsOf(credentials));
  if (declared === undefined && isS3(claim)) call.headers.push([HASH_HEADER, hash]);
  const signer = new Signer(claim, credentials);
  await signer.signHead(call, hash);
  if (call.body && SIGNED_CHUNKS.test(hash))
    call.body = Readable.from(signChunks(call.body, signer, hold), { objectMode: false });
  call.fetchesFile = isS3(claim);
  return { keys };
}

/** When S3 turns a signature down, it quotes the request in hex too. */
function secretsOf({ accessKeyId, secretAccessKey, sessionToken }: AwsCredentials): string[] {
  const inHex = (text: string) => Buffer.from(text).toString('hex').replace(/..\B/g, '$& ');
  const sent = sessionToken ? [accessKeyId, sessionToken] : [accessKeyId];
  const spellings = new Set(sent.flatMap((value) => [value, encodeURIComponent(value)]));
  return [secretAccessKey, ...sent, ...[...spellings].map(inHex)];
}

function checkScope({ target }: Call, claim: Claim, { name, regions, services }: AwsService): void {
  if (!claim.region || !claim.service)
    throw new Refusal('bad_request', 'The signature names no region or no service.', target);
  for (const [field, listed, asked] of [
    ['regions', regions, claim.region],
    ['services', services, claim.service],
  ] as const) {
    if (!listed || listed.includes(asked)) continue;
    const message = `The service "${name}" signs for ${listed.join(', ')}, not ${asked}. The user can add it to "${field}" in services.yaml.`;
    throw new Refusal('scope_not_allowed', message, target);
  }
}

/** An application under test must meet the expiry that it would meet without the proxy. */
function checkExpiry({ url, target }: Call): void {
  const query = new URLSearchParams(queryOf(url));
  const made = query.get('X-Amz-Date')?.replace(/^(....)(..)(..T..)(..)(..Z)$/, '$1-$2-$3:$4:$5');
  if (Date.now() <= Date.parse(made ?? '') + Number(query.get('X-Amz-Expires')) * 1000) return;
  throw new Refusal('url_expired', 'This presigned URL has expired. Make a new one.', target);
}

/** What stands for the body in the signature. Gives nothing if the body must be read to know. */
function declaredHash({ url, headers, target }: Call, claim: Claim): string | undefined {
  const inQuery = () =>
    new URLSearchParams(queryOf(url)).get('X-Amz-Content-Sha256') ??
    (isS3(claim) ? UNSIGNED : undefined);
  const declared = valueOf(headers, HASH_HEADER) ?? (claim.isPresigned ? inQuery() : undefined);
  if (declared === undefined || HASH.test(declared) || PASSING.test(declared)) return declared;
  if (SIGNED_CHUNKS.test(declared) && !claim.isPresigned) return declared;
  const message = `The proxy cannot sign a body of this ${HASH_HEADER}, such as a stream of signed events. Use a call that takes the whole input.`;
  throw new Refusal('signature_unsupported', message, target);
}

async function readWhole(call: Call, hold: Hold): Promise<Buffer> {
  const limit = LIMITS.hashedBodyBytes;
  const length = call.body ? Number(valueOf(call.headers, 'content-length') ?? limit) : 0;
  if (length <= limit) {
    hold.resize(length);
    const body = await call.read(limit);
    hold.resize(body?.length ?? limit);
    if (body) return body;
  }
  const message = `A body that the proxy must read in order to sign it may have ${limit / 2 ** 20} MiB. Send its hash in ${HASH_HEADER}, and it is streamed.`;
  throw new Refusal('body_too_large', message, call.target);
}

function checkMinting({ target }: Call, calls: string[], { name, mint }: AwsService): void {
  const refused = calls.find((one) => !isNamed(one, mint));
  if (refused === undefined) return;
  const message = `${refused} could hand the agent a credential of its own. To allow that, the user can add "${refused}" to "mint" of the service "${name}" in services.yaml.`;
  throw new Refusal('minting_denied', message, target);
}
