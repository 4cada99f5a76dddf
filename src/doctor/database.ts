// Tries a database's password and `--reveal` in a real sandbox, against two listeners that echo.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { packagePath } from '../package.js';
import { startRun } from '../run/start.js';
import { type Defer, withUndo } from '../sandbox/undo.js';
import { type Check, verdict } from './check.js';
import { listen } from './listen.js';
import { makeProject } from './project.js';

export interface DatabaseTrial {
  password: string;
  revealed: string;
  /** All that the probe saw. */
  seen: string;
  /** What came to each listener. */
  atBound: string;
  atOther: string;
}

export function proveDatabase(env: NodeJS.ProcessEnv, here?: string): Promise<Check[]> {
  return withUndo(async (defer) => {
    const [password, revealed] = [randomBytes(16).toString('hex'), randomBytes(16).toString('hex')];
    const [bound, other] = [await startEcho(defer), await startEcho(defer)];
    const dotenv = `CACHE_URL=redis://app:${password}@localhost:${bound.port}\nSIGNING_KEY=${revealed}\n`;
    const project = makeProject(env, here, { '.env': dotenv }, defer);
    const probe = readFileSync(packagePath('images/database-probe.py'), 'utf8');
    const [stdout, stderr] = [new PassThrough(), new PassThrough().resume()];
    const seen = text(stdout);
    await startRun({
      command: ['python3', '-c', probe, String(bound.port), String(other.port)],
      isolation: 'container',
      secrets: [`CACHE_URL@redis://localhost:${bound.port}`],
      dotenv: ['.env'],
      sandbox: { forward: [bound.port, other.port], reveal: ['SIGNING_KEY'] },
      env: { ...env, AGENT_VAULT_DIR: project.vault },
      cwd: project.cwd,
      stdio: { stdin: new PassThrough().end(), stdout, stderr },
    }).exitCode;
    stdout.end();
    return judgeDatabase({
      password,
      revealed,
      seen: await seen,
      atBound: bound.got(),
      atOther: other.got(),
    });
  });
}

export function judgeDatabase({
  password,
  revealed,
  seen,
  atBound,
  atOther,
}: DatabaseTrial): Check[] {
  const login = `app\r\n$${password.length}\r\n${password}\r\n`;
  const arrived = atBound.includes(login);
  return [
    verdict(
      "a database's password",
      seen.includes(password) && 'the sandbox saw it',
      arrived && seen.includes('*'.repeat(password.length))
        ? 'it arrived at the login, and its echo was overwritten'
        : undefined,
    ),
    verdict(
      'that password elsewhere',
      (atBound.replace(login, '') + atOther).includes(password) && 'it got through',
      arrived && atBound.includes('SET key') && atOther.includes('AUTH')
        ? 'it went to no other user, port or command'
        : undefined,
    ),
    verdict(
      '--reveal',
      seen.includes(`:${password}@`) && 'another secret was shown too',
      seen.includes(`SIGNING_KEY=${revealed}`) ? 'it shows that one value of .env' : undefined,
    ),
  ];
}

async function startEcho(defer: Defer): Promise<{ port: number; got: () => string }> {
  let got = '';
  const server = createServer((socket) =>
    socket
      .on('error', () => undefined)
      .on('data', (chunk: Buffer) => {
        got += chunk.toString();
        socket.write(`+${chunk.toString().replaceAll('\r\n', ' ')}\r\n`);
      }),
  );
  return { port: await listen(server, defer), got: () => got };
}
