// The user's mirror of Debian's packages.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Failure } from '../../errors.js';
import { type Address, parseAddress } from '../../registries/address.js';

/** The archive, and perhaps that of its security updates. */
export async function debianMirror(env: NodeJS.ProcessEnv): Promise<Address[]> {
  const named = env.AGENT_VAULT_DEBIAN_MIRROR?.trim();
  if (named === 'none') return [];
  if (!named) return hostsOwn(env);
  const addresses = named.split(/\s+/).map(parseAddress);
  if (addresses.length <= 2 && addresses.every((one) => one !== undefined)) return addresses;
  throw new Failure(
    'USAGE',
    'AGENT_VAULT_DEBIAN_MIRROR must be none, or one or two http or https URLs',
    'Give the mirror of the archive, and then perhaps that of its security updates.',
  );
}

/** On Debian, apt knows it. */
async function hostsOwn(env: NodeJS.ProcessEnv): Promise<Address[]> {
  const args = ['indextargets', '--format', '$(LABEL) $(REPO_URI)', 'Identifier: Packages'];
  const { stdout } = await promisify(execFile)('/usr/bin/apt-get', args, { cwd: '/', env }).catch(
    () => ({ stdout: '' }),
  );
  const [main, security] = ['Debian', 'Debian-Security'].map((label) =>
    parseAddress(new RegExp(`^${label} (\\S+)$`, 'm').exec(stdout)?.[1] ?? ''),
  );
  return main ? [main, ...(security ? [security] : [])] : [];
}
