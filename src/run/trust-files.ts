// The files that make a host run's clients trust its CA. They are in the temporary folder, which macOS
// and systemd sweep of what has lain there for some days.
import { randomBytes } from 'node:crypto';
import { existsSync, lstatSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Failure, reasonOf } from '../errors.js';
import { toTrust } from '../sandbox/trust/certificates.js';
import { javaStore } from '../sandbox/trust/java.js';
import type { Plan } from './plan/plan.js';

const CHECK_MS = 1000;
/** Debian's and Fedora's, then Homebrew's two. */
const SYSTEM_WGETRC = ['/etc/wgetrc', '/opt/homebrew/etc/wgetrc', '/usr/local/etc/wgetrc'];

export class TrustFiles {
  readonly #folder = join(tmpdir(), `agent-vault-${randomBytes(6).toString('hex')}`);
  readonly bundle = join(this.#folder, 'bundle.pem');
  readonly wgetrc = join(this.#folder, 'wgetrc');
  readonly #files: [path: string, content: string | Buffer][];
  readonly #timer: NodeJS.Timeout;
  #failed = false;

  constructor(
    { trust, env }: Plan,
    ca: string,
    proxy: URL,
    private readonly notify: (line: string) => void,
    beside: (folder: string) => { path: string; content: string }[] = () => [],
  ) {
    const roots = trust.system.join('');
    const store = join(this.#folder, 'cacerts');
    this.#files = [
      [this.bundle, [roots, ...trust.own, ca].join('')],
      [this.wgetrc, wgetSettings(env, this.bundle)],
      [store, javaStore(toTrust(roots + ca, trust.own))],
      [join(this.#folder, 'java.options'), javaOptions(proxy, store)],
      [join(this.#folder, 'maven.xml'), mavenSettings(proxy)],
      ...beside(this.#folder).map(({ path, content }): [string, string] => [path, content]),
    ];
    try {
      this.#write();
    } catch (error) {
      this.#remove();
      throw new Failure(
        'WRITE_FAILED',
        `Cannot write the run's CA file in ${tmpdir()}: ${reasonOf(error)}`,
        'Set TMPDIR to a folder that you may write in.',
      );
    }
    this.#timer = setInterval(() => this.restore(), CHECK_MS).unref();
  }

  /** Puts back what has been swept away. */
  restore(): void {
    try {
      this.#write();
      this.#failed = false;
    } catch (error) {
      if (!this.#failed)
        this.notify(
          `WARNING: cannot put back the run's CA file, ${this.bundle}: ${reasonOf(error)}. Start the run again`,
        );
      this.#failed = true;
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.#remove();
  }

  #write(): void {
    if (!existsSync(this.#folder)) mkdirSync(this.#folder, { mode: 0o700 });
    // Once it is gone, anyone can take its name.
    if (!this.#isOurs()) throw new Error("its folder is now someone else's");
    for (const [path, content] of this.#files)
      if (!existsSync(path)) writeFileSync(path, content, { flag: 'wx' });
  }

  #isOurs(): boolean {
    const stats = existsSync(this.#folder) && lstatSync(this.#folder);
    return stats && stats.isDirectory() && stats.uid === process.geteuid?.();
  }

  #remove(): void {
    if (this.#isOurs()) rmSync(this.#folder, { recursive: true, force: true });
  }
}

/** wget reads no CA variable. This replaces the system's settings, so it has them, less their proxy. */
function wgetSettings(env: NodeJS.ProcessEnv, bundle: string): string {
  let lines: string[] = [];
  try {
    const path = env.SYSTEM_WGETRC || SYSTEM_WGETRC.find((one) => existsSync(one));
    if (path) lines = readFileSync(path, 'utf8').split('\n');
  } catch {
    // wget could not read them either.
  }
  const kept = lines.filter((line) => /^\s*\w/.test(line) && !/^[^=]*proxy/i.test(line));
  return [...kept, `ca_certificate = ${bundle}`, ''].join('\n');
}

/** For `-XX:VMOptionsFile`, so that Java prints the file's name at each start, and not the password. */
function javaOptions({ hostname, port, username, password }: URL, store: string): string {
  const proxy = { Host: hostname, Port: port, User: username, Password: password };
  return [
    ...['http', 'https'].flatMap((scheme) =>
      Object.entries(proxy).map(([name, value]) => `-D${scheme}.proxy${name}=${value}`),
    ),
    // Java otherwise sends no Basic password with a CONNECT.
    '-Djdk.http.auth.tunneling.disabledSchemes=',
    `"-Djavax.net.ssl.trustStore=${store}"`,
    '',
  ].join('\n');
}

/** Maven takes a proxy's password only from its settings. */
function mavenSettings({ hostname, port, username, password }: URL): string {
  const proxies = ['http', 'https'].map(
    (scheme) => `<proxy><id>agent-vault-${scheme}</id><protocol>${scheme}</protocol>
<host>${hostname}</host><port>${port}</port><username>${username}</username><password>${password}</password>
<nonProxyHosts>localhost|127.0.0.1</nonProxyHosts></proxy>`,
  );
  return `<settings><proxies>${proxies.join('')}</proxies></settings>\n`;
}
