// What one user has granted to the runs of one project. It is in the vault folder, so it needs no approval.
import { formatPattern } from '../../proxy/hosts.js';
import type { HostPattern } from '../../proxy/types.js';
import { Failure } from '../errors.js';
import { parseAllowed } from '../services/allowed.js';
import { ProjectRecord } from '../vault/projects.js';
import { type BoundSecret, parseSecret, destinationsOf } from './bindings.js';

export interface Grant extends BoundSecret {
  /** The project's files that have its value. With none, it is the variable's or the vault's. */
  files: string[];
}

interface Stored {
  allow: string[];
  /** Each has one host. */
  secrets: { secret: string; files: string[] }[];
}

export class Grants {
  readonly #record: ProjectRecord<Stored>;

  constructor(vaultDir: string, project: string) {
    this.#record = new ProjectRecord(vaultDir, project, 'grants');
  }

  get path(): string {
    return this.#record.path;
  }

  read(): { allowed: HostPattern[]; secrets: Grant[] } {
    const { allow = [], secrets = [] } = this.#record.read() ?? {};
    return {
      allowed: allow.map((host) => parseAllowed(host, `A host in ${this.path}`)),
      secrets: secrets.map(({ secret, files }) => ({ ...parseSecret(secret), files })),
    };
  }

  allow(hosts: HostPattern[], remove = false): Promise<void> {
    const named = hosts.map(formatPattern);
    return this.#change((old) => {
      const unknown = remove && named.find((host) => !old.allow.includes(host));
      if (unknown) throw notThere(`${unknown} is not allowed`, 'allow --project --list');
      const others = old.allow.filter((host) => !named.includes(host));
      return { ...old, allow: remove ? others : [...others, ...new Set(named)] };
    });
  }

  bind({ variable, files, ...bound }: Grant, remove = false): Promise<void> {
    const named = destinationsOf(bound).map((place) => `${variable}@${place}`);
    return this.#change((old) => {
      const unknown =
        remove && named.find((one) => !old.secrets.some(({ secret }) => secret === one));
      if (unknown) throw notThere(`${unknown} is not bound by \`bind\``, 'bind --list');
      const others = old.secrets.filter(({ secret }) => !named.includes(secret));
      const added = remove ? [] : named.map((secret) => ({ secret, files }));
      return { ...old, secrets: [...others, ...added] };
    });
  }

  async #change(change: (old: Stored) => Stored): Promise<void> {
    await this.#record.update((old) =>
      change({ allow: old?.allow ?? [], secrets: old?.secrets ?? [] }),
    );
  }
}

const notThere = (what: string, command: string) =>
  new Failure(
    'NOT_ALLOWED',
    `${what} for this project`,
    `See what is with: agent-vault ${command}`,
  );
