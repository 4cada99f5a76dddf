// Values that look like a secret and stand in a secret's place, but are made to be published.
import { matchAt, type Span } from '../text/spans.js';

const REACH = 400;

/** The key in a Sentry DSN can only send events, and ships in every page that uses it. */
export function isSentryKey(text: string, { start, end }: Span): boolean {
  const rest = matchAt(/@[\w.:-]{1,253}(?:\/[\w-]{1,40}){0,8}\/\d{1,20}(?![\w/.-])/y, text, end);
  if (!rest || !/^(?:glet_)?[\da-f]{32}$/.test(text.slice(start, end))) return false;
  return /sentry/i.test(text.slice(Math.max(start - 40, 0), start) + rest[0]);
}

/** How SSH's public keys begin, those in DER (RSA, P-256, Ed25519), one in PEM in base64, and a publishable key. */
const PUBLIC_KEY =
  /(?:ssh-(?:rsa|dss|ed25519)|ecdsa-sha2-\w{8}) AAAA|AAAA(?:[BC]3NzaC1|E2VjZHNh)|MI[GI]\w{1,3}(?:ANBgkqhkiG9w0BAQEFAAO|MA0GCSqGSIb3DQEBAQUAA4)|MFkwEwYHKoZIzj0CAQ|MCowBQYDK2Vw|LS0tLS1CRUdJTiBQVUJMSUMg|pk_(?:live|test)_[A-Za-z\d]{24}/y;

/** A public key, the token in a badge's address, or the fingerprint of a signing key. */
export function isPublished(text: string, name: Span, { start, end }: Span): boolean {
  if (matchAt(PUBLIC_KEY, text, start) && !/secret/i.test(text.slice(name.start, name.end)))
    return true;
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
