// The catalog against the providers' own SDKs and CLIs. Each runs twice: with the real key and no
// service, and with the service's placeholder. The provider must get the same credentials both times.
// PROVIDER_CLIENTS names the folder that clients/install filled. A client that it lacks is skipped.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { checked, readCatalog, servicesOf } from '../../src/services/catalog.ts';
import { keysOf } from '../../src/services/credentials.ts';
import { addServices } from '../../src/services/services.ts';
import { variableForKey } from '../../src/vault/keys.ts';
import { updateVault } from '../../src/vault/store.ts';
import { inTestBed } from '../agents/support.js';
import { through } from '../start/support.js';
import { makeCertificates } from '../support/certificates.js';
import { listen } from '../support/listen.js';
import { newSandboxUser } from '../support/sandbox.js';
import { answer, ISSUED } from './clients/providers.js';

const CLIENTS = process.env.PROVIDER_CLIENTS;
const isInstalled = (name) =>
  CLIENTS && ['node_modules', 'bin'].some((folder) => existsSync(join(CLIENTS, folder, name)));

/** Each service's name, with its SDK and, where the steps matter, what they end in. */
const SDKS = [
  ['anthropic', '@anthropic-ai/sdk'],
  ['cerebras', '@cerebras/cerebras_cloud_sdk'],
  ['cohere', 'cohere-ai'],
  ['cohere-ai', 'openai'],
  ['datadog', '@datadog/datadog-api-client'],
  ['deepseek', 'openai'],
  ['discord', '@discordjs/rest'],
  ['elevenlabs', '@elevenlabs/elevenlabs-js'],
  ['fireworks', 'openai'],
  ['gemini', '@google/genai'],
  ['github', '@octokit/rest', 'the file'],
  ['gitlab', '@gitbeaker/rest'],
  ['groq', 'groq-sdk'],
  ['huggingface', '@huggingface/hub'],
  ['jira', 'jira.js'],
  ['linear', '@linear/sdk'],
  ['mistral', '@mistralai/mistralai'],
  ['notion', '@notionhq/client'],
  ['openai', 'openai'],
  ['openrouter', '@openrouter/sdk'],
  ['pagerduty', '@pagerduty/pdjs'],
  ['perplexity', '@perplexity-ai/perplexity_ai'],
  ['postmark', 'postmark'],
  ['replicate', 'replicate', 'the file'],
  ['resend', 'resend'],
  ['sendgrid', '@sendgrid/client'],
  ['shopify', '@shopify/admin-api-client'],
  ['slack', '@slack/bolt', 'sent'],
  ['stripe', 'stripe'],
  ['supabase', '@supabase/supabase-js'],
  ['telegram', 'grammy'],
  ['together', 'together-ai'],
  ['twilio', 'twilio', 'first,second'],
  ['xai', 'openai'],
].filter(([, sdk]) => isInstalled(sdk));

const npm = (host, variable) => `echo '//${host}/:_authToken=\${${variable}}' >.npmrc
  echo '{"name":"@a/b","version":"1.0.0"}' >package.json; npm publish --registry https://${host}`;
const lfs = (
  host,
  user,
  variable,
) => `git init -q; git lfs install --local; git lfs track a; echo a >a
  git add a; git -c user.name=n -c user.email=n@example.com commit -qm a
  git remote add origin https://${user}:$${variable}@${host}/a/b.git; git lfs push --all origin`;

/** Each service's name, with the package that has its CLI, and a script that must succeed. */
const CLIS = [
  [
    'cloudflare',
    'wrangler',
    `mkdir site; echo a >site/index.html; export CLOUDFLARE_ACCOUNT_ID=1 WRANGLER_SEND_METRICS=false
    echo '{"name":"a","compatibility_date":"2025-01-01","workers_dev":false,"assets":{"directory":"site"}}' >wrangler.json
    wrangler deploy; CF_PAGES_UPLOAD_JWT=${ISSUED} wrangler pages project upload site`,
  ],
  ['github', 'gh', 'gh api repos/a/b/releases/assets/1 | grep "the file"'],
  ['github-git', 'npm', lfs('github.com', 'x-access-token', 'GITHUB_TOKEN')],
  ['github-packages', 'npm', npm('npm.pkg.github.com', 'NODE_AUTH_TOKEN')],
  ['gitlab', 'glab', 'GLAB_CHECK_UPDATE=false GLAB_SEND_TELEMETRY=false glab api user'],
  ['gitlab-git', 'npm', lfs('gitlab.com', 'oauth2', 'GITLAB_TOKEN')],
  [
    'huggingface',
    'hf',
    `hf auth whoami | grep the-user
    # The mock goes no further than the first question to the store.
    timeout 20 hf download a/b file || true`,
  ],
  ['npm', 'npm', npm('npm.example.com', 'NPM_TOKEN')],
  ['sentry', '@sentry/cli', 'sentry-cli releases list --org a --project b'],
  ['stripe', '@stripe/cli', 'stripe customers list'],
  ['supabase-management', 'supabase', 'supabase orgs list'],
  [
    'vercel',
    'vercel',
    'VERCEL_TELEMETRY_DISABLED=1 NO_UPDATE_NOTIFIER=1 vercel whoami | grep the-user',
  ],
].filter(([, cli]) => cli === 'npm' || isInstalled(cli));

