import { createHash, generateKeyPairSync, type KeyObject, randomBytes, sign } from 'node:crypto';
import { createRequire } from 'node:module';
import { isIP } from 'node:net';
import { createSecureContext, type SecureContext } from 'node:tls';
import type forge from 'node-forge';
import { LIMITS } from '../limits.js';

type Node = forge.asn1.Asn1;

// forge's X.509 layer knows only RSA, and all of forge takes ten times as long to load.
const require = createRequire(import.meta.url);
const asn1 = require('node-forge/lib/asn1.js') as typeof forge.asn1;
const { Class, Type } = asn1;

const DAY = 86_400_000;
const OID = {
  ecdsaWithSha256: '1.2.840.10045.4.3.2',
  commonName: '2.5.4.3',
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  altName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  authorityKeyId: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
};

const value = (type: forge.asn1.Type, bytes: string) =>
  asn1.create(Class.UNIVERSAL, type, false, bytes);
const sequence = (...items: Node[]) => asn1.create(Class.UNIVERSAL, Type.SEQUENCE, true, items);
const tagged = (tag: number, content: string | Node[]) =>
  // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- in this class, any number is a tag
  asn1.create(Class.CONTEXT_SPECIFIC, tag, Array.isArray(content), content);
const oid = (id: string) => value(Type.OID, asn1.oidToDer(id).getBytes());
const der = (node: Node) => asn1.toDer(node).getBytes();
const yes = () => value(Type.BOOLEAN, '\xff');
const extension = (id: string, content: Node, critical = false) =>
  sequence(oid(id), ...(critical ? [yes()] : []), value(Type.OCTETSTRING, der(content)));
const time = (at: number) => value(Type.UTCTIME, asn1.dateToUtcTime(new Date(at)));
const name = (commonName: string) =>
  sequence(
    asn1.create(Class.UNIVERSAL, Type.SET, true, [
      sequence(oid(OID.commonName), value(Type.UTF8, commonName)),
    ]),
  );

interface Party {
  privateKey: KeyObject;
  publicKeyInfo: Node;
  keyId: string;
}

function newParty(): Party {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const info = publicKey.export({ type: 'spki', format: 'der' });
  return {
    privateKey,
    publicKeyInfo: asn1.fromDer(info.toString('latin1')),
    keyId: createHash('sha256').update(info).digest().toString('latin1', 0, 20),
  };
}

/** One run's certificate authority. Its keys never leave memory. */
export class CertificateAuthority {
  readonly pem: string;
  readonly #name = `agent-vault run ${randomBytes(6).toString('hex')}`;
  readonly #root = newParty();
  readonly #leaf = newParty();
  readonly #contexts = new Map<string, SecureContext>();

  constructor() {
    this.pem = this.#sign(this.#name, this.#root, [
      extension(OID.basicConstraints, sequence(yes(), value(Type.INTEGER, '\0')), true),
      extension(OID.keyUsage, value(Type.BITSTRING, '\x01\x06'), true),
    ]);
  }

  certificateFor(host: string): string {
    const altName = isIP(host) ? tagged(7, addressBytes(host)) : tagged(2, host);
    // A common name holds 64 characters at most. Clients go by the alternative name.
    return this.#sign(host.length <= 64 ? host : 'agent-vault', this.#leaf, [
      extension(OID.basicConstraints, sequence(), true),
      extension(OID.keyUsage, value(Type.BITSTRING, '\x07\x80'), true),
      extension(OID.extendedKeyUsage, sequence(oid(OID.serverAuth))),
      extension(OID.altName, sequence(altName)),
    ]);
  }

  contextFor(host: string): SecureContext {
    const context =
      this.#contexts.get(host) ??
      createSecureContext({
        cert: this.certificateFor(host),
        key: this.#leaf.privateKey.export({ type: 'pkcs8', format: 'pem' }),
      });
    // A Map keeps its order of insertion, so its first key is the one least recently used.
    this.#contexts.delete(host);
    this.#contexts.set(host, context);
    if (this.#contexts.size > LIMITS.certificates) {
      this.#contexts.delete(this.#contexts.keys().next().value ?? '');
    }
    return context;
  }

  #sign(commonName: string, subject: Party, extensions: Node[]): string {
    const algorithm = sequence(oid(OID.ecdsaWithSha256));
    // The first byte keeps the serial positive, and its encoding minimal.
    const serial = `\x40${randomBytes(15).toString('latin1')}`;
    const body = sequence(
      tagged(0, [value(Type.INTEGER, '\x02')]),
      value(Type.INTEGER, serial),
      algorithm,
      name(this.#name),
      // A VM's clock can lag behind its host's.
      sequence(time(Date.now() - DAY), time(Date.now() + 365 * DAY)),
      name(commonName),
      subject.publicKeyInfo,
      tagged(3, [
        sequence(
          ...extensions,
          extension(OID.subjectKeyId, value(Type.OCTETSTRING, subject.keyId)),
          extension(OID.authorityKeyId, sequence(tagged(0, this.#root.keyId))),
        ),
      ]),
    );
    const signature = sign('sha256', Buffer.from(der(body), 'latin1'), this.#root.privateKey);
    const whole = sequence(
      body,
      algorithm,
      value(Type.BITSTRING, `\0${signature.toString('latin1')}`),
    );
    const lines = Buffer.from(der(whole), 'latin1')
      .toString('base64')
      .replace(/.{1,64}/g, '$&\n');
    return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
  }
}

function addressBytes(address: string): string {
  const ipaddr = require('ipaddr.js') as typeof import('ipaddr.js');
  return String.fromCharCode(...ipaddr.parse(address).toByteArray());
}
