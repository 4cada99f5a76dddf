// A Node that runs the built CLI over and over. Each command gets the program's modules anew, and its
// own arguments, variables, folder and streams. It is over when its process would be: when nothing is
// left to wait for. If it calls `process.exit` or crashes, this process does end.
const fs = require('node:fs');
const { join } = require('node:path');
const vm = require('node:vm');

const OURS = ['bin', 'dist'].map((folder) => join(__dirname, '../../..', folder, '/'));
const { stdout, stderr } = process;

// The loader gets each program as V8 has already compiled it.
const [{ Script }, scripts] = [vm, {}];
vm.Script = function (text, options) {
  return (scripts[options.filename] ??= new Script(text, options));
};

// The proxy and each client would spend 70 ms on the system's roots, none of which a test needs.
const { readFileSync } = fs;
fs.readFileSync = (path, ...more) => {
  const content = readFileSync(path, ...more);
  const isRoots = path === '/etc/ssl/certs/ca-certificates.crt';
  return isRoots ? content.slice(0, content.indexOf('-----BEGIN', 1)) : content;
};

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
  const stdin = fs.createReadStream('', { fd: 0, autoClose: false });
  Object.defineProperty(process, 'stdin', { value: stdin, configurable: true });
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  process.chdir(cwd);
  process.argv = [process.execPath, program, ...args];

  const restores = [process, stdout, stderr].map(keepListeners);
  process.once('beforeExit', () => {
    for (const timer of timers.splice(0)) clearTimeout(timer);
    for (const restore of restores) restore();
    for (const path of Object.keys(require.cache))
      if (OURS.some((folder) => path.startsWith(folder))) delete require.cache[path];
    module.children.length = 0;
    process.channel.ref();
    process.send(process.exitCode ?? 0);
    process.exitCode = undefined;
  });
  process.channel.unref();
  require(program);
});

/** Gives a function that takes off the listeners that have been added since. */
function keepListeners(emitter) {
  const all = () =>
    emitter.eventNames().flatMap((name) => emitter.listeners(name).map((one) => [name, one]));
  const kept = new Set(all().map(([, listener]) => listener));
  return () => {
    for (const [name, listener] of all()) if (!kept.has(listener)) emitter.off(name, listener);
  };
}
