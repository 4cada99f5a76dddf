import { createPrivateKey, type KeyObject, sign } from 'node:crypto';
import { type Fields, fieldsOf } from './reply.js';

/** Takes a PEM whose line breaks have become `\n` or spaces, as in a dotenv file or a password manager. */
export function rsaKeyOf(pem: string): KeyObject | undefined {
  const [, label, body = ''] =
    /-----BEGIN ((?:RSA )?PRIVATE KEY)-----([^-]+)-----END/.exec(pem) ?? [];
  try {
    const key = createPrivateKey({
      key: Buffer.from(body.replace(/\\[rn]/g, ''), 'base64'),
      format: 'der',
      type: label === 'PRIVATE KEY' ? 'pkcs8' : 'pkcs1',
    });
    return key.asymmetricKeyType === 'rsa' ? key : undefined;
  } catch {
    return undefined;
  }
}

export function signJwt(claims: Fields, key: KeyObject, kid?: string): string {
  const signed = [{ alg: 'RS256', typ: 'JWT', kid }, claims]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.');
  return `${signed}.${sign('sha256', Buffer.from(signed), key).toString('base64url')}`;
}

/** Not verified: all that they earn is a placeholder. */
export const claimsOf = (jwt = ''): Fields =>
  fieldsOf(Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString());
