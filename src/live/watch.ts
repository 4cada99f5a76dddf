// Follows every live run, and puts their questions to the user.
import type { Socket } from 'node:net';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { TABLE_HEAD, tableRow } from '../cli/log-rows.js';
import { printable } from '../cli/terminal.js';
import { call, closed } from './client.js';
import type { Asker } from './asker.js';
import { type FromRun, type RunPorts, send } from './protocol.js';
import { announcedRuns, type LiveRun } from './registry.js';

const [POLL_MS, PORTS_MS] = [150, 1000];
/** A test suite's servers take a new port each, and would bury all else. */
const MOST_PORTS = 20;

export interface Screen {
  /** A request is data, and all else is for the person. */
  data: (line: string) => void;
  note: (line: string) => void;
}

/** With no `asker`, it only shows. */
export async function watchRuns(
  vaultDir: string,
  screen: Screen,
  asker: Asker | undefined,
  until: AbortSignal,
): Promise<void> {
  const followed = new Map<string, Promise<Socket | undefined>>();
  let rows = 0;
  const follow = async (run: LiveRun) => {
    const name = `${run.id} (${printable(basename(run.project))})`;
    const told = new Set<number>();
    let isAsking = false;
    const showPorts = ({ ports, published = [] }: RunPorts) => {
      isAsking = false;
      for (const port of ports) {
        if (told.has(port) || told.size >= MOST_PORTS) continue;
        told.add(port);
        const isOpen = published.some((one) => one.port === port);
        screen.note(
          `${name} listens on port ${port}${isOpen ? '' : `. To open it here: agent-vault publish ${port} ${run.id}`}`,
        );
      }
    };
    const hear = (message: FromRun) => {
      if ('request' in message)
        screen.data(`${rows++ === 0 ? `${TABLE_HEAD}\n` : ''}${tableRow(message.request)}`);
      else if ('notice' in message)
        screen.note(`${name}: ${message.notice.split('\n').map(printable).join('\n    ')}`);
      else if ('ports' in message) showPorts(message);
      else if ('settled' in message) asker?.withdraw(run.id, message.settled);
      else if ('question' in message) {
        const { question } = message;
        asker?.ask({
          run,
          question,
          reply: (verdict) => socket && send(socket, { op: 'answer', id: question.id, verdict }),
        });
      }
    };
    const socket: Socket | undefined = await call(run, { op: 'watch' }, hear);
    if (!socket) return undefined;
    screen.note(`${name} runs ${printable(run.command.join(' ').slice(0, 100))}`);
    const timer = setInterval(() => {
      if (!isAsking) send(socket, { op: 'ports' });
      isAsking = true;
    }, PORTS_MS).unref();
    void closed(socket).then(() => {
      clearInterval(timer);
      asker?.withdraw(run.id);
      if (!until.aborted) screen.note(`${name} has ended`);
    });
    return socket;
  };
  while (!until.aborted) {
    for (const run of announcedRuns(vaultDir))
      if (!followed.has(run.id)) followed.set(run.id, follow(run));
    await sleep(POLL_MS);
  }
  for (const socket of await Promise.all(followed.values())) socket?.destroy();
}
