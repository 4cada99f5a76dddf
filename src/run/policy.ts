import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { AuthorisedService } from '../../proxy/auth/types.js';
import type { HostPattern, Policy } from '../../proxy/types.js';
import { reasonOf } from '../errors.js';
import { ALLOWED_FILE, readAllowed } from '../services/allowed.js';
import { named, readServices, SERVICES_FILE } from '../services/services.js';
import { openVault, STORE_FILE } from '../vault/store.js';
import { Grants } from '../project/grants.js';
import { Commanded } from './commanded.js';
import { type Logins, loginsOf } from './databases.js';
import { SecretResolver } from './own-secrets.js';
import type { RunSecret, RunSecrets } from './plan/secrets.js';
import { rulesOf, type RunPolicy } from './rules.js';
import { attempt } from '../files/disk.js';
import type { Registries } from '../registries/registries.js';

export interface PolicyPlan extends RunSecrets {
  /** The top of the repository, whose grants hold. */
  project: string;
  env: NodeJS.ProcessEnv;
  agentVariables: string[];
  /** On the host, a database's client does not come through the proxy. */
  sandboxed: boolean;
  /** The names of `--service`, if any. */
  only: string[] | undefined;
  allowed: HostPattern[];
  registries: Pick<Registries, 'services' | 'secrets'> | undefined;
  egress: Policy['egress'];
}

interface Settings extends PolicyPlan {
  runId: string;
  vaultDir: string;
  /** The host's folders in which the agent can write. */
  writable: string[];
  notify: (line: string) => void;
}

export type { RunPolicy };

/** A run's rules as the vault folder has them now. */
export class LivePolicy {
  #files: string[] = [];
  readonly #grants: Grants;
  readonly #resolver: SecretResolver;
  readonly #commanded: Commanded;
  /** What the user has granted to this run alone, since it started. */
  readonly #granted = { allowed: [] as HostPattern[], bound: [] as RunSecret[] };
  readonly #told = new Set<string>();
  #started = false;
  #version = '';
  #checked = false;
  #failure: Error | undefined;
  /** The newest that could be read. */
  latest: RunPolicy;

