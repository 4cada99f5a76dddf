import { PROXY_PORT, RELAY_ADDRESS } from '../../../firewall/protocol.js';
import { gatewayIn } from '../../agents/gateway.js';
import { BUNDLE_FILE, HOME } from '../../sandbox/layout.js';
import { terminalVariables } from '../../sandbox/streams/terminal.js';
import type { Running } from '../context.js';
import { commandEnvironment } from '../environment.js';
import type { Plan } from '../plan/plan.js';
import type { SandboxPlan } from '../plan/sandbox.js';

const SECRET_SOUNDING = /(KEY|TOKEN|SECRET|PASSWORD)$/i;

export function sandboxEnvironment(
  plan: Plan,
  { preset, passed, keyEnv, registries }: SandboxPlan,
  running: Running,
): Record<string, string> {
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
      ...terminalVariables(plan.env),
      ...passed,
      ...gateways,
    },
    plan,
    running,
    { proxyUrl: `http://${RELAY_ADDRESS}:${PROXY_PORT}`, bundle: BUNDLE_FILE },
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
  return env;
}
