// V8's caches of the program. V8 saves only what has run, so each is made by a rehearsal.
import { execFile, execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';

const READ = ['read', 'settings.env'];
/** By the command that chooses the cache. A sandbox gets as far as the engine, and there is none. */
const REHEARSALS = {
  '': [READ, ['service', 'add', 'stripe'], ['service', 'list'], ['allow', 'example.com'], ['list']],
  read: [READ],
  run: [
    ['service', 'add', 'stripe'],
    ['run', '--', process.execPath, '--version'],
    ['run', '--isolation=container', '--', 'true'],
    ['start', 'true'],
  ],
};

export async function writeCaches() {
  await Promise.all(Object.entries(REHEARSALS).map(([command, lines]) => rehearse(command, lines)));
}

/** It has a home, a vault and a project of its own, and nothing of the builder's environment. */
async function rehearse(command, lines) {
  const script = `const [dist, command, lines] = process.argv.slice(1);
    const { chooseFor, entry, saveCache } = require(dist + '/loader.cjs');
    chooseFor(command);
    (async () => {
      for (const line of JSON.parse(lines)) await entry('src/cli/main').main('agent-vault', line);
      saveCache();
      process.exitCode = 0;
    })()`;
  const stage = await mkdtemp(join(tmpdir(), 'agent-vault-'));
  const [home, cwd] = [join(stage, 'home'), join(stage, 'project')];
  try {
    await Promise.all([mkdir(home), mkdir(cwd)]);
    await writeFile(join(cwd, READ[1]), `PORT=3000\nDB_PASSWORD=${randomUUID()}\n`);
    const env = {
      HOME: home,
      AGENT_VAULT_DIR: join(home, 'vault'),
      DOCKER_HOST: `unix://${stage}/no-engine`,
    };
    const options = { cwd, env };
    const set = [resolve('bin/agent-vault.js'), 'set', 'api-key', '--stdin'];
    execFileSync(process.execPath, set, { ...options, input: randomUUID(), stdio: 'pipe' });
    await promisify(execFile)(
      process.execPath,
      ['--eval', script, resolve('dist'), command, JSON.stringify(lines)],
      options,
    );
  } finally {
    await rm(stage, { recursive: true, force: true });
  }
}
