import { PROXY_PORT, RELAY_ADDRESS } from '../../../firewall/protocol.js';
import { gatewayIn } from '../../agents/gateway.js';
import { BUNDLE_FILE, HOME } from '../../sandbox/layout.js';
import type { Sandbox } from '../../sandbox/spec.js';
import { surroundingsOf } from '../../sandbox/surroundings/surroundings.js';
import type { Running } from '../context.js';
import { commandEnvironment, isOurs } from '../environment.js';
import type { Plan } from '../plan/plan.js';
import type { SandboxPlan } from '../plan/sandbox.js';
import { revealedVariables } from './revealed.js';

const NO_PROXY = /^no_proxy$/i;
const SECRET_SOUNDING = /(KEY|TOKEN|SECRET|PASSWORD)$/i;

export function sandboxEnvironment(
  plan: Plan,
  { preset, passed, keyEnv, registries }: SandboxPlan,
  running: Running,
): Pick<Sandbox, 'env' | 'surroundings'> {
  const given = Object.entries(passed).filter(([, value]) => value !== undefined);
  const surroundings = surroundingsOf({ ...plan.env, ...Object.fromEntries(given) });
  const direct = given
    .filter(([name]) => NO_PROXY.test(name))
    .flatMap(([, value]) => value?.match(/[^\s,]+/g) ?? []);
  const gateways = Object.fromEntries(
    (plan.preset?.keys ?? []).map(({ baseUrl = '' }) => [
      baseUrl,
      gatewayIn(keyEnv, baseUrl, true)?.url,
    ]),
  );
  const env = commandEnvironment(
    {
      HOME,
      ...preset.env,
      ...registries?.env,
      ...passed,
      ...surroundings.env,
      ...gateways,
    },
    plan,
    running,
    { proxyUrl: `http://${RELAY_ADDRESS}:${PROXY_PORT}`, bundle: BUNDLE_FILE, direct },
  );
  const ignored = given
    .map(([name]) => name)
    .filter((name) => isOurs(name) && !NO_PROXY.test(name));
  if (ignored.length > 0)
    running.notify(
      `ignoring --env ${ignored.join(', ')}: the run sets the sandbox's proxy and CAs. It follows those in your own HTTPS_PROXY and NODE_EXTRA_CA_CERTS`,
    );
  for (const [name, value] of Object.entries(passed)) {
    if (
      !value ||
      env[name] !== value ||
      !SECRET_SOUNDING.test(name) ||
      value.includes('agent-vault')
    )
      continue;
    running.notify(
      `WARNING: --env gives the agent the real value of ${name}. To keep it out, use: --secret ${name}@HOST`,
    );
  }
  return { env: { ...env, ...revealedVariables(plan.revealed) }, surroundings: surroundings.files };
}
