import { statSync } from 'node:fs';
import { join } from 'node:path';
import { formatPattern } from '../../proxy/hosts.js';
import type { HostPattern, Policy } from '../../proxy/types.js';
import { reasonOf } from '../errors.js';
import { ALLOWED_FILE, readAllowed } from '../services/allowed.js';
import { variablesOf, withCredentials } from '../services/credentials.js';
import { describeService } from '../services/describe.js';
import { named, readServices, SERVICES_FILE } from '../services/services.js';
import { envPlaceholder } from '../vault/placeholders.js';
import { readValues, STORE_FILE } from '../vault/store.js';
import type { RunSecrets } from './plan/secrets.js';

export interface PolicyPlan extends RunSecrets {
  /** The names of `--service`, if any. */
  only: string[] | undefined;
  allowed: HostPattern[];
  egress: Policy['egress'];
}

interface Settings extends PolicyPlan {
  runId: string;
  vaultDir: string;
  notify: (line: string) => void;
}

export interface RunPolicy extends Policy {
  /** Every value that the run knows, by key. */
  values: ReadonlyMap<string, string>;
  /** Each value that the agent must not see, with its key: a vaulted one that is overruled too. */
  hidden: [key: string, value: string][];
  /** The variables that the command gets, with their placeholders. */
  variables: Record<string, string>;
}

/** A run's rules as the vault folder has them now. */
export class LivePolicy {
  readonly #files: string[];
  #version: string;
  #checked = false;
  #failure: Error | undefined;
  /** The newest that could be read. */
  latest: RunPolicy;

  constructor(private readonly settings: Settings) {
    const { vaultDir, only, notify } = settings;
    this.#files = [STORE_FILE, SERVICES_FILE, ALLOWED_FILE].map((name) => join(vaultDir, name));
    this.#version = this.#versionNow();
    this.latest = this.#read();
    for (const name of only ?? []) {
      if (named(readServices(vaultDir), name).every(({ enabled }) => !enabled)) {
        notify(
          `the service "${name}" is disabled. Enable it with: agent-vault service enable ${name}`,
        );
      }
    }
    const needing = new Map<string, string[]>();
    for (const { name, missing } of this.latest.services) {
      for (const key of missing) needing.set(key, [...(needing.get(key) ?? []), name]);
    }
    for (const [key, names] of needing) {
      notify(
        `the secret "${key}" is not in the vault, so requests to ${names.join(', ')} will fail. Add it with: agent-vault set ${key}`,
      );
    }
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

  /** A `stat` costs microseconds, and unlike a watcher it cannot be late. */
  #versionNow(): string {
    let version = '';
    for (const path of this.#files) {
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
    const { runId, vaultDir, only, bound, held, egress } = this.settings;
    const hidden = [...readValues(vaultDir), ...held];
    const values = new Map(hidden);
    const services = readServices(vaultDir).filter(
      ({ enabled, name, group }) =>
        enabled && (only?.some((n) => n === name || n === group) ?? true),
    );
    const allowed = [...this.settings.allowed, ...readAllowed(vaultDir)];
    const secrets = bound.map(({ variable, key, hosts }) => ({
      variable,
      placeholder: envPlaceholder(key),
      hosts: hosts.map(formatPattern),
    }));
    const resolved = services.map((service) => withCredentials(service, values));
    return {
      services: resolved,
      bindings: bound.flatMap(({ key, hosts }) => {
        const value = values.get(key);
        return value === undefined
          ? []
          : hosts.map((pattern) => ({ pattern, key, value, placeholder: envPlaceholder(key) }));
      }),
      allowed,
      egress,
      summary: {
        run: runId,
        egress,
        services: services.map((service, index) => ({
          ...describeService(service, (key) => values.has(key)),
          substitutions: resolved[index]?.substitutions.map(({ placeholder, in: places }) => ({
            placeholder,
            in: places,
          })),
        })),
        secrets,
        allowed: allowed.map(formatPattern),
      },
      values,
      hidden,
      variables: Object.fromEntries([
        ...services.flatMap((service) => Object.entries(variablesOf(service))),
        ...secrets.map(({ variable, placeholder }) => [variable, placeholder] as const),
      ]),
    };
  }
}

/** Every host that the policy names. */
export function patternsOf({ services, bindings, allowed }: Policy): HostPattern[] {
  return [...[...services, ...bindings].map(({ pattern }) => pattern), ...allowed];
}

/** A vaulted value that this run overrules is still a secret, and is masked under another key. */
export function everyValue({ values, hidden }: RunPolicy): Map<string, string> {
  return new Map(
    hidden.map(([key, value]) => [values.get(key) === value ? key : `${key}-overruled`, value]),
  );
}
