// Values that look like a secret and stand in a secret's place, but are made to be published.
import { matchAt, type Span } from '../../text/spans.js';
import type { Kind } from '../search/names.js';

const REACH = 400;

/** The key in a Sentry DSN can only send events, and ships in every page that uses it. */
export function isSentryKey(text: string, { start, end }: Span): boolean {
  const rest = matchAt(/@[\w.:-]{1,253}(?:\/[\w-]{1,40}){0,8}\/\d{1,20}(?![\w/.-])/y, text, end);
  if (!rest || !/^(?:glet_)?[\da-f]{32}$/.test(text.slice(start, end))) return false;
  return /sentry/i.test(text.slice(Math.max(start - 40, 0), start) + rest[0]);
}

/** How decentralised ids and SSH's and Scuttlebutt's public keys begin, those in DER (RSA, P-256, Ed25519), and one or a certificate in PEM in base64. */
const PUBLIC_KEY =
  /(?:ssh-(?:rsa|dss|ed25519)|ecdsa-sha2-\w{8}) AAAA|AAAA(?:[BC]3Nza|[HI]HNzaC1|[EK][2G]VjZHNh)|MI[GI]\w{1,3}(?:ANBgkqhkiG9w0BAQEFAAO|MA0GCSqGSIb3DQEBAQUAA4)|MFkwEwYHKoZIzj0CAQ|MCowBQYDK2Vw|did:[a-z]{3,8}:|@[\w+/]{43}=\.ed25519|LS0tLS1CRUdJTiB(?:QVUJMSUMg|DRVJUSUZJQ0FURS)/y;
/** A PostHog project's key and Datadog's client token can only send events, as Sentry's can. */
const EVENT_KEY = /pub[\da-f]{32}\b|phc_[A-Za-z\d]{40}|(?<=\bsentry_key=)[\da-f]{32}\b/y;
const PUBLISHABLE_KEY = /pk_(?:live|test)_[A-Za-z\d]{24}/y;
/** The same in every WebSocket handshake. */
const HANDSHAKE = /258EAFA5-E914-47DA-95CA-C5AB0DC85B11/y;
/** Those of analytics and of load balancers, which log nobody in. */
const TRACKING_COOKIE =
  /(?:_ga\w*|_gid|_gcl_\w+|__utm[a-z]|_fbp|_pk_\w+|PREF|NSC_[\w.-]+|AWSALB\w*|BIGipServer[\w.-]*)=/y;

const BADGE = /(?<=\/(?:badge\.svg\?|[\w-]{1,40}\.(?:svg|png)\?style=\w{1,20}&))/y;
/** A link to a forum is pasted with the visit's id in it. */
const FORUM = /(?<=\/view(?:topic|forum)[^\s"']{1,120})sid=/y;
const LICENCE = /^(?:[AL]?GPL|GFDL|BSD|MIT|MPL|EPL|Apache|Artistic|CC0?)(?:v?\d|[-_+])/;

/** A public key, one for events, a tracking cookie, a licence's name, the token in a badge's address, or the fingerprint or id of a signing key. */
export function isPublished(text: string, name: Span, { start, end }: Span, kind: Kind): boolean {
  const called = text.slice(name.start, name.end);
  if (matchAt(PUBLIC_KEY, text, start) && !/secret/i.test(called)) return true;
  // Not every provider means "publishable" by `pk_`, so a name such as `API_KEY` outweighs it.
  if (kind === 'maybe' && matchAt(PUBLISHABLE_KEY, text, start)) return true;
  if (/cookie$/i.test(called) && matchAt(TRACKING_COOKIE, text, start))
    return !/[;&,]./.test(text.slice(start, end));
  if (matchAt(EVENT_KEY, text, start) || matchAt(BADGE, text, name.start)) return true;
  if (matchAt(FORUM, text, name.start) || matchAt(HANDSHAKE, text, start)) return true;
  if (/licen[cs]e$/i.test(called) && LICENCE.test(text.slice(start, end))) return true;
  return (
    (end - start === 40 || end - start === 16) &&
    /^keys?$|_keys$|pg_|pgp_/i.test(called) &&
    /^[\dA-F]+$/.test(text.slice(start, end)) &&
    /gpg|pgp|key_?server|fingerprint|(?:release|archive).key|archive\.\w+\.|\bapt\b/i.test(
      text.slice(Math.max(start - REACH, 0), end + REACH),
    )
  );
}

/**
 * Whether it is a stored password's hash or the salt kept with it. A salt with no hash beside it, or
 * under a longer name such as `AUTH_SALT`, serves the whole application and is a secret.
 */
export function isOfStoredHash(text: string, name: Span, { start, end }: Span): boolean {
  const called = text.slice(name.start, name.end);
  const isSalt = /^[sS]alt$/.test(called);
  if (!isSalt && !/^derived_?[kK]ey$/.test(called)) return false;
  if (!/^[\w+/=-]+$/.test(text.slice(start, end))) return false;
  const record = text.slice(Math.max(name.start - 250, 0), end + 250);
  // Without its scheme, a derived key may be one that encrypts.
  if (/password_?scheme/i.test(record) && /derived_?key/i.test(record)) return true;
  return (
    isSalt &&
    /(?<![\w.-])(?:hash|pass(?:word)?_?(?:[hH]ash|sha\d*|[dD]igest)|(?:hashed|crypted)_?[pP]assword)\\?["']? ?(?:=>|[:=]) ?\\?["']?(?=[A-Za-z+/]*\d)[A-Za-z\d+/]{32}/.test(
      record,
    )
  );
}

/** Whether a signed URL says what it allows or until when. Another's `sig` only shows who made the link. */
export function isGrant(text: string, { start, end }: Span): boolean {
  const url = text.slice(Math.max(start - REACH, 0), end + REACH);
  return /[?&;](?:s[vep]|exp\w*|ttl|ts|timestamp|api-version|token)=/i.test(url);
}
