import { posix } from 'node:path';
import type { Container } from 'dockerode';
import { type Entry, pack, unpack } from './archive.js';
import type { Engine } from './engine/engine.js';
import { unlessMissing } from './engine/failures.js';
import { HOME, OWN_FOLDER } from './layout.js';
import type { Sandbox } from './spec.js';
import { hasHomeVolume, stateEntries } from './state.js';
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
export async function provision(
  { podman }: Engine,
  container: Container,
  sandbox: Sandbox,
): Promise<void> {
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
  const put = async (path: string, some: Entry[]) =>
    container.putArchive(await pack(some), { path, copyUIDGID: false });
  await put('/', entries);
  if (!podman || sandbox.state.kind !== 'shared') return;
  // There those land under the volume, and only a new volume takes them over.
  const { target } = sandbox.state;
  const inside = entries
    .filter(({ path }) => path.startsWith(`${target}/`))
    .map((entry) => ({ ...entry, path: entry.path.slice(target.length) }));
  if (inside.length > 0) await put(target, inside);
}
