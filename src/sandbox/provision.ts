import { opendirSync } from 'node:fs';
import { posix } from 'node:path';
import type { Container } from 'dockerode';
import { Failure } from '../errors.js';
import { type Entry, pack, unpack } from './archive.js';
import { unlessMissing } from './failures.js';
import { BUNDLE_FILE, CA_FILE, HOME, type Mount, OWN_FOLDER } from './layout.js';
import type { Sandbox } from './spec.js';
import { hasHomeVolume, hasPath, stateEntries } from './state.js';
import { withGroup, withUser } from './user.js';
import { isWithin } from '../files/paths.js';

/** Debian and Alpine's, then Fedora's. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem',
] as const;

/** As much of the bundled image as an agent needs. Reading it would add a tenth to a run's start. */
const BUNDLED = new Map([
  [
    '/etc/passwd',
    'root:x:0:0::/root:/bin/bash\nnobody:x:65534:65534::/nonexistent:/usr/sbin/nologin\n',
  ],
  ['/etc/group', 'root:x:0:\ntty:x:5:\nnogroup:x:65534:\n'],
  ['/etc/shells', '/bin/bash\n'],
]);

async function readEtc(container: Container): Promise<Map<string, string>> {
  const etc = await unlessMissing(container.getArchive({ path: '/etc' }));
  return etc ? unpack(etc, [...BUNDLED.keys(), ...SYSTEM_BUNDLES]) : new Map();
}

/**
 * Copies our files into a container that has not started. They are not mounted, since an engine in
 * a VM may not see the host's temporary folder.
 */
export async function provision(container: Container, sandbox: Sandbox): Promise<void> {
  const { user: owner, trust } = sandbox;
  const image = sandbox.images.bundled ? BUNDLED : await readEtc(container);

  const systemPath = SYSTEM_BUNDLES.find((path) => image.has(path)) ?? SYSTEM_BUNDLES[0];
  const bundle = [image.get(systemPath) ?? trust.system.join(''), ...trust.own, trust.ca].join(
    '\n',
  );
  const shell = image.get('/etc/shells')?.includes('/bin/bash') ? '/bin/bash' : '/bin/sh';
  const entries: Entry[] = [
    // So that `git worktree add ../NAME` works.
    ...(sandbox.copy
      ? [{ path: `${posix.dirname(sandbox.root)}/`, mode: 0o1777 }].filter(
          ({ path }) => !isWithin(path, HOME),
        )
      : []),
    { path: OWN_FOLDER, mode: 0o555 },
    { path: CA_FILE, content: trust.ca, mode: 0o444 },
    { path: BUNDLE_FILE, content: bundle, mode: 0o444 },
    { path: systemPath, content: bundle },
    { path: '/etc/passwd', content: withUser(image.get('/etc/passwd') ?? '', owner, shell) },
    { path: '/etc/group', content: withGroup(image.get('/etc/group') ?? '', owner) },
    ...(hasHomeVolume(sandbox.state) ? [] : [{ path: HOME, owner }]),
    ...(await sandbox.files).map((file) =>
      file.path.startsWith(HOME) ? { ...file, owner } : file,
    ),
    ...(await stateEntries(container, sandbox.state, owner)),
  ];
  // Podman would otherwise give every file to the container's user.
  await container.putArchive(await pack(entries), { path: '/', copyUIDGID: false });
}

/** An engine in a VM may have an empty folder of its own at the same path. */
export async function checkVisible(container: Container, { source, target }: Mount): Promise<void> {
  const folder = opendirSync(source);
  const sample = folder.readSync()?.name;
  folder.closeSync();
  if (sample === undefined) return;
  // Only a plain no counts: Podman cannot answer for a file that is a mount of its own.
  if (!(await hasPath(container, posix.join(target, sample)).catch(() => true)))
    throw unseen(source);
}

export function unseen(source: string): Failure {
  return new Failure(
    'MOUNT_UNSEEN',
    `The Docker engine cannot see ${source}`,
    "Share that folder with the engine's VM (Docker Desktop: File sharing; Colima: --mount), or work under your home folder.",
  );
}
