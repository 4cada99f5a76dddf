// Puts the run's CA wherever clients look, so that it needs no variable and no tool of the image's.
import { posix } from 'node:path';
import type { Container } from 'dockerode';
import { fromPem, toTrust } from './certificates.js';
import { certificatesInStore, javaStore } from './java.js';
import { nssDatabase, nssModules } from './nss.js';
import { type Entry, unpack } from '../archive.js';
import { hasPath, variablesOf } from '../containers.js';
import { BUNDLE_FILE, CA_FILE, HOME, JAVA_STORE, OWN_FOLDER } from '../layout.js';
import type { Sandbox, SandboxFile } from '../spec.js';

/** Debian and Alpine's, then Fedora's. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
] as const;
const SYSTEM_JAVA_STORES = [
  '/etc/ssl/certs/java/cacerts',
  '/etc/pki/ca-trust/extracted/java/cacerts',
] as const;
export const TRUST_IN_ETC = [...SYSTEM_BUNDLES, ...SYSTEM_JAVA_STORES];

const NSS_FOLDER = `${OWN_FOLDER}/nssdb`;

/** Runs may share a home folder, and each has its own CA. So this file only points the way. */
export const CHROMIUM_POINTER: SandboxFile = {
  path: `${HOME}/.pki/nssdb/pkcs11.txt`,
  content: nssModules(NSS_FOLDER),
};

const NODE = '/usr/local/bin/node';
/**
 * Node reads no system store, and an MCP server is started with little more than PATH and HOME. This
 * comes first on that PATH. It takes bash, since dash drops variables with names such as `INPUT_A-B`.
 */
export const NODE_LAUNCHER: Entry = {
  path: '/usr/local/sbin/node',
  mode: 0o755,
  content: `#!/bin/bash -p
export NODE_EXTRA_CA_CERTS="\${NODE_EXTRA_CA_CERTS-${BUNDLE_FILE}}"
exec -a node ${NODE} "$@"
`,
};

/** Where `sbin` is a link to `bin`, the launcher would replace Node itself. */
export async function takesNodeLauncher(container: Container): Promise<boolean> {
  return (await hasPath(container, NODE)) && !(await hasPath(container, NODE_LAUNCHER.path));
}

/** The store of a JDK that is not the distribution's, as in Temurin's, Maven's and Gradle's images. */
export async function readJdkStore(container: Container): Promise<[path: string, Buffer][]> {
  const { JAVA_HOME } = await variablesOf(container);
  if (!JAVA_HOME) return [];
  for (const folder of ['lib', 'jre/lib']) {
    const path = posix.join('/', JAVA_HOME, folder, 'security/cacerts');
    const archive = await container.getArchive({ path }).catch(() => undefined);
    const store = archive && (await unpack(archive, ['/cacerts'])).get('/cacerts');
    if (store) return [[path, store]];
  }
  return [];
}

/** `image` has the image's own files by path. What they trust stays trusted. */
export function trustEntries(
  { trust, images }: Sandbox,
  image = new Map<string, Buffer>(),
): Entry[] {
  const systemPath = SYSTEM_BUNDLES.find((path) => image.has(path)) ?? SYSTEM_BUNDLES[0];
  const roots = image.get(systemPath)?.toString() ?? trust.system.join('');
  const added = toTrust(trust.ca, trust.own);
  const bundle = [roots, ...trust.own, trust.ca].join('\n');
  const stores = [...image].filter(([path]) => path.endsWith('/cacerts'));
  const forJava = [
    ...stores.flatMap(([, store]) => certificatesInStore(store)),
    ...fromPem(roots),
    ...added,
  ];
  const javaPaths = images.bundled ? [SYSTEM_JAVA_STORES[0]] : stores.map(([path]) => path);
  return [
    { path: CA_FILE, content: trust.ca, mode: 0o444 },
    { path: BUNDLE_FILE, content: bundle, mode: 0o444 },
    { path: systemPath, content: bundle },
    { path: JAVA_STORE, content: javaStore(forJava), mode: 0o444 },
    ...javaPaths.map((path) => ({ path, link: JAVA_STORE })),
    { path: `${NSS_FOLDER}/cert9.db`, content: nssDatabase(added), mode: 0o444 },
  ];
}
