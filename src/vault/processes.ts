// Whether the process that left something in the vault folder still runs.
import { createHash } from 'node:crypto';
import { existsSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from '../errors.js';

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}

/** Names the machine or container in which a process id means something. */
export function processSpace(): string {
  const link = '/proc/self/ns/pid';
  const namespace = existsSync(link) ? readlinkSync(link) : '';
  return createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 12);
}
