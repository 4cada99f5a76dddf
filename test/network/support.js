import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';

export { freePort } from '../support/ports.js';

/** A TCP server on a free port. By default it greets with its name, and then echoes until the end. */
export async function startServer(name, { host = '127.0.0.1', port = 0, serve } = {}) {
  const sockets = [];
  const server = net.createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    if (serve) return serve(socket);
    if (name) socket.write(`${name} `);
    socket.pipe(socket);
  });
  await once(server.listen(port, host), 'listening');
  const close = () => (server.close(), sockets.forEach((socket) => socket.destroy()));
  onTestFinished(close);
  return { port: server.address().port, sockets, close };
}

/** All that comes back for `bytes`, which are sent after the greeting if `waits`. */
export function talk(socket, bytes, waits = false) {
  let answer = '';
  socket.on('error', () => {}).on('data', (chunk) => (answer += chunk.toString('latin1')));
  if (waits) socket.once('data', () => socket.end(bytes, 'latin1'));
  else socket.end(bytes, 'latin1');
  return new Promise((resolve) => socket.resume().once('close', () => resolve(answer)));
}

/** A program that waits for each HOST:PORT's greeting, answers, and prints all that came. */
const GREET = `
  import net from 'node:net';
  for (const place of process.argv.slice(2)) {
    const [, host, port] = /(.*):(.*)/.exec(place);
    let said = '';
    const socket = net.connect({ host, port });
    socket.once('data', () => socket.end('hi')).on('data', (chunk) => (said += chunk));
    socket.on('error', ({ code }) => (said ||= code === 'ECONNRESET' ? '' : code));
    await new Promise((resolve) => socket.once('close', resolve));
    console.log(said || 'closed');
  }`;

/** A shell that stays in a sandbox. `sh` runs one command there, and gives its output. */
export async function openShell(user, flags) {
  user.write('greet.mjs', GREET);
  user.own();
  const run = await user.begin('exec sh', flags);
  let count = 0;
  const sh = async (command) => {
    const [from, mark] = [run.output().stdout.length, `done-${++count}\n`];
    run.child.stdin.write(`${command}\necho ${mark}`);
    while (!run.output().stdout.endsWith(mark))
      await Promise.race([
        once(run.child.stdout, 'data'),
        run.done.then(({ stderr }) => Promise.reject(new Error(stderr))),
      ]);
    return run.output().stdout.slice(from, -mark.length).trim();
  };
  const greet = async (...places) => (await sh(`node greet.mjs ${places.join(' ')}`)).split('\n');
  return { ...run, sh, greet, end: () => (run.child.stdin.end(), run.done) };
}
