// Values that look like a secret and stand in a secret's place, but are made to be published.
import { matchAt, type Span } from '../text/spans.js';

const REACH = 400;

/** The key in a Sentry DSN can only send events, and ships in every page that uses it. */
export function isSentryKey(text: string, { start, end }: Span): boolean {
  const rest = matchAt(/@[\w.:-]{1,253}(?:\/[\w-]{1,40}){0,8}\/\d{1,20}(?![\w/.-])/y, text, end);
  if (!rest || !/^(?:glet_)?[\da-f]{32}$/.test(text.slice(start, end))) return false;
  return /sentry/i.test(text.slice(Math.max(start - 40, 0), start) + rest[0]);
}

/** The token in a badge's address, or the fingerprint of a signing key. */
export function isPublished(text: string, name: Span, { start, end }: Span): boolean {
  if (text.endsWith('/graph/badge.svg?', name.start)) return true;
  return (
    end - start === 40 &&
    /^keys?$/i.test(text.slice(name.start, name.end)) &&
    /^[\dA-F]+$/.test(text.slice(start, end)) &&
    /gpg|pgp|keyserver|fingerprint|\bapt\b/i.test(
      text.slice(Math.max(start - REACH, 0), end + REACH),
    )
  );
}
