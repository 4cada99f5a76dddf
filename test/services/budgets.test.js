import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Budgets } from '../../proxy/http/budgets.ts';
import { withCredentials } from '../../src/services/credentials.ts';
import { parseServices } from '../../src/services/parse.ts';
import { readServices } from '../../src/services/services.ts';
import { inBothModes } from '../run/modes.js';
import { TOKEN } from '../support/api.js';
import { newUser } from '../support/cli.js';

const parsed = (line) =>
  parseServices(`services:\n  - { host: a.example, auth: { type: passthrough }, ${line} }`, 'test')
    .services[0];

function waitAfter(budgets, service) {
  try {
    budgets.spend(withCredentials(service, new Map()), { host: 'a.example', port: 443 });
    return 0;
  } catch ({ retryAfter }) {
    return retryAfter;
  }
}

test('a rate and a budget are read as people write them', () => {
  const rates = ['5/s', '60/min', '60 / Minute', '9/h', '1/day'];
  expect(rates.map((rate) => parsed(`rate: ${rate}`).rate.periodMs)).toEqual([
    1000, 60_000, 60_000, 3_600_000, 86_400_000,
  ]);
  expect(['0', '500', '"500"'].map((n) => parsed(`budget: ${n}`).budget)).toEqual([0, 500, 500]);
  for (const rate of ['60', '0/min', '1.5/s', '60/month', '1000001/s', '[]'])
    expect(() => parsed(`rate: ${rate}`)).toThrow(/rate.* must look like 60\/min/);
  for (const budget of ['-1', '1.5', '$5', '""', '5/min', 'true'])
    expect(() => parsed(`budget: ${budget}`)).toThrow(/budget.* must be a whole number/);
});

test('no period holds more than the rate, none is refused below it, and Retry-After is exact', () => {
  const gaps = fc.array(fc.nat(30_000), { size: 'medium' });
  const property = fc.property(fc.integer({ min: 1, max: 8 }), gaps, (count, steps) => {
    let now = 0;
    const budgets = new Budgets(
      () => {},
      () => now,
    );
    const [service, passed] = [parsed(`rate: ${count}/min`), []];
    for (const step of steps) {
      now += step;
      const recent = passed.filter((time) => time > now - 60_000);
      const wait = recent.length < count ? 0 : Math.ceil((recent[0] + 60_000 - now) / 1000);
      expect(waitAfter(budgets, service)).toBe(wait);
      if (wait === 0) passed.push(now);
    }
  });
  fc.assert(property, { seed: 1 });
});

test('an edit keeps the count, and a refused request costs nothing', () => {
  const budgets = new Budgets(() => {});
  const lines = [
    'enabled: true',
    'budget: 1',
    'rate: 1/day',
    'rate: 1/day',
    'budget: 3',
    'budget: 3',
  ];
  const passes = lines.map((line) => waitAfter(budgets, parsed(line)) === 0);
  expect(passes).toEqual([true, false, true, false, true, false]);
});

test('service add sets both, on each service of a catalog entry too', async () => {
  const user = newUser();
  await user.cli(['service', 'add', 'github', '--rate', '60/min', '--budget', '500']);
  const own = ['service', 'add', 'own', '--host', 'a.example', '--auth-type', 'passthrough'];
  await user.cli([...own, '--rate', '60/min', '--budget', '500']);
  const services = readServices(user.vaultDir);
  expect(services.length).toBeGreaterThan(2);
  for (const one of services) expect(one).toMatchObject({ rate: { count: 60 }, budget: 500 });
  const { stderr } = await user.cli(['service', 'add', 'github', '--rate', 'fast']);
  expect(stderr).toMatch(/^✗ --rate must look like 60\/min/);
});

inBothModes(({ setUp }) => {
  test('past a rate or a budget the agent gets a 429, the user is told, and the log adds it up', async () => {
    const { api, user } = await setUp();
    await user.set('api-key', TOKEN);
    const auth = 'auth: { type: bearer, token: api-key }';
    user.write(
      '../.agent-vault/services.yaml',
      `services:
        - { name: slow, host: slow.example.com, ${auth}, rate: 2/hour }
        - { name: dear, host: dear.example.com, ${auth}, budget: 3, deny: [/denied] }
        - { name: free, host: free.example.com, ${auth} }`,
    );
    user.own();
    const { stdout, stderr } = await user.sh(`
      ask() { curl -s -o /dev/null -d 12345 -w '%{http_code} %header{retry-after}\n' "$@"; }
      ask https://dear.example.com/denied
      for host in slow dear free; do
        for n in 1 2 3 4 5; do ask https://$host.example.com/bytes/100 | sed "s/^/$host /" & done; wait
      done
      curl -s https://dear.example.com/`);
    const count = (pattern) => stdout.match(new RegExp(pattern, 'gm'))?.length;
    const patterns = ['slow 200', 'slow 429 3[56]\\d\\d$', 'dear 200', 'dear 429 60$', 'free 200'];
    expect(patterns.map(count)).toEqual([2, 3, 3, 2, 5]);
    expect(await api.seen()).toHaveLength(10);
    expect(stdout).toMatch(/"error":"budget_spent".*only the user can raise it/);
    expect(stderr.match(/the service "\w+" has [^,]*/g)).toEqual([
      'the service "slow" has reached its rate of 2/hour',
      'the service "dear" has used its budget of 3 requests in this run',
    ]);
    expect(stderr).toContain('refused 1 request to dear.example.com.');
    const refused = (await user.cli(['log', '--denied', '--json'])).stdout.trim().split('\n');
    expect(refused.flatMap((line) => JSON.parse(line).keys)).toEqual([]);

    const { hosts, total } = JSON.parse((await user.cli(['log', '--summary', '--json'])).stdout);
    expect(hosts[0]).toMatchObject({ host: 'dear.example.com', requests: 7, refused: 4 });
    expect(total).toEqual({
      requests: 17,
      refused: 7,
      failed: 0,
      bytesSent: 50,
      bytesReceived: 1000,
    });
  });
});
