import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/cli.js';
import { runsOf } from '../support/fuzz.js';
import { applicationSet } from './application-set.js';
import { heldOutSet } from './held-out-set.js';
import { find, hiddenIn } from './hidden.js';
import { casesOf, generator, measure } from './samples.js';
import { tuningSet } from './tuning-set.js';

const random = generator('detection');

test.each(Object.entries({ formats: tuningSet, applications: applicationSet }))(
  'each known kind of secret is found whole four times in five or more, and no look-alike is touched: %s',
  (_, set) => {
    const rounds = Math.max(5, runsOf(20));
    const { missed, touched } = measure(casesOf(set, 'test', rounds), find);
    // A random value can spell a word by chance.
    const missesOf = ({ template }) => missed.filter((other) => other.template === template).length;
    expect(missed.filter((sample) => missesOf(sample) > rounds / 5)).toEqual([]);
    expect(touched).toEqual([]);
  },
);

test('of the held-out lines, 97% are found and under 4% touched', () => {
  const { foundShare, touchedShare } = measure(casesOf(heldOutSet, 'test', 20), find);
  expect(foundShare).toBeGreaterThanOrEqual(0.97);
  expect(touchedShare).toBeLessThan(0.04);
});

test.each([
  'API_KEY="¤" # note',
  '{"token":"¤","next":1}',
  'https://example.com/?token=¤&page=2',
  'postgres://app:¤@db/app',
  'Authorization: Bearer ¤\r\nHost: example.com',
  'Pwd=¤;Database=app',
  'connect(password=¤, port=1)',
])('only the secret is hidden, not what stands around it: %j', (place) => {
  const secret = random.alnum(24);
  expect(hiddenIn(place.replace('¤', secret))).toEqual([secret]);
});

test.each([
  'DATABASE_URL@postgres://localhost:5432',
  'REDIS_URL@redis://127.0.0.1:6379',
  'DB_PASSWORD@mysql://app@db:3306?sslmode=require',
  'ACME_TOKEN@localhost:3000',
  'ACME_TOKEN@10.0.0.7:8443,*.eu1.acme.example',
])('the project file is not masked for the binding %s', (binding) => {
  const secret = random.alnum(24);
  expect(hiddenIn(`secrets:\n  - ${binding}\n`)).toEqual([]);
  expect(hiddenIn(`secrets:\n  - ${secret}\n`)).toEqual([secret]);
});

test('a secret is hidden again where it stands without its name', () => {
  const secret = random.hex(32);
  expect(hiddenIn(`used ${secret}`)).toEqual([]);
  expect(hiddenIn(`used ${secret}\nTOKEN=${secret}`)).toEqual([secret, secret]);
});

test('a secret inside base64 is hidden, and other base64 is not', () => {
  const [secret, plain] = [`app:${random.alnum(16)}@`, ''].map((login) =>
    Buffer.from(`postgres://${login}db.example.com/app`).toString('base64'),
  );
  expect(hiddenIn(`a: ${secret}\nb: ${plain}`)).toEqual([secret]);
});

test('a lock file is left alone', () => {
  expect(hiddenIn(readFileSync(join(root, 'package-lock.json'), 'utf8'))).toEqual([]);
});

test.each(['TOKEN=', 'TOKEN="', 'ghp_', 'Bearer ', '-----BEGIN PRIVATE KEY-----\n'])(
  'a secret of many megabytes is hidden to its end: %j',
  (opening) => {
    const text = opening + random.alnum(1000).repeat(8000);
    expect(find(text).map(({ end }) => end)).toEqual([text.length]);
  },
);

test.each([
  'connect(\n  password=¤)\n',
  'connect(password=¤).then(run)',
  '{user: admin, password: ¤}',
  'ROWS=$(mysql -u root -p¤)',
  '[token=¤]',
  '  API_KEY: `¤`,\n',
  '&quot;X-Api-Key: ¤&quot;',
  'echo "${API_TOKEN:-¤}"',
  'echo "${API_TOKEN-¤}"',
])("a finding leaves the code's own brackets and entities: %j", (place) => {
  const secret = random.alnum(24);
  expect(hiddenIn(place.replace('¤', secret))).toEqual([secret]);
});

test.each([
  'AUTH_SALT=¤\n',
  'AUTH_SALT=¤ # from the generator',
  'AUTH_SALT=¤\r\nDEBUG=0',
  "define('AUTH_SALT', '¤');",
])('a key full of punctuation and spaces is hidden, and no more: %j', (place) => {
  const secret = `${random.salt(30)} ]${random.salt(30)})`;
  expect(hiddenIn(place.replace('¤', () => secret))).toEqual([secret]);
});

test.each(['#', '//', ';'])('an allow comment after %s lifts no mask', (mark) => {
  for (const secret of ['walnut-lantern-meadow', random.django(50), random.alnum(20)])
    for (const name of ['PASSWORD=', 'password = ', 'password: '])
      expect(hiddenIn(`${name}${secret} ${mark} agent-vault:allow`)).toEqual([secret]);
});
