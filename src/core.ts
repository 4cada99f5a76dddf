// The core's entry for plugins: all that they may import of it. The package does not export it.
export * as Args from '@oclif/core/args';
export * as Flags from '@oclif/core/flags';
export { Command } from './cli/command.js';
export * from './cli/prompt.js';
export * from './cli/terminal.js';
export * from './errors.js';
export { writeAtomic } from './files/atomic.js';
export { followLinks } from './files/paths.js';
export * from './files/read.js';
export * from './files/text.js';
export type { CoreHook, Exposure, Finding, Masker, Restoration } from './hooks.js';
export { exposureOf } from './hooks.js';
export { vaultDir } from './vault/folder.js';
export * from './vault/keys.js';
export * from './vault/placeholders.js';
export {
  listsSecrets,
  LONGEST_LIST,
  LONGEST_PASSWORD,
  namesPassword,
} from './vault/telling-paths.js';
export { runCommand } from './vault/commands/run.js';
export { findTraced, type Trace, traceOf } from './vault/commands/traces.js';
export { openVault, updateVault, type Vault } from './vault/store.js';
