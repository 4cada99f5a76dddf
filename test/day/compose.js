import { expect, onTestFinished } from 'vitest';
import { docker } from '../support/sandbox.js';
import { PATIENCE } from './developer.js';

const IMAGE = 'agent-vault-test/databases';
export const hasPostgresImage = await docker
  ?.getImage(IMAGE)
  .inspect()
  .catch(() => false);

/** Postgres as compose would start it in a folder: the service `db`, with the user `app` and no published port. */
export async function composeUp(folder, password) {
  const script = `PATH=$(echo /usr/lib/postgresql/*/bin):$PATH; cd /tmp; echo "$0" >password
    initdb -D data -U app --pwfile password --no-sync
    echo 'host all all all scram-sha-256' >data/pg_hba.conf
    exec postgres -D data -h '*' -k /tmp`;
  const container = await docker.createContainer({
    Image: IMAGE,
    User: 'postgres',
    Entrypoint: ['sh', '-ec', script],
    Cmd: [password],
    Labels: {
      'com.docker.compose.service': 'db',
      'com.docker.compose.project': 'shop',
      'com.docker.compose.project.working_dir': folder,
    },
  });
  onTestFinished(() => container.remove({ force: true }));
  await container.start();
  await expect
    .poll(async () => `${await container.logs({ stderr: true })}`, PATIENCE)
    .toContain('ready to accept');
}
