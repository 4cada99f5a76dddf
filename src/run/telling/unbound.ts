// Which secret a refused request wanted, and how the user would bind it.
import {
  formatPattern,
  HOST_ALIAS,
  isLoopback,
  matchesEndpoint,
  parsePattern,
} from '../../../proxy/hosts.js';
import type { Carried, Problem } from '../../../proxy/types.js';
import { hostToAllow } from '../../log/format.js';
import type { BoundSecret } from '../../project/bindings.js';
import { type DotenvValue, projectValues } from '../../project/dotenv.js';
import { providerAt, strayHosts } from '../../services/providers.js';
import { isKey, keyForVariable, variableForKey } from '../../vault/keys.js';
import {
  envPlaceholder,
  shapedPlaceholder,
  unvaultedPlaceholder,
} from '../../vault/placeholders.js';
import type { LivePolicy } from '../policy.js';

export interface Unbound extends BoundSecret {
  /** The project's files that have its value. */
  files: string[];
  /** As `bind` takes it. */
  binding: string;
  warning: string | undefined;
}

/** An agent can send such requests without pause. */
const REREAD_MS = 1000;

export class UnboundFinder {
  #values: { at: number; all: DotenvValue[] } | undefined;

  constructor(
    private readonly project: string,
    private readonly policy: LivePolicy,
  ) {}

  find({ reason, target, command, carried = [] }: Problem): Unbound | undefined {
    // A disabled service's refusal has its own cure.
    if (reason === 'host_not_allowed' && command) return undefined;
    if (!target || !['host_not_allowed', 'placeholder_unbound'].includes(reason)) return undefined;
    const isOwn = isLoopback(target.host) || target.host === HOST_ALIAS;
    const isPlain = 'scheme' in target && target.scheme === 'http' && !isOwn;
    const pattern = parsePattern(`${isPlain ? 'http://' : ''}${hostToAllow(target)}`);
    const { services, hidden } = this.policy.latest;
    if (
      !pattern ||
      hidden.some(([, value]) => target.host.includes(value.toLowerCase()) && value.length > 7)
    )
      return undefined;
    for (const one of carried) {
      const secret =
        (one.in === 'header' || providerAt(target.host)?.inPath) && this.#identify(one);
      // A service's own limits kept its key from this request.
      const isWithheld = (key: string) =>
        services.some(
          (service) => matchesEndpoint(service.pattern, target) && service.headerKeys.includes(key),
        );
      if (!secret || isWithheld(secret.key)) continue;
      const { variable, key, files, value } = secret;
      const warning = isPlain
        ? 'it would travel unencrypted'
        : strayHosts(variable, [pattern], value);
      return {
        variable,
        key,
        files,
        hosts: [pattern],
        binding: `${variable}@${formatPattern(pattern)}`,
        warning,
      };
    }
    return undefined;
  }

  #identify({ placeholder }: Carried) {
    const { values, bound } = this.policy.latest;
    const [key, known] =
      [...values].find(([one]) =>
        [envPlaceholder(one), shapedPlaceholder(one)].includes(placeholder),
      ) ?? [];
    const own = bound.find((one) => one.key === key);
    const isIt = ({ variable, value }: DotenvValue) =>
      key === undefined
        ? unvaultedPlaceholder(value) === placeholder
        : own?.file && variable === own.variable && value === known;
    const inFiles = key === undefined || own?.file ? this.#projectValues().filter(isIt) : [];
    const variable = inFiles[0]?.variable ?? own?.variable ?? (key && variableForKey(key));
    if (!variable || !/^[A-Za-z_]\w*$/.test(variable) || !isKey(keyForVariable(variable)))
      return undefined;
    const files = inFiles.filter((one) => one.variable === variable).map(({ file }) => file);
    return { variable, key: keyForVariable(variable), files, value: known ?? inFiles[0]?.value };
  }

  #projectValues(): DotenvValue[] {
    if (!this.#values || performance.now() - this.#values.at > REREAD_MS)
      this.#values = { at: performance.now(), all: projectValues(this.project) };
    return this.#values.all;
  }
}

export const bindCommand = (unbound: Unbound | undefined): string | undefined =>
  unbound &&
  `agent-vault bind ${/[[\]]/.test(unbound.binding) ? `'${unbound.binding}'` : unbound.binding}`;