const SERVICES = readCatalog().flatMap((entry) => servicesOf(entry));
const MARK = '0123abcd'.repeat(4);
const STARTS = {
  'stripe-api-key': 'sk_test_',
  'supabase-access-token': 'sbp_',
  'telegram-bot-token': '7000000001:',
  'twilio-account-sid': 'AC',
  'hf-token': 'hf_',
};
const VALUES = new Map(
  [...new Set(checked(SERVICES).flatMap(keysOf))].map((key, n) => [
    key,
    `${STARTS[key] ?? ''}${MARK}${String(n).padStart(8, '0')}`,
  ]),
);
const hostOf = (name) => checked(SERVICES).find((one) => one.name === name).pattern.host;

/** Gives the script's output, and each request that had a credential, with where it stood. */
async function run(script, certificates, { real }) {
  const api = await listen(certificates, answer);
  onTestFinished(api.close);
  const user = newSandboxUser(through(api));
  user.env.NODE_EXTRA_CA_CERTS = user.write('../providers-ca.pem', certificates.ca);
  user.write('sdks.mjs', readFileSync(new URL('clients/sdks.mjs', import.meta.url)));
  user.own();
  const flags = ['--mount', `${CLIENTS}:/clients:ro`, '--mount', `${CLIENTS}:${CLIENTS}:ro`];
  if (real) {
    flags.push('--egress=open');
    for (const service of checked(SERVICES))
      for (const [n, key] of keysOf(service).entries())
        for (const name of (n === 0 && service.env) || [variableForKey(key)])
          script = `export ${name}=${VALUES.get(key)}\n${script}`;
  } else {
    await updateVault(user.vaultDir, (vault) =>
      VALUES.forEach((value, key) => vault.set(key, value)),
    );
    await addServices(user.vaultDir, SERVICES);
  }
  const path = 'export PATH=$PATH:/clients/node_modules/.bin:/clients/bin';
  const { stdout, stderr } = await user.sh(`${path}\n${script}`, flags);
  return { stdout, stderr, seen: api.seen };
}

function credentialsIn(seen, host) {
  const lines = seen.flatMap(({ method, url, headers, body = '' }) => {
    const places = [
      ...Object.entries(headers),
      ['url', url],
      ['form', /\btoken=[^&]*/.exec(body)?.[0] ?? ''],
    ]
      .map(([name, value]) => `${name}: ${value}`.replace(/Basic (\S+)/, (_, code) => atob(code)))
      // GitHub and Anthropic take both.
      .map((line) => line.replace(/: (token|bearer) (?=\w+$)/i, ': Bearer '))
      .map((line) => line.replace(/^x-api-key:/, 'authorization: Bearer'))
      .filter((line) => [MARK, ISSUED].some((token) => line.includes(token)));
    const isIt = host === undefined || headers.host === host;
    return isIt && places.length > 0 ? `${method} ${headers.host}${url} ${places.sort()}` : [];
  });
  return [...new Set(lines)].sort();
}

async function runBothWays(script) {
  const certificates = makeCertificates(checked(SERVICES).map(({ pattern }) => pattern.host));
  const [real, ours] = await Promise.all(
    [true, false].map((real) => run(script, certificates, { real })),
  );
  expect.soft(JSON.stringify(ours.seen)).not.toMatch(/agent.vault.[a-z]|sbp_0{40}/);
  return { real, ours };
}

function expectSame({ real, ours }, name) {
  const expected = credentialsIn(real.seen, hostOf(name));
  expect.soft(expected, `${name} sends a key: ${real.stdout.slice(-3000)}`).not.toEqual([]);
  // A service also gives its key to a request that the client sent with none.
  expect
    .soft(credentialsIn(ours.seen, hostOf(name)), name)
    .toEqual(expect.arrayContaining(expected));
}

inTestBed("a provider's own", () => {
  test.skipIf(!CLIENTS)(
    'SDK gets through, with the credentials that it would send itself',
    { timeout: 400_000 },
    async () => {
      const runs = await runBothWays(`node sdks.mjs ${SDKS.map(([name]) => name).join(' ')}`);
      const results = JSON.parse(runs.ours.stdout.trim().split('\n').at(-1));
      expect.soft(runs.ours.stderr).not.toContain('agent-vault: refused');
      for (const [name, , result] of SDKS) {
        expectSame(runs, name);
        if (result) expect.soft(results[name], name).toBe(result);
      }
    },
  );

  test.skipIf(!CLIENTS)(
    'CLI takes the placeholder, and keeps a token that it was issued',
    { timeout: 400_000 },
    async () => {
      const steps = CLIS.map(
        ([name, , script]) => `(set -e; cd $(mktemp -d); ${script}\n) >&2; echo "${name} $?"`,
      );
      const runs = await runBothWays(steps.join('\n'));
      expect
        .soft(runs.ours.stdout, runs.ours.stderr)
        .toBe(CLIS.map(([name]) => `${name} 0\n`).join(''));
      for (const [name] of CLIS) expectSame(runs, name);
      const issued = ({ seen }) =>
        credentialsIn(seen).filter((line) => line.includes(ISSUED) && !line.includes('telemetry'));
      expect(issued(runs.ours)).toEqual(issued(runs.real));
      expect(issued(runs.ours).join()).toMatch(/lfs\.github\.com.*gitlab-lfs/);
    },
  );
});
