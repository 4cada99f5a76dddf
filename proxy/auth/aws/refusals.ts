// A request that is signed with a placeholder, and that the proxy will not sign anew.
import type { IncomingMessage } from 'node:http';
import type { Broker } from '../../broker.js';
import { pairs } from '../../http/headers.js';
import { matchesEndpoint } from '../../hosts.js';
import { Refusal } from '../../refusal.js';
import type { HostPattern, Target } from '../../types.js';
import type { AuthorisedService } from '../types.js';
import { type Claim, claimOf, isS3, SIGV4 } from './claim.js';

interface Response {
  status: number;
  headers: Record<string, string>;
  body: string | Buffer;
}

/** A key of this name signs and is never sent, so its placeholder cannot be seen in a request. */
const SIGNING_KEY = /secret-access-key|(?:aws|s3)-secret/;

/** Nearly every request leaves here, at the cost of two quick tests. */
function claimIn({ url = '', headers, rawHeaders }: IncomingMessage): Claim | undefined {
  const maybe =
    headers.authorization?.startsWith('AWS') ?? /X-Amz-Credential=|AWSAccessKeyId=/.test(url);
  return maybe ? claimOf(url, pairs(rawHeaders)) : undefined;
}

/** It comes before the rules, whose cure would be to allow the host, and AWS would then say only that the key is wrong. */
export function refuseUnsignable(broker: Broker, request: IncomingMessage, target: Target): void {
  const claim = claimIn(request);
  if (!claim) return;
  const { policy } = broker.rules();
  const here = ({ pattern }: { pattern: HostPattern }) => matchesEndpoint(pattern, target);
  const isBound = policy.bindings.some((one) => here(one) && SIGNING_KEY.test(one.key));
  if (!claim.hasPlaceholder && (claim.isPresigned || !isBound)) return;
  if (!policy.services.some((service: AuthorisedService) => service.signs && here(service))) {
    const message = `This request is signed with a placeholder, and no service of the type aws-sigv4 covers ${target.host}.`;
    const refusal = new Refusal('aws_service_missing', message, target);
    // The answer to a HEAD has no body, and a download starts with one.
    const { warn, remedy } = broker.options;
    const line = `${target.host} was sent a request that is signed with a placeholder. To have it signed: ${remedy(refusal) ?? ''}`;
    broker.memory.remember('aws: told of no service', () => warn(line));
    throw refusal;
  }
  if (claim.algorithm === SIGV4 || !claim.hasPlaceholder) return;
  const message =
    claim.algorithm === 'AWS'
      ? `The proxy signs only with Signature Version 4. Ask the client for it, as boto3 is with Config(signature_version='s3v4').`
      : 'The proxy cannot sign with SigV4a. Use the endpoint of one region.';
  throw new Refusal('signature_unsupported', message, target);
}

/** AWS's clients show an error only if it comes in the form of the API that they called. */
export function inAwsForm(request: IncomingMessage, response: Response): Response {
  const claim = claimIn(request);
  const fields = claim && (JSON.parse(response.body.toString()) as Record<string, string>);
  const { error: code = '', message = '' } = fields ?? {};
  if (!claim?.hasPlaceholder && code !== 'aws_service_missing') return response;
  const text = message.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  const error = `<Error><Code>${code}</Code><Message>${text}</Message></Error>`;
  const as = (type: string, body: string | Buffer, more = {}) => ({
    status: response.status,
    headers: {
      ...response.headers,
      ...more,
      'Content-Type': type,
      'Content-Length': String(Buffer.byteLength(body)),
    },
    body,
  });
  if (claim && isS3(claim)) return as('application/xml', error);
  if (claim?.service === 'ec2')
    return as('text/xml', `<Response><Errors>${error}</Errors></Response>`);
  const isForm = request.headers['content-type']?.includes('x-www-form-urlencoded');
  if (isForm || claim?.service === 'route53' || claim?.service === 'cloudfront')
    return as('text/xml', `<ErrorResponse>${error}</ErrorResponse>`);
  if (request.headers['smithy-protocol'] === 'rpc-v2-cbor')
    return as('application/cbor', cborOf(['__type', code, 'message', message]), CBOR);
  const json = JSON.stringify({ __type: code, ...fields });
  return as('application/json', json, { 'X-Amzn-ErrorType': code });
}

const CBOR = { 'smithy-protocol': 'rpc-v2-cbor' };

/** A map of a few names and values, each a text with a length of two bytes. */
function cborOf(texts: string[]): Buffer {
  const items = texts
    .map((text) => Buffer.from(text))
    .flatMap((bytes) => [Buffer.of(0x79, bytes.length >> 8, bytes.length & 0xff), bytes]);
  return Buffer.concat([Buffer.of(0xa0 + texts.length / 2), ...items]);
}
