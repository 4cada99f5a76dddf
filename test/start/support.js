import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { binPath } from '../support/cli.js';
import { engine, newSandboxUser } from '../support/sandbox.js';

const body = '51HxQ8rT2mZp9Kd7Lw3Vb6NyJc40';
/** Made-up keys in their providers' shapes. `n` tells one from another. */
export const stripeKey = (n = 0) => ['sk', 'test', `${body}${n}`].join('_');
export const openAiKey = (n = 0) => ['sk', 'proj', `${body}${n}`].join('-');
export const OWN_KEY = ['Zx81kQp0', 'Lm3Vb7Ty', '92Rw'].join('');

/** Gives a user what `start` needs. Its project is a repository that ignores .env and node_modules. */
export function starting(user, files = {}) {
  user.at = (name) => join(user.project, name);
  user.read = (name) => fs.readFileSync(user.at(name), 'utf8');
  user.atHome = (name, content, options) => {
    fs.mkdirSync(dirname(join(user.home, name)), { recursive: true });
    fs.writeFileSync(join(user.home, name), content, options);
  };
  user.git = (...args) =>
    execFileSync('git', args, { cwd: user.project, env: user.env, encoding: 'utf8' });
  user.atHome(
    '.gitconfig',
    '[user]\nname = n\nemail = n@example.com\n[safe]\ndirectory = *\n[init]\ndefaultBranch = main\n',
  );
  for (const [name, content] of Object.entries({ '.gitignore': '.env*\nnode_modules\n', ...files }))
    user.write(name, content);
  for (const args of ['init -q', 'add -A', 'commit -qm first']) user.git(...args.split(' '));
  user.own?.();
  /** Runs a script under `start`. */
  user.inside = (script, flags = [], options = {}) =>
    user.cli(['start', ...flags, 'sh', '-c', script], options);
  /** Starts a script that stays until its stdin ends, and gives the run once it is ready. */
  user.living = async (script = 'cat', flags = [], options = {}) => {
    const run = user.start(['start', ...flags, 'sh', '-c', `echo $AGENT_VAULT_RUN; ${script}`], {
      input: null,
      ...options,
    });
    const id = await Promise.race([
      new Promise((resolve) =>
        run.child.stdout.once('data', (chunk) => resolve(`${chunk}`.split('\n')[0])),
      ),
      run.done.then(({ stderr }) => Promise.reject(new Error(stderr))),
    ]);
    return { ...run, id, end: () => (run.child.stdin.end(), run.done) };
  };
  // Only an engine keeps anything outside the user's home.
  if (engine)
    onTestFinished(
      () =>
        void spawnSync(process.execPath, [binPath(), 'state', 'remove', '--all', '--yes'], {
          env: user.env,
        }),
    );
  return user;
}

export const newStarter = (files, env) =>
  starting(newSandboxUser({ AGENT_VAULT_ISOLATION: '', ...env }), files);

/** A command that calls an API with a key, and prints the answer. */
export const call = (host, key) => `curl -s -H "Authorization: Bearer ${key}" https://${host}/`;

/** The credential of each request that the mock API got. */
export const credentials = (api) =>
  api.seen.map(({ headers }) => `${headers.host} ${headers.authorization}`);

/** Sends a user's requests for any host to the mock API. */
export const through = (api) => ({ HTTPS_PROXY: `http://127.0.0.1:${api.proxyPort}` });
