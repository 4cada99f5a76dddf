// Which key or login the agent will use. With neither, a person is asked.
import type { Preset } from '../../agents/schema.js';
import { askHidden } from '../../cli/prompt.js';
import { terminalOf } from '../../sandbox/streams/terminal.js';
import { keyForVariable } from '../../vault/keys.js';
import { updateVault } from '../../vault/store.js';
import type { Running } from '../context.js';
import type { Plan } from '../plan/plan.js';
import type { SandboxPlan } from '../plan/sandbox.js';
import { bindModelKey, valueIn } from '../plan/secrets.js';
import type { Home } from './home.js';

const NO_KEY = 'the command gets no model key';

/** Gives the overview's line about it. */
export async function settleKey(
  plan: Plan,
  sandbox: SandboxPlan,
  running: Running,
  home: Home,
): Promise<string> {
  const { preset } = plan;
  const [first] = preset?.keys ?? [];
  if (!preset || !first) return NO_KEY;
  const held = describeKey(preset, plan, sandbox, running);
  const cure = `agent-vault set ${keyForVariable(first.variable)}`;
  if (held) return held;
  if (!sandbox.overview) {
    if (!home.lasts)
      running.notify(
        `${preset.name} has no key. Add one with \`${cure}\`, or keep a login with --home-volume-shared`,
      );
    return '';
  }
  if (await home.hasLogin())
    return plan.isAgent
      ? `${preset.name} uses the login that it keeps in the sandbox, where it can read it`
      : `the command can read the login that ${preset.name} keeps in the sandbox`;
  if (!plan.isAgent) return NO_KEY;
  if (terminalOf(plan.stdio ?? process)) await askForKey(preset, plan, sandbox, running);
  return (
    describeKey(preset, plan, sandbox, running) ??
    `${preset.name} has no key or login. Sign in inside, or add a key with: ${cure}`
  );
}

function describeKey(
  { name, keys }: Preset,
  plan: Plan,
  { keyEnv }: SandboxPlan,
  { policy }: Running,
): string | undefined {
  const { variables, bound } = policy.latest;
  const sourceOf = (variable: string) => {
    const file = bound.find((one) => one.variable === variable && one.exported)?.file;
    if (file) return file;
    if (valueIn(keyEnv, variable))
      return keyEnv[variable] === plan.env[variable] ? 'your environment' : 'your settings';
    return plan.policy.held.has(keyForVariable(variable)) ? '--secrets-from' : 'the vault';
  };
  const used = keys
    .filter(({ variable }) => variable in variables)
    .map(({ variable }) => `${variable} from ${sourceOf(variable)}`);
  return used.length > 0
    ? `${plan.isAgent ? `${name} uses` : 'the command may use'} ${used.join(' and ')}, and sees only a placeholder`
    : undefined;
}

async function askForKey(
  { name, keys }: Preset,
  { vaultDir }: Plan,
  { keyEnv }: SandboxPlan,
  { policy, herald }: Running,
): Promise<void> {
  const question = `${name} has no key or login yet. Paste a key for the vault, or press Enter to sign in inside:`;
  const value = (await askHidden(question, { mask: '•', multiline: true })).trim();
  const chosen =
    keys
      .filter(({ prefix }) => prefix && value.startsWith(prefix))
      .sort((a, b) => (b.prefix?.length ?? 0) - (a.prefix?.length ?? 0))[0] ??
    keys.find(({ prefix }) => !prefix) ??
    (keys.length === 1 ? keys[0] : undefined);
  if (!value) return;
  // A guess could send one provider's key to another.
  if (!chosen || /\s/.test(value)) {
    const names = keys.map(({ variable }) => keyForVariable(variable));
    return herald.tell(
      `that is no key that ${name} knows, so it was not saved. Add one with \`agent-vault set\`, as one of: ${names.join(', ')}`,
    );
  }
  const secret = bindModelKey(chosen, keyEnv, true);
  await updateVault(vaultDir, (vault) => vault.set(secret.key, value));
  policy.grant({ bound: [secret] });
}
