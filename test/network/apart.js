// Runs a browser on a network of its own, whose one port leads to a Unix socket.
// Chromium drops its requests, even to localhost, whenever a container gives the machine a new address.
// Usage: unshare --map-root-user --net node apart.js PORT SOCKET COMMAND...
import { execFileSync, spawn } from 'node:child_process';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';

const [port, path, command, ...args] = process.argv.slice(2);
execFileSync('/sbin/ip', ['link', 'set', 'lo', 'up']);
createServer((socket) => pipeline(socket, connect(path), socket, () => {})).listen(port, () =>
  spawn(command, args, { stdio: 'inherit' }).on('exit', () => process.exit()),
);
