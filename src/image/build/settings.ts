// What a build is given of the user's network: CAs, mirrors and a way to the proxy. None of it is secret.
import { rootCertificates } from 'node:tls';
import { HOST_ALIAS, isLoopback, parsePattern } from '../../../proxy/hosts.js';
import type { CompanyProxies, HostPattern, Service } from '../../../proxy/types.js';
import { Failure } from '../../errors.js';
import { under } from '../../registries/ecosystem.js';
import { readRegistries } from '../../registries/registries.js';
import { Keys, servicesOf } from '../../registries/services.js';
import type { Entry } from '../../sandbox/archive.js';
import { dockerConfig } from '../../sandbox/engine/endpoint.js';
import { OWN_FOLDER } from '../../sandbox/layout.js';
import { companyProxies } from '../../network/company-proxy.js';
import { CA_VARIABLES, readTrust } from '../../network/trust.js';
import { debianMirror } from './mirror.js';

const FOLDER = `${OWN_FOLDER}/build`;
const [BUNDLE, APT_CONFIG] = [`${FOLDER}/bundle.pem`, `${FOLDER}/apt.conf`];
/** A file in its tool's own place would outlast the build, so it is moved, and a variable names it. */
const MOVABLE = new Map([
  ['/etc/pip.conf', 'PIP_CONFIG_FILE'],
  ['/etc/uv/uv.toml', 'UV_CONFIG_FILE'],
]);

export interface Surroundings {
  env: NodeJS.ProcessEnv;
  vaultDir: string;
  /** Its own files choose no registry. */
  project: string;
}

export interface BuildSettings {
  /** For each step that runs a program. They are no part of the image's own environment. */
  variables: Record<string, string>;
  /** `ca` is the relay's. */
  files: (ca: string) => Entry[];
  /** For those of our own Dockerfiles that declare them. */
  args: Record<string, string>;
  /** Set if the build needs a password, or a host that only this machine can reach. */
  relayed: Relayed | undefined;
}

export interface Relayed {
  company: CompanyProxies;
  roots: string[];
  services: Service[];
  /** They may have private addresses. */
  allowed: HostPattern[];
}

export async function readSettings(
  { env, vaultDir, project }: Surroundings,
  notify: (line: string) => void,
): Promise<BuildSettings> {
  const [registries, mirror] = await Promise.all([
    readRegistries(env, project, vaultDir),
    debianMirror(env),
  ]);
  const [trust, company] = [readTrust(env, () => undefined), proxiesOf(env)];
  for (const notice of registries.notices) if (notice.includes('npm')) notify(notice);
  const known = [...registries.services, ...servicesOf(mirror.map(under), new Keys())];
  const services = known.filter(({ headers }) => headers.length > 0);
  const isRelayed =
    Boolean(company.http ?? company.https) ||
    services.length > 0 ||
    known.some(({ pattern }) => isLoopback(pattern.host));
  const kept = registries.files.flatMap(({ path, content }) => {
    const variable = MOVABLE.get(path);
    if (variable) return { path: `${FOLDER}/${variable.toLowerCase()}`, content, variable };
    return path.startsWith(OWN_FOLDER) ? { path, content, variable: undefined } : [];
  });
  const { COREPACK_NPM_REGISTRY: npm } = registries.env;
  const gh = env.AGENT_VAULT_GH_REPOSITORY?.replace(/\/+$/, '');
  if (gh && gh !== 'none' && !/^https?:\/\/[\w.:[\]-]+[\w./~-]*$/.test(gh))
    throw new Failure(
      'USAGE',
      'AGENT_VAULT_GH_REPOSITORY must be none, or an http or https URL with no login in it',
      'Mend it or unset it.',
    );
  const exempt = company.noProxy.split(/[\s,]+/).map((entry) => entry.replace(/^\*?\./, ''));
  const hosts = [...exempt, ...(gh?.includes('//') ? [new URL(gh).host] : [])];
  return {
    variables: {
      ...registries.env,
      ...(npm && { YARN_NPM_REGISTRY_SERVER: npm }),
      ...Object.fromEntries(
        kept.flatMap(({ variable, path }) => (variable ? [[variable, path]] : [])),
      ),
      ...Object.fromEntries(CA_VARIABLES.map((name) => [name, BUNDLE])),
      APT_CONFIG,
    },
    files(ca) {
      const roots = [...rootCertificates.map((pem) => `${pem}\n`), ...trust.system, ...trust.own];
      return [
        ...kept,
        { path: BUNDLE, content: [...new Set(roots), ca].join('') },
        { path: APT_CONFIG, content: `Acquire::https::CAInfo "${BUNDLE}";\n` },
      ];
    },
    args: {
      ...(mirror.length > 0 && { DEBIAN_MIRROR: mirror.map(({ inside }) => inside).join(' ') }),
      ...(gh && { GH_REPOSITORY: gh }),
    },
    relayed: isRelayed
      ? {
          company,
          roots: [...trust.upstream, ...trust.own],
          services,
          allowed: [
            ...known.map(({ pattern: { host, port } }) => ({ host, port })),
            ...hosts.flatMap((host) => parsePattern(host) ?? []).filter(isElsewhere),
          ],
        }
      : undefined,
  };
}

const isElsewhere = ({ host }: HostPattern) => !isLoopback(host) && host !== HOST_ALIAS;

/** The environment's, or else those that the docker CLI would give a build. */
function proxiesOf(env: NodeJS.ProcessEnv): CompanyProxies {
  const own = companyProxies(env);
  const usual = dockerConfig(env).proxies?.default;
  if (own.http || own.https || !usual) return own;
  const { httpProxy, httpsProxy, noProxy } = usual;
  return companyProxies({ HTTP_PROXY: httpProxy, HTTPS_PROXY: httpsProxy, NO_PROXY: noProxy });
}
