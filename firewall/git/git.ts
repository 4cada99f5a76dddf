import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';

export class GitError extends Error {
  constructor(
    message: string,
    readonly status: number | null,
  ) {
    super(message);
  }
}

/** Our commands run nothing that a config or a hook names, and reach no remote. */
const SETTINGS = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'core.protectHFS=true',
  'core.protectNTFS=true',
  'protocol.allow=never',
].flatMap((setting) => ['-c', setting]);

const VARIABLES = {
  LC_ALL: 'C',
  GIT_ALLOW_PROTOCOL: '',
  GIT_NO_LAZY_FETCH: '1',
  GIT_NO_REPLACE_OBJECTS: '1',
  GIT_OPTIONAL_LOCKS: '0',
  GIT_TERMINAL_PROMPT: '0',
};

export type Input = string | Buffer | AsyncIterable<Buffer>;

/** Runs git in one place. */
export class Git {
  constructor(
    readonly cwd: string,
    private readonly env: NodeJS.ProcessEnv,
    private readonly timeout?: number,
  ) {}

  /** Throws after the last chunk if git failed. */
  async *stream(args: string[], input: Input = ''): AsyncGenerator<Buffer> {
    const env = { ...this.env, ...VARIABLES };
    // In a group of its own, a Ctrl-C that is meant for the agent does not reach it.
    const child = spawn('git', [...SETTINGS, ...args], {
      cwd: this.cwd,
      env,
      detached: true,
      timeout: this.timeout,
    });
    let complaint = '';
    child.stderr.on(
      'data',
      (chunk: Buffer) => (complaint = (complaint + String(chunk)).slice(0, 2000)),
    );
    const ended = once(child, 'close') as Promise<[number | null]>;
    const fed = feed(child.stdin, input);
    for (const promise of [ended, fed]) promise.catch(() => child.kill());
    try {
      yield* child.stdout as AsyncIterable<Buffer>;
      const [status] = await ended;
      await fed;
      if (status === 0) return;
      const line = /^(?:fatal|error): (.*)/m.exec(complaint)?.[1] ?? complaint.trim();
      throw new GitError(line || `git ${args[0] ?? ''} failed`, status);
    } finally {
      child.kill();
    }
  }

  async run(args: string[], input?: Input): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.stream(args, input)) chunks.push(chunk);
    return Buffer.concat(chunks);
  }

  async lines(args: string[], input?: Input): Promise<string[]> {
    return (await this.run(args, input)).toString().split('\n').filter(Boolean);
  }

  /** The fields of output that `-z` separates, a character for each byte. */
  async fields(args: string[], input?: Input): Promise<string[]> {
    return (await this.run(args, input)).toString('latin1').split('\0').slice(0, -1);
  }

  /** For a command that says no with status 1. */
  async ask(args: string[], input?: Input): Promise<string | undefined> {
    try {
      return (await this.run(args, input)).toString().replace(/\n$/, '');
    } catch (error) {
      if (error instanceof GitError && error.status === 1) return undefined;
      throw error;
    }
  }
}

/** It reads its input to the end even if git has stopped, so that the source stays in step. */
async function feed(stdin: Writable, input: Input): Promise<void> {
  stdin.on('error', () => undefined);
  if (typeof input === 'string' || Buffer.isBuffer(input)) return void stdin.end(input);
  try {
    for await (const chunk of input) await new Promise((done) => stdin.write(chunk, done));
  } finally {
    stdin.end();
  }
}

/** Paths for `-z --stdin`. */
export const terminated = (fields: string[]): Buffer =>
  Buffer.from(fields.map((field) => `${field}\0`).join(''), 'latin1');
