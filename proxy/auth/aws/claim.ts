// What a client's own signature says. Made with a placeholder, it proves nothing, but it tells what to sign.
import { decodeOnce } from '../../policy/paths.js';
import type { Header } from '../../types.js';

export const SIGV4 = 'AWS4-HMAC-SHA256';
/** Any spelling of any key: the host decides which service signs, as it does for a token. */
const PLACEHOLDER = /__agent[-_]vault[._]|<agent-vault:/;

export interface Claim {
  /** `SIGV4`, or one that the proxy cannot make. */
  algorithm: string;
  /** Whether it is in the query, as a presigned URL has it. */
  isPresigned: boolean;
  hasPlaceholder: boolean;
  region: string;
  service: string;
  signedHeaders: string[];
}

/** All of a header's values, as a signature has them. */
export function valueOf(headers: Header[], wanted: string): string | undefined {
  const found = headers.filter(([name]) => name.toLowerCase() === wanted);
  return found.length > 0 ? found.map(([, value]) => value).join(',') : undefined;
}

export const pathOf = (url: string): string => url.replace(/\?.*/s, '');
export const queryOf = (url: string): string => url.slice(pathOf(url).length + 1);

/** Gives nothing for a request with no signature of AWS's. */
export function claimOf(url: string, headers: Header[]): Claim | undefined {
  const authorization = valueOf(headers, 'authorization') ?? '';
  const [, algorithm, rest = ''] = /^(AWS(?:4-[\w-]+)?) +(.*)$/.exec(authorization) ?? [];
  if (algorithm) {
    const field = (name: string) => new RegExp(`\\b${name}=([^,\\s]*)`).exec(rest)?.[1];
    const token = valueOf(headers, 'x-amz-security-token');
    return read(algorithm, false, field('Credential') ?? rest, field('SignedHeaders'), token);
  }
  const query = new URLSearchParams(queryOf(url));
  const credential = query.get('X-Amz-Credential') ?? query.get('AWSAccessKeyId');
  if (credential === null) return undefined;
  const [signed, token] = [query.get('X-Amz-SignedHeaders'), query.get('X-Amz-Security-Token')];
  return read(query.get('X-Amz-Algorithm') ?? 'AWS', true, credential, signed, token);
}

function read(
  algorithm: string,
  isPresigned: boolean,
  credential: string,
  signedHeaders: string | null | undefined,
  token: string | null | undefined,
): Claim {
  // The scope of SigV4a has no region, and the oldest kind, which only S3 still takes, has no scope.
  const scope = /\/\d{8}\/(?:([\w-]{0,64})\/)?([\w.-]{1,64})\/aws4_request$/.exec(credential);
  return {
    algorithm,
    isPresigned,
    hasPlaceholder: PLACEHOLDER.test(decodeOnce(`${credential} ${token ?? ''}`)),
    region: scope?.[1] ?? '',
    service: scope?.[2] ?? (algorithm === 'AWS' ? 's3' : ''),
    signedHeaders: signedHeaders?.toLowerCase().split(';') ?? [],
  };
}

/** These sign a path as it is sent, and want the body's hash in a header. */
export const isS3 = ({ service }: Claim): boolean =>
  /^s3(?:express|-outposts|-object-lambda)?$/.test(service);
