import type { Config } from '@oclif/core/interfaces';
import type { Proxy } from '../../proxy/index.js';
import type { RunOptions } from './options.js';
import type { LivePolicy } from './policy.js';
import type { Preset } from './presets.js';
import type { Control } from './control.js';
import type { Trust } from './trust.js';

/** What either mode needs in order to start the command. */
export interface RunContext {
  runId: string;
  options: RunOptions;
  env: NodeJS.ProcessEnv;
  cwd: string;
  vaultDir: string;
  preset: Preset | undefined;
  /** The variables of `--secret` and of the preset. */
  bound: string[];
  policy: LivePolicy;
  proxy: Proxy;
  /** The proxy's password, on the host. */
  token: string | undefined;
  trust: Trust;
  control: Control;
  /** oclif, with the plugins whose hooks are asked. */
  config: Config;
  notify: (line: string) => void;
}
