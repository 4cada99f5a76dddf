export const SCHEMA = 'BRY-NFET-SX-VAULT-V2';
export const KDF = 'argon2id';
export const AEAD = 'XChaCha20-Poly1305';
export const MODES = ['self', 'share'] as const;
export const BYTES = { salt: 16, nonce: 24, key: 32, tag: 16 };

/** Text locked under a phrase, ready for `JSON.stringify`. Bytes are in base64url. */
export interface Envelope {
  schema: typeof SCHEMA;
  version: string;
  created_at: string;
  mode: (typeof MODES)[number];
  kdf: { algorithm: typeof KDF; opslimit: number; memlimit: number; salt: string };
  wrap: { algorithm: typeof AEAD; nonce: string; wrapped_key: string };
  content: { algorithm: typeof AEAD; nonce: string; ciphertext: string };
}

/** What both ciphertexts are bound to. The format demands these keys, in this sorted order. */
export function associatedData(envelope: Envelope): string {
  const { content, created_at, kdf, mode, schema, version, wrap } = envelope;
  const { algorithm, memlimit, opslimit, salt } = kdf;
  return JSON.stringify({
    content: { algorithm: content.algorithm, nonce: content.nonce },
    created_at,
    kdf: { algorithm, memlimit, opslimit, salt },
    mode,
    schema,
    version,
    wrap: { algorithm: wrap.algorithm, nonce: wrap.nonce },
  });
}

export const formatEnvelope = (envelope: Envelope): string =>
  `${JSON.stringify(envelope, null, 2)}\n`;

export function toBase64url(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64url');
}

export function fromBase64url(text: string): Uint8Array {
  return Buffer.from(text, 'base64url');
}
