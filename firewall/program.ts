// What the gate's program and the keeper's have in common.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { LINK_SOCKET } from './protocol.js';
import { PATIENCE, takePulse } from './pulse.js';
import { Transport } from './transport.js';

/** The end of stdin is the sign that the host has gone, whichever way the link takes. */
export async function openLink(open: (path: string) => Socket = connect): Promise<Duplex> {
  process.stdin.once('end', () => process.exit(0));
  const patience = Number(process.env[PATIENCE]);
  if (patience)
    return new Transport(
      takePulse(process.stdin, patience, () => process.exit(0)),
      process.stdout,
    );
  const socket = open(LINK_SOCKET);
  try {
    await once(socket, 'connect');
  } catch {
    return new Transport(process.stdin, process.stdout);
  }
  process.stdin.resume();
  return socket;
}

export function runProgram(main: (args: string[]) => Promise<void>): void {
  main(process.argv.slice(2)).then(
    () => process.exit(0),
    (error: unknown) => {
      process.stderr.write(`${error instanceof Error ? error.message : String(error)}\n`);
      process.exit(1);
    },
  );
}
