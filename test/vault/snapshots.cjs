// Preloaded into `key move`. Around each of its steps, it saves what a crash there would leave.
const childProcess = require('node:child_process');
const fs = require('node:fs');
const { join } = require('node:path');

const { SNAPSHOTS, HOME } = process.env;
const { spawnSync } = childProcess;
const dir = join(HOME, '.agent-vault');
delete process.env.NODE_OPTIONS;

function save(argv = []) {
  const files = Object.fromEntries(
    fs.readdirSync(dir).map((name) => [name, fs.readFileSync(join(dir, name), 'utf8')]),
  );
  const items = spawnSync('secret-tool', ['search', '--all', 'service', 'agent-vault']).stdout;
  fs.appendFileSync(SNAPSHOTS, `${JSON.stringify({ files, argv, items: String(items) })}\n`);
}

for (const [owner, name] of [
  [fs.promises, 'rename'],
  [fs, 'rmSync'],
  [childProcess, 'spawnSync'],
]) {
  const real = owner[name];
  owner[name] = (...args) => {
    save(name === 'spawnSync' ? args[1] : []);
    return real(...args);
  };
}
process.on('exit', () => save());
