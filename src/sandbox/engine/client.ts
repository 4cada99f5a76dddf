import { Agent, type AgentOptions } from 'node:http';
import type Docker from 'dockerode';
import { Failure } from '../../errors.js';
import type { EngineEndpoint } from './endpoint.js';
import { unreachable } from './failures.js';

/** As for Node's own agent. */
const IDLE_MS = 5000;

interface Client {
  docker: Docker;
  /** Throws the reason why its first call failed. */
  explain: (error: unknown) => Promise<never>;
}

export async function openClient({ url, options, remote }: EngineEndpoint): Promise<Client> {
  if (!remote) {
    const explain = (error: unknown) => Promise.reject(unreachable(url, error));
    // With no name given, Node compiles its large patterns for addresses, to choose one for TLS.
    const agent = new Agent({ keepAlive: true, timeout: IDLE_MS, servername: '' } as AgentOptions);
    return { docker: await newDocker({ ...options, agent }), explain };
  }
  const { address, env, patienceMs } = remote;
  const dialler =
    address.kind === 'ssh'
      ? new (await import('../remote/ssh.js')).SshDialler(address, env, patienceMs)
      : new (await import('../remote/tcp.js')).TcpDialler(address);
  const explain = async (error: unknown) => {
    if (error instanceof Failure) throw error;
    throw (await dialler.explain(url, error)) ?? unreachable(url, error);
  };
  const agent = new (await import('../remote/connections.js')).Connections(dialler, patienceMs);
  // A person may take a while over ssh's questions, so no call's time runs yet.
  await agent.opened.catch(explain);
  return { docker: await newDocker({ host: 'docker', port: 80, agent }), explain };
}

/** dockerode reads this process's DOCKER_HOST whatever it is given, and throws on some that are good. */
async function newDocker(options: object): Promise<Docker> {
  const { default: Docker } = await import('dockerode');
  const { DOCKER_HOST } = process.env;
  delete process.env.DOCKER_HOST;
  try {
    return new Docker(options);
  } finally {
    if (DOCKER_HOST !== undefined) process.env.DOCKER_HOST = DOCKER_HOST;
  }
}
