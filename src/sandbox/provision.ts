import { opendirSync } from 'node:fs';
import { posix } from 'node:path';
import type { Container } from 'dockerode';
import { Failure } from '../errors.js';
import { type Entry, pack, unpack } from './archive.js';
import { unlessMissing } from './engine/failures.js';
import { HOME, type Mount, OWN_FOLDER } from './layout.js';
import type { Sandbox } from './spec.js';
import { hasHomeVolume, hasPath, stateEntries } from './state.js';
import {
  CHROMIUM_POINTER,
  NODE_LAUNCHER,
  readJdkStore,
  takesNodeLauncher,
  TRUST_IN_ETC,
  trustEntries,
} from './trust/entries.js';
import { withGroup, withUser } from './user.js';
import { isWithin } from '../files/paths.js';

/** As much of the bundled image as an agent needs. Reading it would add a tenth to a run's start. */
const BUNDLED = new Map([
  [
    '/etc/passwd',
    'root:x:0:0::/root:/bin/bash\nnobody:x:65534:65534::/nonexistent:/usr/sbin/nologin\n',
  ],
  ['/etc/group', 'root:x:0:\ntty:x:5:\nnogroup:x:65534:\n'],
  ['/etc/shells', '/bin/bash\n'],
]);

async function readImage(container: Container): Promise<Map<string, Buffer>> {
  const archive = await unlessMissing(container.getArchive({ path: '/etc' }));
  const etc = archive ? await unpack(archive, [...BUNDLED.keys(), ...TRUST_IN_ETC]) : [];
  return new Map([...etc, ...(await readJdkStore(container))]);
}

/**
 * Copies our files into a container that has not started. They are not mounted, since an engine in
 * a VM may not see the host's temporary folder.
 */
export async function provision(container: Container, sandbox: Sandbox): Promise<void> {
  const { user: owner } = sandbox;
  const image = sandbox.images.bundled ? undefined : await readImage(container);
  const text = (path: string) => (image ? image.get(path)?.toString() : BUNDLED.get(path)) ?? '';

  const shell = text('/etc/shells').includes('/bin/bash') ? '/bin/bash' : '/bin/sh';
  const launches = !image || (shell === '/bin/bash' && (await takesNodeLauncher(container)));
  // A file that is copied to a mount would land on the host.
  const unmounted = (all: Entry[]) =>
    all.filter(({ path }) => !sandbox.mounts.some(({ target }) => isWithin(path, target)));
  const nssFolder = posix.dirname(CHROMIUM_POINTER.path);
  const home = [{ path: posix.dirname(nssFolder) }, { path: nssFolder }, CHROMIUM_POINTER];
  const entries: Entry[] = [
    // So that `git worktree add ../NAME` works.
    ...(sandbox.copy
      ? [{ path: `${posix.dirname(sandbox.root)}/`, mode: 0o1777 }].filter(
          ({ path }) => !isWithin(path, HOME),
        )
      : []),
    { path: OWN_FOLDER, mode: 0o555 },
    ...unmounted([
      ...trustEntries(sandbox, image),
      ...(launches ? [NODE_LAUNCHER] : []),
      ...sandbox.surroundings,
    ]),
    { path: '/etc/passwd', content: withUser(text('/etc/passwd'), owner, shell) },
    { path: '/etc/group', content: withGroup(text('/etc/group'), owner) },
    ...(hasHomeVolume(sandbox.state)
      ? []
      : [{ path: HOME }, ...unmounted(home)].map((entry) => ({ ...entry, owner }))),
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
