// Preloaded into `apply`. It is killed around the change to the file KILL_AT, or once a branch has moved.
const childProcess = require('node:child_process');
const fs = require('node:fs');

const [when, name] = process.env.KILL_AT.split(' ');
delete process.env.NODE_OPTIONS;
const die = () => process.kill(process.pid, 'SIGKILL');

for (const call of ['renameSync', 'unlinkSync']) {
  const real = fs[call];
  fs[call] = (...paths) => {
    const isDue = String(paths.at(-1)).endsWith(`/project/${name}`);
    if (isDue && when === 'before') die();
    real(...paths);
    if (isDue) die();
  };
}

const { spawn } = childProcess;
childProcess.spawn = (program, args, options) => {
  const child = spawn(program, args, options);
  return args.includes(name) ? child.once('exit', die) : child;
};
