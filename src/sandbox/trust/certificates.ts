import { X509Certificate } from 'node:crypto';

/** The DER of each certificate in PEM text. */
export function fromPem(text: string): Buffer[] {
  return [...text.matchAll(/-----BEGIN CERTIFICATE-----([^-]+)-----END/g)].map(([, body = '']) =>
    Buffer.from(body, 'base64'),
  );
}

/** One certificate that cannot be read would make a client refuse the whole store. */
export function isCertificate(der: Buffer): boolean {
  try {
    return new X509Certificate(der).raw.length === der.length;
  } catch {
    return false;
  }
}

/** Only the user's own are checked, since checking them all would slow each start. */
export function toTrust(sound: string, own: string[]): Buffer[] {
  return [...fromPem(sound), ...fromPem(own.join('')).filter(isCertificate)];
}
