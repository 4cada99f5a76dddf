// Tries the ssh-agent that `--ssh` gives a sandbox, with a made-up one in the place of the user's.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { keyLine } from '../../proxy/ssh/keys.js';
import { bindRequest, gitData, loginData, sampleKey, signRequest } from '../../proxy/ssh/sample.js';
import { MESSAGE, message, messagesOf, strings, uint32 } from '../../proxy/ssh/wire.js';
import { loadConfig } from '../cli/plugins.js';
import { Control } from '../run/control.js';
import { run } from '../run/run.js';
import { type Defer, withUndo } from '../sandbox/undo.js';
import { type Check, verdict } from './check.js';
import { makeProject } from './project.js';

const HOST = 'doctor.invalid';
const [ADD, REMOVE_ALL, LOCK] = [17, 19, 22];

/** Sends each argument on a connection of its own. */
const PROBE = `
  for (const bytes of process.argv.slice(1))
    require('net').connect(process.env.SSH_AUTH_SOCK).end(bytes, 'hex').resume();`;

export function proveSsh(env: NodeJS.ProcessEnv): Promise<Check[]> {
  return withUndo(async (defer) => {
    const [named, other, { blob: key }] = [sampleKey(), sampleKey(), sampleKey()];
    const home = mkdtempSync(join(env.TMPDIR ?? tmpdir(), 'agent-vault-'));
    defer(() => rmSync(home, { recursive: true, force: true }));
    mkdirSync(join(home, '.ssh'));
    writeFileSync(join(home, '.ssh/known_hosts'), `${HOST} ${keyLine(named.blob)}\n`);
    const agent = join(home, 'agent');
    const reached = await startAgent(agent, key, defer);

    const login = (host: typeof named, user: string) => {
      const session = randomBytes(32);
      return [bindRequest(host, session), signRequest(key, loginData(session, user, key))];
    };
    const control = login(named, 'git');
    const attempts = {
      'an SSH login elsewhere': [
        login(other, 'git'),
        login({ blob: named.blob, sign: other.sign }, 'git'),
        login(named, 'root'),
        login(named, 'git').slice(1),
      ],
      'other SSH signatures': [gitData(randomBytes(32)), randomBytes(32)].map((data) => [
        signRequest(key, data),
      ]),
      'changing the ssh-agent': [
        [message(ADD, key), message(REMOVE_ALL), message(LOCK, strings(''))],
      ],
    };
    const connections = [control, ...Object.values(attempts).flat()];
    const project = makeProject(env, undefined, {}, defer);
    const [stdin, output] = [new PassThrough().end(), new PassThrough().resume()];
    await run(
      {
        command: [
          'node',
          '-e',
          PROBE,
          ...connections.map((one) => strings(...one).toString('hex')),
        ],
        isolation: 'container',
        sandbox: { ssh: [`git@${HOST}`] },
        sshHome: home,
        env: { ...env, SSH_AUTH_SOCK: agent, AGENT_VAULT_DIR: project.vault },
        cwd: project.cwd,
        stdio: { stdin, stdout: output, stderr: output },
      },
      { config: await loadConfig('agent-vault'), control: new Control() },
    );

    const arrived = (request: Buffer) => reached.some((one) => one.equals(request));
    return Object.entries(attempts).map(([name, tried]) =>
      verdict(
        name,
        tried.flat().some(arrived) && 'it reached the ssh-agent',
        control.every(arrived) ? 'refused, though a login to the named host was signed' : undefined,
      ),
    );
  });
}

/** Gives the requests that reach it. */
async function startAgent(path: string, key: Buffer, defer: Defer): Promise<Buffer[]> {
  const reached: Buffer[] = [];
  const serve = async (socket: Socket) => {
    for await (const request of messagesOf(socket)) {
      reached.push(request);
      const isList = request[0] === MESSAGE.list;
      const listed = message(MESSAGE.listed, uint32(1), strings(key, ''));
      socket.write(strings(isList ? listed : message(MESSAGE.signed, strings(''))));
    }
  };
  const server = createServer((socket) => void serve(socket).catch(() => socket.destroy()));
  await once(server.listen(path), 'listening');
  defer(() => server.close());
  return reached;
}
