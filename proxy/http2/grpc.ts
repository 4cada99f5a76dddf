// What gRPC keeps in headers. Its PROTOCOL-HTTP2.md is the reference.
import type { IncomingMessage } from 'node:http';
import { items } from '../http/headers.js';
import type { Refusal } from '../refusal.js';
import type { Scrubber } from '../scrub/scrubber.js';
import type { Header } from '../types.js';
import { MESSAGE_CODINGS } from './grpc-messages.js';

const [PERMISSION_DENIED, RESOURCE_EXHAUSTED, FAILED_PRECONDITION] = [7, 8, 9];
const [INTERNAL, UNAVAILABLE, UNAUTHENTICATED] = [13, 14, 16];

/** Clients try again at UNAVAILABLE, so it is only for what may pass by itself. */
const BY_REASON: Record<string, number> = {
  upstream_failed: UNAVAILABLE,
  unreadable_response: INTERNAL,
};
const BY_STATUS: Record<number, number> = {
  400: INTERNAL,
  401: UNAUTHENTICATED,
  403: PERMISSION_DENIED,
  429: RESOURCE_EXHAUSTED,
};

export const isGrpc = (contentType: unknown): boolean =>
  typeof contentType === 'string' && /^application\/grpc(?:$|[+;])/i.test(contentType);

export const isGrpcCall = (request: IncomingMessage): boolean =>
  request.httpVersionMajor === 2 && isGrpc(request.headers['content-type']);

/** gRPC turns a credential down with a 200, and says so in a field of its own. */
export function httpStatusOf({ statusCode = 0, headers }: IncomingMessage): number {
  const code = Number(headers['grpc-status']);
  return code === UNAUTHENTICATED ? 401 : code === PERMISSION_DENIED ? 403 : statusCode;
}

export function grpcStatusOf({ reason, status }: Refusal, message: string) {
  const code = BY_REASON[reason] ?? BY_STATUS[status] ?? FAILED_PRECONDITION;
  return {
    'grpc-status': String(code),
    'grpc-message': encodeMessage(Buffer.from(message).toString('latin1')),
  };
}

/** A gRPC client never shows a body that is JSON, so it gets the refusal as its call's status. */
export function asGrpcResponse(refusal: Refusal, json: string) {
  const { message } = JSON.parse(json) as { message: string };
  const headers = { 'content-type': 'application/grpc', ...grpcStatusOf(refusal, message) };
  return { status: 200, headers, body: '' };
}

/** A `grpc-accept-encoding` value with only the codings that we can look inside. */
export function readableMessageCodings(accepted: string): string {
  const kept = items(accepted).filter((name) => name === 'identity' || MESSAGE_CODINGS.has(name));
  return kept.join(',') || 'identity';
}

/** Looks inside the fields that gRPC encodes. Stars put into base64 would make a client fail. */
export function scrubMetadata(header: Header, scrubber: Scrubber): Header {
  const [name, value] = header;
  if (name.endsWith('-bin')) {
    const scrub = (part: string) => {
      const bytes = Buffer.from(part, 'base64');
      const clean = scrubber.bytes(bytes);
      return clean === bytes ? part : clean.toString('base64');
    };
    return [name, value.split(',').map(scrub).join(',')];
  }
  if (name !== 'grpc-message' || !value.includes('%')) return header;
  const text = value.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  const clean = scrubber.text(text);
  return clean === text ? header : [name, encodeMessage(clean)];
}

/** For text in which a character is a byte. */
function encodeMessage(text: string): string {
  return text.replace(
    /[^ -$&-~]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}
