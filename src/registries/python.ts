// What pip and uv share: the public index, and where an index keeps its files.
import { type Address, knownAddress } from './address.js';
import { type Findings, type Source, under } from './ecosystem.js';
import { netrcLogin } from './netrc.js';
import type { Settings } from './settings.js';

const FILES = ['.whl', '.tar.gz', '.tar.bz2', '.zip', '.metadata'];

export function pypi(): Findings {
  const hosts = ['https://pypi.org', 'https://files.pythonhosted.org'].map(knownAddress);
  // Named only so that an upload is told why it is refused.
  const uploads = { address: knownAddress('https://upload.pypi.org'), reads: [] };
  return { sources: [...hosts.map(under), uploads], env: {}, files: {} };
}

/** The files lie beside the index or anywhere on its host, and get its login there too. */
export function indexSource(settings: Settings, address: Address, given = address.login): Source {
  const { path, host } = address;
  const folders = new Set([path.replace(/[^/]+\/$/, ''), '/']);
  const files = [...folders].flatMap((folder) => FILES.map((end) => `${folder}*${end}`));
  // A page of links may be named without a slash.
  const reads = [`${path}*`, path.slice(0, -1) || '/', ...files];
  const login = given ?? (host === 'pypi.org' ? undefined : netrcLogin(settings, address));
  return { address, reads, login };
}
