import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { newStarter } from '../start/support.js';
import { root, start } from '../support/cli.js';
import { engine } from '../support/sandbox.js';
import { freePort } from './support.js';

const CHROMIUM = '/usr/bin/chromium-headless-shell';
const MAIN = `import { word } from './word.js';
  let updates = 0;
  const show = (text) => {
    document.body.textContent = text;
    console.log('shows ' + document.body.innerText + ' after ' + updates++ + ' updates');
  };
  show(word);
  import.meta.hot.accept('./word.js', (next) => show(next.word));`;

/** The Vite that Vitest runs on, with all that it needs. */
function packagesOf(name, found = new Set()) {
  const manifest = join(root, 'node_modules', name, 'package.json');
  if (found.has(name) || !existsSync(manifest)) return found;
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(manifest));
  found.add(name);
  for (const other in { ...dependencies, ...optionalDependencies }) packagesOf(other, found);
  return found;
}

test.skipIf(!engine || !existsSync(CHROMIUM))(
  "Chromium shows the agent's Vite page, and an edit on either side reloads it hot",
  async () => {
    const user = newStarter({
      'index.html': '<body><script type="module" src="/main.js"></script></body>',
      'main.js': MAIN,
      'word.js': "export const word = 'one';",
    });
    const port = await freePort();
    const mounts = [...packagesOf('vite')].map(
      (name) => `--mount=${join(root, 'node_modules', name)}:/opt/node_modules/${name}:ro`,
    );
    const run = await user.living(
      'node /opt/node_modules/vite/bin/vite.js </dev/null & read -r _; sed -i s/one/two/ word.js; cat',
      ['-p', `${port}:5173`, '--no-registries', ...mounts],
    );
    const patience = { timeout: 60_000 };
    await expect.poll(() => run.output().stdout, patience).toContain('ready in');

    const way = join(user.tmp, 'way');
    const relay = createServer((socket) => pipeline(socket, connect(port), socket, () => {}));
    onTestFinished(() => void relay.close());
    await once(relay.listen(way), 'listening');
    const browser = start('unshare', [
      ...['--map-root-user', '--net', process.execPath, join(root, 'test/network/apart.js')],
      ...[port, way, CHROMIUM],
      ...['--no-sandbox', '--enable-logging=stderr', '--remote-debugging-port=0'],
      ...['--disable-background-networking', `--user-data-dir=${user.tmp}`],
      `http://localhost:${port}/`,
    ]);
    const said = (text) => expect.poll(() => browser.output().stderr, patience).toContain(text);
    try {
      await said('shows one after 0 updates');
      await said('[vite] connected');
      run.child.stdin.write('\n');
      await said('shows two after 1 updates');
      await expect.poll(() => user.read('word.js'), patience).toContain('two');
      user.write('word.js', "export const word = 'three';");
      await said('shows three after 2 updates');
    } finally {
      process.kill(-browser.child.pid);
      await browser.done;
    }
    expect((await run.end()).status).toBe(0);
  },
);
