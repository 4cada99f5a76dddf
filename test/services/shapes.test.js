// Placeholders for clients that check a key's shape.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { maskerOf } from '../../src/plugins/placeholder/masker.ts';
import { newStarter, starting, stripeKey, through } from '../start/support.js';
import { newApiUser, startApi, TOKEN } from '../support/api.js';
import { runsOf } from '../support/fuzz.js';
import { withEngine } from '../support/sandbox.js';

const SHAPED = 'sk_test___agent_vault_stripe_api_key__';

test('a placeholder starts as its key does, and the released spellings still work', async () => {
  const api = await startApi();
  const user = newApiUser({ ...through(api), SAME_TOKEN: TOKEN });
  const bot = `7000000001:${TOKEN}`;
  await Promise.all([
    user.set('stripe-api-key', stripeKey().replace('test', 'live')),
    user.set('telegram-bot-token', bot),
    user.set('vercel-token', TOKEN),
    ...['stripe', 'telegram', 'vercel'].map((name) => user.cli(['service', 'add', name])),
  ]);
  const spellings = [
    '$TELEGRAM_BOT_TOKEN',
    '7000000001%3A__agent_vault_telegram_bot_token__',
    '__agent-vault.telegram-bot-token__',
  ];
  const { stdout } = await user.sh(
    `echo $STRIPE_API_KEY $TELEGRAM_BOT_TOKEN $VERCEL_TOKEN $SAME_TOKEN
    curl -s ${spellings.map((one) => `https://api.telegram.org/bot${one}/getMe`).join(' ')} >/dev/null`,
  );
  expect(stdout).toBe(
    'sk_live___agent_vault_stripe_api_key__ 7000000001:__agent_vault_telegram_bot_token__ __agent_vault_vercel_token__ __agent_vault_vercel_token__\n',
  );
  expect(api.seen.map(({ url }) => url)).toEqual(Array(3).fill(`/bot${bot}/getMe`));
});

test("a key bound to a provider gets its shape, and all but --secret get the provider's rules", async () => {
  const api = await startApi();
  const user = starting(newApiUser({ ...through(api), STRIPE_API_KEY: stripeKey() }));
  const script = `for key in $STRIPE_API_KEY __agent-vault.stripe-api-key__; do
    curl -s -u $key: https://api.stripe.com/v1/apps/secrets/find; done
    curl -s -H "Authorization: Bearer $STRIPE_API_KEY" https://api.example.com/`;
  const flags = ['--egress=strict', '--secret', 'STRIPE_API_KEY@api.stripe.com'];
  expect((await user.sh(script, flags)).stdout).toContain('bind STRIPE_API_KEY@api.example.com');
  expect(api.seen.map(({ headers }) => atob(headers.authorization.slice(6)))).toEqual(
    Array(2).fill(`${stripeKey()}:`),
  );
  await user.set('stripe-api-key', stripeKey());
  await user.cli(['bind', 'STRIPE_API_KEY@api.stripe.com']);
  const { stdout } = await user.sh(script, ['--egress=strict']);
  expect([stdout.match(/endpoint_denied/g)?.length, api.seen.length]).toEqual([2, 2]);
});

test("keys that setup binds go where the provider's SDK puts them, and an account's name is not starred", async () => {
  const api = await startApi();
  const [sid, slack] = [`AC${'0a1b'.repeat(8)}`, `xoxb-${TOKEN}`];
  const user = starting(newApiUser(through(api)), {
    '.env': `TWILIO_ACCOUNT_SID=${sid}\nTWILIO_AUTH_TOKEN=${TOKEN}\nSLACK_BOT_TOKEN=${slack}\n`,
  });
  await user.cli(['setup', '--yes']);
  const { stdout } = await user.sh(
    `echo $TWILIO_ACCOUNT_SID
    curl -s -u $TWILIO_ACCOUNT_SID:$TWILIO_AUTH_TOKEN https://api.twilio.com/v/Accounts/$TWILIO_ACCOUNT_SID/Calls/$TWILIO_AUTH_TOKEN
    curl -s -d token=$SLACK_BOT_TOKEN -d text=$SLACK_BOT_TOKEN https://slack.com/api/a`,
    ['--config', 'agent-vault.yaml', '--egress=strict'],
  );
  expect(stdout).toMatch(new RegExp(`^AC__agent_vault_twilio_account_sid__\n.*/${sid}/`));
  expect(stdout).not.toContain(TOKEN);
  expect(api.seen).toMatchObject([
    {
      url: `/v/Accounts/${sid}/Calls/__agent-vault.twilio-auth-token__`,
      headers: { authorization: `Basic ${btoa(`${sid}:${TOKEN}`)}` },
    },
    { body: `token=${slack}&text=__agent-vault.slack-bot-token__` },
  ]);
});

test('a mask gives back the text that it was made from, whatever stands beside the key', () => {
  const secrets = new Map([
    ['stripe-api-key', stripeKey()],
    ['vercel-token', TOKEN],
  ]);
  const leads = new Map([
    ['stripe-api-key', 'sk_test_'],
    ['vercel-token', ''],
  ]);
  const masker = maskerOf(secrets, [], leads);
  const pieces = [stripeKey(), TOKEN, 'sk_test_', 'ma', '_', '__agent_vault', '_a', '=', '\n'];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 6 }), (parts) => {
      const text = parts.join('');
      const findings = masker.find(text);
      const mask = masker.mask(text, findings);
      expect([mask.includes(stripeKey()), mask.includes(TOKEN)]).toEqual([false, false]);
      expect(masker.restore(mask, text, findings, Infinity).text).toBe(text);
    }),
    { seed: 1, numRuns: runsOf(2000) },
  );
});

test('write fills in a shaped placeholder, and import does not take one for a secret', async () => {
  const user = starting(newApiUser());
  await user.set('stripe-api-key', stripeKey());
  user.write('.env', `STRIPE_API_KEY=${SHAPED}\n`);
  await user.cli(['write', 'out', '--content', `a=${SHAPED} b=${SHAPED.slice(8)}`]);
  expect(user.read('out')).toBe(`a=${stripeKey()} b=${stripeKey()}`);
  expect((await user.terminal(['import', '.env']).done).screen).toContain('holds a placeholder');
});

withEngine('in a sandbox', () => {
  test.each(['mount', 'copy'])(
    "a %s's mask has the variable's shape, and an edit in any spelling is restored",
    async (mode) => {
      const user = newStarter({ '.env': `KEY=${stripeKey()}\n` });
      await user.set('stripe-api-key', stripeKey());
      await user.cli(['service', 'add', 'stripe']);
      const script = `cat .env; printf 'A=%s\\nB=__agent-vault.stripe-api-key__\\n' $STRIPE_API_KEY >>.env`;
      const { stdout, stderr } = await user.sh(script, [
        '--isolation=container',
        `--workspace=${mode}`,
      ]);
      expect(stdout, stderr).toBe(`KEY=${SHAPED}\n`);
      expect(user.read('.env')).toBe(
        ['KEY', 'A', 'B'].map((n) => `${n}=${stripeKey()}\n`).join(''),
      );
    },
  );
});
