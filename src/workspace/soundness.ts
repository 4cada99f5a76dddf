// Whether a mount can keep a secret. It covers one name of a file that is still there underneath.
import { mkdtempSync, readdirSync, rmdirSync, statfsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attempt, statsAt } from '../files/disk.js';

/** Linux's numbers for the file systems that another machine or program serves. */
const SERVED = new Map([
  [0x65735546, 'FUSE'],
  [0x6969, 'NFS'],
  [0x517b, 'SMB'],
  [0xff534d42, 'SMB'],
  [0xfe534d42, 'SMB'],
  [0x01021997, '9P'],
  [0x00c36400, 'Ceph'],
  [0x5346414f, 'AFS'],
  [0x6b414653, 'AFS'],
  [0x0bd00bd0, 'Lustre'],
  [0x786f4256, 'VirtualBox'],
  [0x7c7c6673, 'Parallels'],
]);

const servedBy = (path: string): string | undefined =>
  process.platform === 'linux'
    ? SERVED.get((attempt(() => statfsSync(path).type) ?? 0) >>> 0)
    : undefined;

export const isRemote = (path: string): boolean => servedBy(path) !== undefined;

const otherCase = (name: string) =>
  name.replace(/[a-z]/gi, (letter) => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase()));

/** Whether a folder answers to a name that it does not hold, in another case. */
export function foldsNames(folder: string): boolean {
  const names = new Set(attempt(() => readdirSync(folder)));
  for (const name of names) {
    if (!names.has(otherCase(name)) && !name.includes('\uFFFD'))
      return statsAt(join(folder, otherCase(name))) !== undefined;
  }
  // There is no name to try, so one is made for a moment.
  const probe = attempt(() => mkdtempSync(join(folder, '.agent-vault-')));
  if (probe === undefined) return false;
  const folds = statsAt(join(folder, otherCase(basename(probe)))) !== undefined;
  attempt(() => rmdirSync(probe));
  return folds;
}

/** Why a mount over this file, or in this folder, could be got round, as a clause. */
export function unsoundness(path: string, onThisKernel: boolean): string | undefined {
  const folder = statsAt(path)?.isDirectory() ? path : dirname(path);
  if (foldsNames(folder)) return 'the folder ignores case';
  const server = servedBy(folder);
  if (server) return `the folder is on a ${server} share`;
  return onThisKernel ? undefined : 'the engine is in a VM or on another machine';
}
