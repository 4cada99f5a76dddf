import { existsSync, readFileSync } from 'node:fs';
import { GATE_ID } from './protocol.js';

const LISTEN = '0A';
/** 127.0.0.11, as the kernel's table writes it. */
const DOCKERS_RESOLVER = '0B00007F';
const MOST = 100;

/** The TCP ports on which the agent listens. The gate shares its network. */
export function listeningPorts(): number[] {
  const ports = ['/proc/net/tcp', '/proc/net/tcp6']
    .flatMap((table) => (existsSync(table) ? readFileSync(table, 'latin1').split('\n') : []))
    .flatMap((row) => {
      const [, local = '', , state, , , , user] = row.trim().split(/\s+/);
      const [address = '', port = ''] = local.split(':');
      const isAgents = Number(user) !== GATE_ID && address !== DOCKERS_RESOLVER;
      return state === LISTEN && isAgents ? parseInt(port, 16) : [];
    });
  return [...new Set(ports)].sort((a, b) => a - b).slice(0, MOST);
}
