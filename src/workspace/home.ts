// The host's files for a home folder that is a volume.
import { posix } from 'node:path';
import * as v from 'valibot';
import { printOf } from '../../firewall/copy/prints.js';
import { inChunks } from '../../firewall/copy/reading.js';
import { HOME } from '../sandbox/layout.js';
import type { SandboxFile } from '../sandbox/spec.js';
import type { Keeper } from './copy/keeper.js';

const PATHS = v.array(v.string());

/** Sends only what it lacks. `name` is the agent's. Gives the paths that could not be written. */
export async function furnishHome(
  keeper: Keeper,
  name: string,
  files: SandboxFile[],
): Promise<string[]> {
  const all = files.map(({ path, content, mode = 0o644, refresh }) => ({
    path: posix.relative(HOME, path),
    bytes: Buffer.from(content),
    mode,
    refresh,
  }));
  const whole = all.filter(({ refresh }) => refresh !== 'fields');
  const request = {
    name,
    files: whole.map(({ path, bytes, mode, refresh }): [string, string | null] => [
      path,
      refresh === 'never' ? null : printOf(mode & 0o100 ? 'x' : 'f', bytes),
    ]),
    overlays: all
      .filter(({ refresh }) => refresh === 'fields')
      .map(({ path, bytes }): [string, Record<string, unknown>] => [
        path,
        JSON.parse(bytes.toString()) as Record<string, unknown>,
      ]),
  };
  const lacking = new Set(await keeper.ask('furnish', request, PATHS));
  const due = whole.filter(({ path }) => lacking.has(path));
  const failed = await keeper.ask(
    'furnishFiles',
    { files: due.map(({ path, mode, bytes }) => [path, mode, bytes.length]) },
    PATHS,
    inChunks(...due.map(({ bytes }) => bytes)),
  );
  return all.map(({ path }) => path).filter((path) => failed.includes(path));
}
