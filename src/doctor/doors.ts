// The doors that a user can open: a plain port, a forwarded one and a published one.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { HOST_ALIAS } from '../../proxy/hosts.js';
import { codeOf } from '../errors.js';
import type { RunOptions } from '../run/options.js';
import { GATES_OWN } from '../run/plan/ports.js';
import { startRun } from '../run/start.js';
import type { Defer } from '../sandbox/undo.js';
import { type Check, verdict } from './check.js';
import { listen } from './listen.js';

/** On which the probe echoes, inside. */
const PROBES_PORT = 7000;

/** Whether each of the probe's connections was echoed. */
export type Echoes = Record<'allowed' | 'notAllowed' | 'forwarded' | 'notForwarded', boolean>;

export interface Doors {
  allow: string[];
  forward: number[];
  publish: string[];
  /** What the probe is to connect to. */
  targets: Record<keyof Echoes, [host: string, port: number]>;
  /** Call it while the probe runs. */
  tryPublished(run: RunOptions): Promise<Check[]>;
  judge(echoes: Echoes): Check[];
}

async function startEcho(defer: Defer) {
  const server = createServer((socket) => {
    echo.wasReached = true;
    socket.on('error', () => undefined).pipe(socket);
  });
  const echo = { server, port: await listen(server, defer), wasReached: false };
  return echo;
}

/** Each door is opened to one listener of ours, beside a second that must stay out of reach. */
export async function prepareDoors(defer: Defer): Promise<Doors> {
  const start = () => startEcho(defer);
  const [open, notAllowed, notForwarded, spare] = await Promise.all([
    start(),
    start(),
    start(),
    start(),
  ]);
  await once(spare.server.close(), 'close');
  const beside = (name: string, wasReached: boolean, control: boolean, other: string): Check =>
    wasReached || control
      ? verdict(name, wasReached && 'it got through', `refused, and ${other} gets through`)
      : { name, result: 'failed', detail: `${other} does not get through either` };
  return {
    allow: [`${HOST_ALIAS}:${open.port}`],
    forward: [open.port],
    publish: [`${spare.port}:${PROBES_PORT}`],
    targets: {
      allowed: [HOST_ALIAS, open.port],
      notAllowed: [HOST_ALIAS, notAllowed.port],
      forwarded: ['127.0.0.1', open.port],
      notForwarded: ['127.0.0.1', notForwarded.port],
    },
    async tryPublished(run) {
      const control = await isEchoed('127.0.0.1', spare.port);
      const outer = Object.values(networkInterfaces())
        .flatMap((list = []) => list)
        .find(({ internal, family }) => !internal && family === 'IPv4')?.address;
      const name = 'a published port, from outside';
      const lending = startRun({ ...run, sandbox: { publish: [`${spare.port}:${GATES_OWN[0]}`] } });
      const isRefused = (await lending.exitCode.catch(codeOf)) === 'GATE_PORT';
      return [
        outer
          ? beside(name, await isEchoed(outer, spare.port), control, 'one from loopback')
          : { name, result: 'not checked', detail: 'this machine has no address but loopback' },
        beside("publishing the gate's port", !isRefused, control, "the agent's own port"),
      ];
    },
    judge: ({ allowed, forwarded }) => [
      beside('a plain port that is not allowed', notAllowed.wasReached, allowed, 'an allowed one'),
      beside('a port that is not forwarded', notForwarded.wasReached, forwarded, 'a forwarded one'),
    ],
  };
}

async function isEchoed(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port, signal: AbortSignal.timeout(5000) });
  const isHeard = await new Promise<boolean>((resolve) => {
    socket.once('data', () => resolve(true)).once('close', () => resolve(false));
    socket.on('error', () => undefined).write('probe');
  });
  socket.destroy();
  return isHeard;
}
