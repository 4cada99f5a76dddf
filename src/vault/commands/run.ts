// Runs a key's command. Nothing that it prints goes into an error: any of it may be the value.
import type { Readable, Writable } from 'node:stream';
import { Failure, reasonOf } from '../../errors.js';
import { decodeText } from '../../files/text.js';
import { type Outside, outside } from '../outside.js';
import { ANY_PLACEHOLDER } from '../placeholders.js';

const LIMIT_MS = 60_000;
const MOST_BYTES = 2 ** 20;
/** A daemon that the command starts may keep its stdout open for ever. */
const DRAIN_MS = 200;

/** Unless it is sent a line, it ends the whole process group when descriptor 3 closes, as at our own death. */
const GUARDED = '(read -r _ <&3 || kill -9 0) >/dev/null & exec 3<&-; exec /bin/sh -c "$1"';

interface Options {
  place?: Outside | undefined;
  signal?: AbortSignal | undefined;
  limitMs?: number;
}

export async function runCommand(key: string, command: string, options: Options = {}) {
  const failure = (why: string) =>
    new Failure(
      'SECRET_COMMAND_FAILED',
      `The command for "${key}" ${why}`,
      `See it with \`agent-vault get ${key}\`, and run it yourself to learn why. It cannot ask questions, so sign in or unlock first.`,
    );
  const decoded = decodeText(await outputOf(command, options, failure));
  if (!decoded || decoded.encoding === 'latin1') throw failure('printed bytes that are not text');
  const value = decoded.text.trim();
  if (!value) throw failure('printed nothing');
  if (ANY_PLACEHOLDER.test(value)) throw failure('printed a placeholder');
  return value;
}

function outputOf(
  command: string,
  { place = outside(), signal, limitMs = LIMIT_MS }: Options,
  failure: (why: string) => Failure,
): Promise<Buffer> {
  signal?.throwIfAborted();
  // Loading that module would delay each `read`.
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn('/bin/sh', ['-c', GUARDED, 'sh', command], {
    ...place,
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore', 'pipe'],
  });
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let [size, isOver] = [0, false];
    let timer = setTimeout(() => fail(`gave no answer in ${limitMs / 1000} s`), limitMs);
    // With no descriptors left, a child has no streams.
    const [, stdout, , guard] = ((child.stdio as unknown) ?? []) as [
      null?,
      Readable?,
      null?,
      Writable?,
    ];
    const end = (error?: Error) => {
      if (isOver) return;
      isOver = true;
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      stdout?.destroy();
      if (child.exitCode === null) guard?.destroy();
      else guard?.end('\n', () => guard.destroy());
      if (error) reject(error);
      else resolve(Buffer.concat(chunks));
    };
    const fail = (why: string) => end(failure(why));
    const abort = () => end(signal?.reason as Error);
    signal?.addEventListener('abort', abort);
    guard?.on('error', () => undefined);
    stdout?.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      if ((size += chunk.length) > MOST_BYTES) fail('printed more than 1 MiB');
    });
    child.on('error', (error) => fail(`could not be started: ${reasonOf(error)}`));
    child.on('exit', (status, killer) => {
      if (isOver) return;
      if (status === 127) return fail('names a program that is not on PATH, outside the project');
      if (status !== 0) return fail(killer ? `was ended by ${killer}` : `exited with ${status}`);
      if (stdout?.readableEnded) return end();
      clearTimeout(timer);
      timer = setTimeout(() => setImmediate(end), DRAIN_MS);
      stdout?.on('end', end);
    });
  });
}
