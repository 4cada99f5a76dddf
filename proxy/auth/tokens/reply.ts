// What a token endpoint says.
import { Refusal } from '../../refusal.js';
import { Scrubber } from '../../scrub/scrubber.js';
import type { Answer, Call } from '../types.js';
import type { Token } from './types.js';

const USUAL_LIFETIME_MS = 3_600_000;
const LONGEST_COMPLAINT = 300;
const ERRORS =
  /^(?:invalid_(?:request|client|grant|scope|target)|unauthorized_client|unsupported_grant_type|access_denied|server_error|temporarily_unavailable)$/;

export type Fields = Partial<Record<string, unknown>>;

export interface Reply {
  status: number;
  fields: Fields;
}

/** JSON or a form, whatever its type says. */
export function fieldsOf(body: string): Fields {
  try {
    const parsed: unknown = JSON.parse(body.replace(/^\ufeff/, ''));
    return typeof parsed === 'object' && parsed !== null ? parsed : {};
  } catch {
    return Object.fromEntries(new URLSearchParams(body));
  }
}

export const replyOf = ({ status, body }: Answer): Reply => ({ status, fields: fieldsOf(body) });

export const textIn = (fields: Fields, name: string): string | undefined =>
  (typeof fields[name] === 'string' && fields[name]) || undefined;

/** Gives nothing for one that a header could not carry. */
export function tokenOf(value: string | undefined, seconds: unknown): Token | undefined {
  if (value === undefined || !/^[ -~]+$/.test(value)) return undefined;
  const said = typeof seconds === 'object' ? 0 : Number(seconds);
  return { value, lifetimeMs: said > 0 ? said * 1000 : USUAL_LIFETIME_MS };
}

/** The server's own words, for the user. `sent` are the secrets that it could have quoted. */
export function complaintOf({ status, fields }: Reply, sent: string[]): string {
  const words = ['error', 'error_description', 'message'].flatMap((f) => textIn(fields, f) ?? []);
  const clean = new Scrubber(sent).bytes(Buffer.from(words.join(': '))).toString();
  const line = clean.replace(/[\s\p{C}]+/gu, ' ').slice(0, LONGEST_COMPLAINT);
  return `${status}${line ? `, ${line}` : ', with no token'}`;
}

/** A command that mends it, or else which of the service's fields to look at. */
interface Cure {
  command?: string | undefined;
  check?: string | undefined;
}

/** The agent gets only a code of the standard's, since a description may quote part of a secret. */
export function noToken(
  call: Call,
  url: URL,
  reply: Reply,
  { sent, command, check = 'its fields' }: Cure & { sent: string[] },
): Refusal {
  const what = `${url.host} gave the service "${call.service.name}" no token`;
  const cure = command ? `Mend it with: ${command}` : `Check ${check} in services.yaml`;
  const isOurFault = reply.status < 500 && reply.status !== 429;
  call.warn(`${what} (${complaintOf(reply, sent)})${isOurFault ? `. ${cure}` : ''}`);
  const code = ERRORS.exec(textIn(reply.fields, 'error') ?? '')?.[0];
  const message = `${what} (${reply.status}${code ? `, ${code}` : ''}).`;
  return new Refusal('token_failed', message, call.target).mendedBy(
    isOurFault ? command : undefined,
  );
}
