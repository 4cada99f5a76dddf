// A Node that runs the built CLI over and over. Each command has its own arguments, variables, folder
// and streams. It is over when its process would be: when nothing is left to wait for. If it calls
// `process.exit` or crashes, this process does end.
const fs = require('node:fs');
const { join } = require('node:path');
require('../few-roots.cjs');

const DIST = join(__dirname, '../../../dist/');
const { QUICK } = require(`${DIST}loader.cjs`);
const { stdout, stderr } = process;

/** As the loader has it. A run also leaves state in the program that other commands must not meet. */
const kindOf = (command) =>
  QUICK.includes(command) ? 'quick' : ['run', 'start', 'vault'].includes(command) ? 'run' : 'other';
/** Each kind of command has the program loaded for itself. */
const loaded = { other: unload() };

/** Timers that hold no process up would die with theirs. */
const timers = [];
for (const name of ['setTimeout', 'setInterval']) {
  const set = globalThis[name];
  globalThis[name] = (...given) => timers[timers.push(set(...given)) - 1];
}

process.on('message', ({ program, args, cwd, env, streams }) => {
  // A new descriptor takes the lowest free number, and a command's children inherit it.
  for (const [fd, path] of streams.entries()) {
    fs.closeSync(fd);
    if (fs.openSync(path, fd === 0 ? 'r' : 'a') !== fd) throw new Error(`Lost descriptor ${fd}`);
  }
  // As with Node's own, a reader that gives up does not close the descriptor.
  const stdin = fs.createReadStream('', {
    fd: 0,
    fs: { read: fs.read, close: (_, done) => done() },
  });
  Object.defineProperty(process, 'stdin', { value: stdin, configurable: true });
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  process.argv = [process.execPath, program, ...args];

  const restores = [process, stdout, stderr].map(keepListeners);
  process.once('beforeExit', () => {
    for (const timer of timers.splice(0)) clearTimeout(timer);
    for (const restore of restores) restore();
    loaded[kindOf(args[0])] = unload();
    process.channel.ref();
    process.send(process.exitCode ?? 0);
    process.exitCode = undefined;
  });
  process.channel.unref();
  Object.assign(require.cache, loaded[kindOf(args[0])]);
  delete require.cache[program];
  require(program);
});

/** Takes the program's modules out of Node's cache, and gives them. */
function unload() {
  const modules = Object.entries(require.cache).filter(([path]) => path.startsWith(DIST));
  for (const [path] of modules) delete require.cache[path];
  return Object.fromEntries(modules);
}

/** Gives a function that takes off the listeners that have been added since. */
function keepListeners(emitter) {
  const all = () =>
    emitter.eventNames().flatMap((name) => emitter.listeners(name).map((one) => [name, one]));
  const kept = new Set(all().map(([, listener]) => listener));
  return () => {
    for (const [name, listener] of all()) if (!kept.has(listener)) emitter.off(name, listener);
  };
}
