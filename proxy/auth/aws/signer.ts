// AWS's own signer, given a request as the proxy has it.
import { createHash, createHmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';
import { without } from '../../http/headers.js';
import { Refusal } from '../../refusal.js';
import type { Call } from '../types.js';
import { type Claim, isS3, pathOf, queryOf, valueOf } from './claim.js';
import type { AwsCredentials } from './types.js';
import { percentEncode } from '../../scrub/spellings.js';

export const HASH_HEADER = 'x-amz-content-sha256';
const OF_A_SIGNATURE = ['authorization', 'x-amz-date', 'x-amz-security-token'];
const IN_A_QUERY =
  /^x-amz-(?:algorithm|credential|date|expires|security-token|signature|signedheaders)$/i;
/** The signer drops Date, and a hop on the way may change the others. */
const NEVER_SIGNED = ['date', 'expect', 'transfer-encoding'];
/** AWS lets a clock be this far out. */
const PRESIGNED_SECONDS = 900;

type Source = string | ArrayBuffer | ArrayBufferView;
type Parameter = [name: string, value: string | undefined];

const bytesOf = (data: Source) =>
  typeof data === 'string'
    ? Buffer.from(data)
    : ArrayBuffer.isView(data)
      ? Buffer.from(data.buffer, data.byteOffset, data.byteLength)
      : Buffer.from(data);

class Sha256 {
  readonly #hash;
  constructor(secret?: Source) {
    this.#hash = secret ? createHmac('sha256', bytesOf(secret)) : createHash('sha256');
  }
  update(data: Source): void {
    this.#hash.update(bytesOf(data));
  }
  digest(): Promise<Uint8Array> {
    return Promise.resolve(this.#hash.digest());
  }
}

/** Signs one request, and then the chunks of its body. The time is the host's, whatever the client's says. */
export class Signer {
  readonly #signer: SignatureV4;
  readonly #signingDate = new Date();
  #previous = '';

  constructor(
    private readonly claim: Claim,
    credentials: AwsCredentials,
  ) {
    const { region, service } = claim;
    const uriEscapePath = !isS3(claim);
    this.#signer = new SignatureV4({ credentials, region, service, sha256: Sha256, uriEscapePath });
  }

  async signHead(call: Call, payloadHash: string): Promise<void> {
    call.headers = without(call.headers, ...OF_A_SIGNATURE);
    const path = isS3(this.claim) ? strictPath(pathOf(call.url)) : pathOf(call.url);
    const parameters = parametersOf(call).filter(([name]) => !IN_A_QUERY.test(name));
    const headers = this.#headersToSign(call);
    const signableHeaders = new Set(Object.keys(headers));
    const request = {
      protocol: `${call.target.scheme}:`,
      hostname: call.target.host,
      method: call.method,
      path,
      query: grouped(parameters),
      // The signer reads the hash from this header, whether or not the request has it.
      headers: { ...headers, [HASH_HEADER]: payloadHash },
    };
    const options = {
      signingDate: this.#signingDate,
      signableHeaders,
      unsignableHeaders: new Set([HASH_HEADER]),
    };
    if (this.claim.isPresigned) {
      const { query = {} } = await this.#signer.presign(request, {
        ...options,
        expiresIn: PRESIGNED_SECONDS,
        unhoistableHeaders: new Set([...signableHeaders, HASH_HEADER]),
      });
      for (const [name, value] of Object.entries(query))
        if (IN_A_QUERY.test(name)) parameters.push([name, String(value)]);
    } else {
      const signed = await this.#signer.sign(request, options);
      for (const name of OF_A_SIGNATURE) {
        const value = signed.headers[name];
        if (value !== undefined) call.headers.push([name, value]);
      }
      this.#previous = signed.headers.authorization?.slice(-64) ?? '';
    }
    // Servers differ on a `+` and the like, so the query goes in the spelling that was signed.
    const query = parameters.map(([name, value]) =>
      value === undefined ? percentEncode(name) : `${percentEncode(name)}=${percentEncode(value)}`,
    );
    call.url = query.length > 0 ? `${path}?${query.join('&')}` : path;
  }

  /** Each signature of a body covers the one before it. */
  async signNext(part: 'PAYLOAD' | 'TRAILER', ...hashes: string[]): Promise<string> {
    const { region, service } = this.claim;
    const time = this.#signingDate.toISOString().replace(/[-:]|\.\d+/g, '');
    const scope = `${time.slice(0, 8)}/${region}/${service}/aws4_request`;
    const text = [`AWS4-HMAC-SHA256-${part}`, time, scope, this.#previous, ...hashes].join('\n');
    return (this.#previous = await this.#signer.sign(text, { signingDate: this.#signingDate }));
  }

  /** Host is always among them, so a signature is worth nothing at another host. */
  #headersToSign({ headers }: Call): Record<string, string> {
    const wanted = new Set(['host', ...this.claim.signedHeaders]);
    const signed = new Map<string, string>();
    for (const [written] of headers) {
      const name = written.toLowerCase();
      if (signed.has(name) || NEVER_SIGNED.includes(name)) continue;
      if (!wanted.has(name) && !name.startsWith('x-amz-')) continue;
      // Node gives a header's bytes one to a character, and the signer wants text.
      signed.set(name, Buffer.from(valueOf(headers, name) ?? '', 'latin1').toString());
    }
    return Object.fromEntries(signed);
  }
}

const hex = (character: string) =>
  `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;

/** S3 checks a signature against this spelling, whichever it was sent. */
const strictPath = (path: string) =>
  path.replace(/%[\da-f]{2}|[^\w.~/-]/gi, (found) =>
    found.length > 1 ? found.toUpperCase() : hex(found),
  );

function parametersOf({ url, target }: Call): Parameter[] {
  const decode = (text: string) => decodeURIComponent(text.replaceAll('+', ' '));
  try {
    return queryOf(url)
      .split('&')
      .filter(Boolean)
      .map((one) => {
        const at = one.indexOf('=');
        return at < 0
          ? [decode(one), undefined]
          : [decode(one.slice(0, at)), decode(one.slice(at + 1))];
      });
  } catch {
    const message = 'The query cannot be signed: percent-encode it as UTF-8, and a % as %25.';
    throw new Refusal('bad_request', message, target);
  }
}

function grouped(parameters: Parameter[]): Record<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const [name, value = ''] of parameters) {
    const values = groups.get(name) ?? [];
    groups.set(name, values);
    values.push(value);
  }
  return Object.fromEntries(groups);
}