  constructor(private readonly settings: Settings) {
    const { vaultDir, only, notify } = settings;
    this.#grants = new Grants(vaultDir, settings.project);
    this.#resolver = new SecretResolver(settings);
    this.#commanded = new Commanded(settings, () => this.reread());
    this.latest = this.#read();
    for (const name of only ?? []) {
      if (named(readServices(vaultDir), name).every(({ enabled }) => !enabled)) {
        notify(
          `the service "${name}" is disabled. Enable it with: agent-vault service enable ${name}`,
        );
      }
    }
    const needing = new Map<string, string[]>();
    const services: AuthorisedService[] = this.latest.services;
    for (const { name, missing } of services) {
      for (const key of missing.filter((one) => !this.#commanded.has(one)))
        needing.set(key, [...(needing.get(key) ?? []), name]);
    }
    for (const [key, names] of needing) {
      const [cure = `agent-vault set ${key}`] = services.flatMap(
        ({ cures }) => cures?.get(key) ?? [],
      );
      notify(
        `the secret "${key}" is not in the vault, so requests to ${names.join(', ')} will fail. Add it with: ${cure}`,
      );
    }
  }

  /** Runs the user's commands for the values that the run cannot start without. */
  async start(aborted: AbortSignal): Promise<void> {
    if (await this.#commanded.start(this.settings.sandboxed, aborted)) this.latest = this.#read();
    this.#started = true;
  }

  hasCommand(key: string): boolean {
    return this.#commanded.has(key);
  }

  close(): void {
    this.#commanded.close();
  }

  /** Throws while the files cannot be read: the old rules may grant what the user meant to take away. */
  current(): RunPolicy {
    const version = this.#checked ? this.#version : this.#versionNow();
    // The requests of one turn of the event loop had all arrived before its first check.
    if (!this.#checked) setImmediate(() => (this.#checked = false));
    this.#checked = true;
    if (version !== this.#version) {
      this.#version = version;
      try {
        this.latest = this.#read();
        this.#failure = undefined;
      } catch (error) {
        this.#failure = error as Error;
        this.settings.notify(`every request is refused until this is mended: ${reasonOf(error)}`);
      }
    }
    if (this.#failure) throw this.#failure;
    return this.latest;
  }

  grant({ allowed = [], bound = [] }: { allowed?: HostPattern[]; bound?: RunSecret[] }): void {
    this.#granted.allowed.push(...allowed);
    this.#granted.bound.push(...bound);
    this.reread();
  }

  /** For a change that is known to have come since this turn's first check. */
  reread(): void {
    [this.#version, this.#checked] = ['', false];
    attempt(() => this.current());
  }

  /** A `stat` costs microseconds, and unlike a watcher it cannot be late. */
  #versionNow(files = this.#files): string {
    let version = '';
    for (const path of files) {
      try {
        const stats = statSync(path, { throwIfNoEntry: false });
        version += stats ? `${stats.ino}:${stats.size}:${stats.ctimeMs} ` : 'none ';
      } catch {
        version += 'unreadable ';
      }
    }
    return version;
  }

  #read(): RunPolicy {
    const { vaultDir, only, held, project } = this.settings;
    // Each file's version is taken before it is read, so that no change is missed.
    const stored = [STORE_FILE, SERVICES_FILE, ALLOWED_FILE].map((name) => join(vaultDir, name));
    this.#files = [...stored, this.#grants.path];
    this.#version = this.#versionNow();
    const grants = this.#grants.read();
    const wanted = [
      ...this.settings.bound,
      ...this.#granted.bound,
      ...grants.secrets.map((one): RunSecret => ({
        ...one,
        origin: 'grant',
        files: one.files.map((file) => resolve(project, file)),
      })),
    ].filter(({ database }) => !database || this.settings.sandboxed);
    const dotenv = [...new Set(wanted.flatMap(({ files }) => files))];
    if (dotenv.length > 0) dotenv.push(...this.#resolver.provenance.paths);
    this.#files.push(...dotenv);
    this.#version += this.#versionNow(dotenv);

    const commanded = this.#commanded;
    const known = [...commanded.valuesOf(openVault(vaultDir)), ...held];
    const all = this.#resolver.resolve(wanted, new Map(known), (key) => commanded.want(key));
    const bound = all.filter(({ database }) => !database);
    const hidden = [...known, ...bound.map(({ key, value }): [string, string] => [key, value])];
    const values = new Map(hidden);
    const databases = loginsOf(all, hidden, this.settings);
    this.#tellOf(databases.faults);
    const chosen = readServices(vaultDir).filter(
      ({ name, group }) => only?.some((n) => n === name || n === group) ?? true,
    );
    const allowed = [
      ...this.settings.allowed,
      ...this.#granted.allowed,
      ...grants.allowed,
      ...readAllowed(vaultDir),
      ...databases.logins.map(({ endpoint }) => endpoint),
    ];
    const fetchesAhead = only !== undefined && !this.#started;
    return rulesOf(this.settings, {
      chosen,
      allowed,
      all,
      values,
      databases,
      commanded,
      fetchesAhead,
    });
  }

  /** A flag's fault stops a run from starting. */
  #tellOf(faults: Logins['faults']): void {
    for (const { secret, failure } of faults) {
      if (secret.origin === 'flag' && !this.#started) throw failure;
      if (!this.#told.has(failure.message))
        this.settings.notify(`WARNING: ${failure.message}. ${failure.hint ?? ''}`);
      this.#told.add(failure.message);
    }
  }
}

/** Every host that the policy names. */
export function patternsOf({ services, bindings, allowed }: Policy): HostPattern[] {
  return [...[...services, ...bindings].map(({ pattern }) => pattern), ...allowed];
}

/** A vaulted value that this run overrules is still a secret, and is masked under another key. */
export function everyValue({ values, hidden }: RunPolicy): Map<string, string> {
  return new Map(
    hidden.map(([key, value]) => [
      (values.get(key) ?? value) === value ? key : `${key}-overruled`,
      value,
    ]),
  );
}
