import { existsSync, readFileSync } from 'node:fs';

const LISTEN = '0A';
/** The relay's address and that of Docker's resolver, as the kernel's table writes them. */
const NOT_THE_AGENTS = ['0200007F', '0B00007F'];
const MOST = 100;

/** The TCP ports on which the agent listens. The gate shares its network. */
export function listeningPorts(): number[] {
  const ports = ['/proc/net/tcp', '/proc/net/tcp6']
    .flatMap((table) => (existsSync(table) ? readFileSync(table, 'latin1').split('\n') : []))
    .flatMap((row) => {
      const [, local = '', , state] = row.trim().split(/\s+/);
      const [address = '', port = ''] = local.split(':');
      return state === LISTEN && !NOT_THE_AGENTS.includes(address) ? parseInt(port, 16) : [];
    });
  return [...new Set(ports)].sort((a, b) => a - b).slice(0, MOST);
}
