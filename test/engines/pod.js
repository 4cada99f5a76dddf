// Plays the kubelet for the CLI's container of docs/examples/kubernetes, on the test bed's near engine.
import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { gateRecipe } from '../../src/image/recipes.ts';
import { root, scratch, start } from '../support/cli.js';

const EXAMPLE = join(root, 'docs/examples/kubernetes');
const { TESTBED_NEAR, TESTBED_REMOTE_SOCKET } = process.env;

export const readManifest = (change = (text) => text) =>
  parseAllDocuments(change(readFileSync(join(EXAMPLE, 'job.yaml'), 'utf8'))).map((one) =>
    one.toJS(),
  );

const near = (...args) => ['--host', TESTBED_NEAR, ...args];
const newName = () => `agent-vault-test-${randomBytes(6).toString('hex')}`;

/** With no dependencies, so that installing it needs no registry. A pod gets ours as a mount. */
function packInto(folder) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const own = scratch();
  writeFileSync(
    join(own, 'package.json'),
    JSON.stringify({ ...manifest, dependencies: {}, devDependencies: {} }),
  );
  execFileSync('tar', [
    ...['--create', '--file', join(folder, 'agent-vault-0.tgz')],
    ...['--transform', 's,^,package/,', '--exclude=types', '--exclude=docs'],
    ...['-C', own, 'package.json', '-C', root, ...manifest.files],
  ]);
}

/** Builds the example's Dockerfile with no network, on an image of ours that has Node and git. */
export async function buildCli() {
  const [context, tag] = [scratch(), newName()];
  packInto(context);
  const { status, stdout, stderr } = await start('docker', [
    ...near('build', '--network=none', '--force-rm', '--tag', tag),
    ...['--build-arg', `BASE=${gateRecipe().needs[0].tag}`],
    ...['--file', join(EXAMPLE, 'Dockerfile'), context],
  ]).done;
  if (status !== 0) throw new Error(stdout + stderr);
  onTestFinished(() => void execFileSync('docker', near('rmi', '--force', tag)));
  return tag;
}

/** `files` has the contents of Secrets and ConfigMaps, by name. The remote engine is the sidecar. */
export function startPod(job, index, { image, files, env, flags }) {
  const { containers, volumes } = job.spec.template.spec;
  const [{ command, args, securityContext: rights, volumeMounts, env: variables }] = containers;
  const [name, podName] = [newName(), `${job.metadata.name}-${index}-x7k2q`];
  const mountOf = ({ name: volume, mountPath, readOnly }) => {
    const { secret, configMap } = volumes.find((one) => one.name === volume);
    if (volume === 'socket') return `--volume=${TESTBED_REMOTE_SOCKET}:${mountPath}/docker.sock`;
    const contents = files[secret?.secretName ?? configMap?.name];
    const folder = scratch();
    chmodSync(folder, 0o777);
    for (const [key, text] of Object.entries(contents ?? {}))
      writeFileSync(join(folder, key), text);
    return `--volume=${folder}:${mountPath}:${readOnly ? 'ro' : 'rw'}`;
  };
  const values = {
    ...Object.fromEntries(
      variables.map(({ name, value, valueFrom }) => [
        name,
        value ?? { 'metadata.name': podName }[valueFrom.fieldRef.fieldPath],
      ]),
    ),
    JOB_COMPLETION_INDEX: index,
    ...env,
  };
  const pod = start('docker', [
    ...near('run', '--rm', '--name', name, '--network=host', ...flags),
    `--user=${rights.runAsUser}:${rights.runAsGroup}`,
    `--group-add=${statSync(TESTBED_REMOTE_SOCKET).gid}`,
    `--read-only=${rights.readOnlyRootFilesystem}`,
    `--security-opt=no-new-privileges=${!rights.allowPrivilegeEscalation}`,
    ...rights.capabilities.drop.map((one) => `--cap-drop=${one}`),
    `--volume=${root}node_modules:/usr/local/lib/node_modules/agent-vault/node_modules:ro`,
    ...volumeMounts.map(mountOf),
    ...Object.entries(values).map(([key, value]) => `--env=${key}=${value}`),
    ...['--entrypoint', command[0], image, ...command.slice(1), ...args],
  ]);
  onTestFinished(() => void spawnSync('docker', near('rm', '--force', name)));
  return {
    ...pod,
    podName,
    terminate: () => execFileSync('docker', near('kill', '--signal=TERM', name)),
  };
}
