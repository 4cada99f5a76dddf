// Made-up keys and messages, with which the doctor tries the filter.
import { generateKeyPairSync, sign } from 'node:crypto';
import { SESSION_BIND, USERAUTH_REQUEST } from './requests.js';
import { MESSAGE, message, strings, uint32 } from './wire.js';

export interface SampleKey {
  blob: Buffer;
  sign: (data: Buffer) => Buffer;
}

export function sampleKey(): SampleKey {
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const point = publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
  return {
    blob: strings('ssh-ed25519', point),
    sign: (data) => strings('ssh-ed25519', sign(null, data, privateKey)),
  };
}

export const bindRequest = (host: SampleKey, session: Buffer): Buffer =>
  message(
    MESSAGE.extension,
    strings(SESSION_BIND, host.blob, session, host.sign(session)),
    Buffer.of(0),
  );

export const signRequest = (key: Buffer, data: Buffer): Buffer =>
  message(MESSAGE.sign, strings(key, data), uint32(0));

export const loginData = (session: Buffer, user: string, key: Buffer): Buffer =>
  Buffer.concat([
    strings(session),
    message(USERAUTH_REQUEST, strings(user, 'ssh-connection', 'publickey'), Buffer.of(1)),
    strings('ssh-ed25519', key),
  ]);

export const gitData = (hash: Buffer): Buffer =>
  Buffer.concat([Buffer.from('SSHSIG'), strings('git', '', 'sha256', hash)]);
