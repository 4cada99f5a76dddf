// Some engines, such as Debian 13's, open each mount point when they copy files into a
// container. On a pipe, that waits for its other end.
import { closeSync, constants } from 'node:fs';
import { attempt, openPlain } from '../../files/disk.js';

const STALLED_MS = 2000;

/** Holds the pipes open once the start has stalled, and reads nothing. Gives a way to let go. */
export function unblockPipes(paths: string[]): () => void {
  const open = () =>
    paths.flatMap((path) => attempt(() => openPlain(path, constants.O_RDWR)) ?? []);
  const close = (held: number[]) => held.forEach((fd) => closeSync(fd));
  let held: number[] = [];
  const timer = setTimeout(() => (held = open()), STALLED_MS).unref();
  return () => {
    clearTimeout(timer);
    close(held.splice(0));
  };
}
