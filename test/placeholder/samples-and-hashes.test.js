// What is left alone only because of what stands around it, each with a twin that stays hidden.
import { expect, test } from 'vitest';
import { secretFinder } from '../../src/plugins/placeholder/find.ts';
import { generator } from './samples.js';

const random = generator('samples and hashes');
const find = secretFinder(new Map());
const hiddenIn = (place, value) => {
  const text = place.replace('¤', () => value);
  return find(text).map(({ start, end }) => text.slice(start, end));
};
const base64 = (text) => Buffer.from(text).toString('base64');
const [hash, salt] = [random.hex(40), random.hex(32)];
const inTest = (line) => `def test_connects(self):\n    ${line}\n`;
const inSpec = (line) => `describe 'shop::db' do\n  let :params do\n    ${line}\n  end\nend\n`;

test.each([
  `{ name: 'a', salt: '¤', password_sha: '${hash}' }`,
  `{"hash":"${hash}","salt":"¤"}`,
  `user:\n  password_hash: ${hash}\n  salt: ¤\n`,
  `{"password_scheme": "pbkdf2", "derived_key": "${hash}", "salt": "¤"}`,
])("a stored password's hash and salt are left alone: %j", (place) => {
  expect(hiddenIn(place, salt)).toEqual([]);
});

test.each([
  'salt: ¤',
  'hash: sha256\nsalt: ¤',
  `commit_hash: ${hash}\nsalt: ¤`,
  `hash = '${hash}'\ndefine('AUTH_SALT', '¤');`,
  `password_hash = '${hash}'\nSECRET_KEY = '¤'`,
  `password_hash: ${hash}\npassword_salt: ¤`,
  '{"iterations": 10, "derived_key": "¤"}',
])("an application's own salt or key is hidden: %j", (place) => {
  expect(hiddenIn(place, salt)).toEqual([salt]);
});

test.each([
  [inTest("url = 'amqp://shop:¤@127.0.0.1/a'"), 'shop'],
  [inTest("url = 'amqp://shop:¤@127.0.0.1/a'"), 'testpass'],
  ["import queue\nqueue.open('amqp://shop:¤@127.0.0.1/a')", 'shop'],
  [inSpec("{ :password => '¤' }"), 'shoppass'],
  [inSpec("{ :password => '¤' }"), 'shop_password2'],
])('a sample password is left alone, and a chosen one in its place is not: %j', (place, sample) => {
  expect(hiddenIn(place, sample)).toEqual([]);
  for (const chosen of ['walnut', 'walnutpass', 'shoppass2031', 'Shoppass1'])
    expect(hiddenIn(place, chosen)).toEqual([chosen]);
});

test.each([
  'DATABASE_URL=postgres://shop:¤@db/shop',
  '# DATABASE_URL=postgres://shop:¤@db/shop',
  '[database]\nconnection = mysql://shop:¤@db/shop',
  '{"db": {"url": "postgres://shop:¤@db/shop"}}',
  "import os\nDATABASE_URL = 'postgres://shop:¤@db/shop'",
  "import os\nDATABASE = parse('postgres://shop:¤@db/shop')",
  "import os\nurl = os.getenv('URL', 'postgres://shop:¤@db/shop')",
  "const a = require('a');\nmodule.exports = { url: 'postgres://shop:¤@db/shop' };",
  inTest("DATABASE_URL = 'postgres://shop:¤@db/shop'"),
])('in a setting, a password made from the user is hidden: %j', (place) => {
  for (const kept of ['shop', 'shoppass', 'monkey']) expect(hiddenIn(place, kept)).toEqual([kept]);
});

test('a random password is hidden in a test though it repeats the user', () => {
  const secret = random.alnum(14);
  expect(hiddenIn(inTest(`open('amqp://${secret}:¤@db')`), secret)).toEqual([secret]);
});

test.each([
  ['if (keys ¤) {', '%ChkuserOverquotaTo'],
  ['for (sort keys ¤) {', '%$RejectedSendersTo'],
  ['#map passwd userPassword ¤\n', 'msSFU30Password'],
  ['# NONE:+VERS-TLS1.2:+ECDHE-PSK:¤\n', '+PSK:+AES-128-GCM:+AES-128-CBC:+AEAD:+SHA256'],
  ['mysql -ushop -pSECRETPASSWORD ¤\n', 'orders'],
  ["key => '¤',\nkey_server => 'keys.example'", random.hex(16).toUpperCase()],
  ['Example: amqp://user:¤@hostN:portN]/a', 'pass@host1:port1[,user:pass'],
  ['Authorization: Basic ¤', base64('TOKEN:SECRET')],
  ['Authorization: Basic ¤', base64('myName:myPassword')],
])('code and the forms in manuals are left alone: %j', (place, value) => {
  expect(hiddenIn(place, value)).toEqual([]);
});

test.each([
  ['keys ¤', random.alnum(32)],
  ['userPassword ¤\n', 'walnut30Password'],
  ['mysql -ushop -p¤ orders\n', 'walnut417pass'],
  ["key => '¤',", random.hex(16).toUpperCase()],
  ['amqp://user:¤@db/a', 'pass@host1'],
  ['Authorization: Basic ¤', base64(`${random.alnum(20)}:password`)],
])('a secret in a place like those is hidden: %j', (place, secret) => {
  expect(hiddenIn(place, secret)).toEqual([secret]);
});

test.each([
  ['user.passwordIterations = ¤;', 'PBKDF2_ITERATIONS', 'user.password = "¤";', 'PBKDF2_x9Qz7Lk'],
  ['password_iterations: ¤', '210000', 'password: ¤', '210000'],
  ['user.password = ¤;', 'PBKDF2_DEFAULT', 'user.password = ¤;', 'PBKDF2_X9QZ7LK4'],
  ['docker run -v $(pwd):¤ image', '/e2e', 'pwd:¤', '/e2e4'],
  ['docker run -v "$PWD":¤ image', '/e2e', 'PWD=¤', '/e2e4'],
  ['docker run -v `pwd`:¤ image', '/e2e', '`pwd`: `¤`', 'walnut2031'],
])('%j holds no secret with %j, and %j does with %j', (place, value, twin, secret) => {
  expect(hiddenIn(place, value)).toEqual([]);
  expect(hiddenIn(twin, secret)).toEqual([secret]);
});

test.each(["rows = [{ password: '¤' }]", "CREATE USER shop IDENTIFIED BY PASSWORD '¤';"])(
  "MySQL's stored hash is left alone, and what only resembles it is not: %j",
  (place) => {
    expect(hiddenIn(place, `*${hash.toUpperCase()}`)).toEqual([]);
    for (const secret of [hash.toUpperCase(), `*${salt.toUpperCase()}`, `*${random.alnum(40)}`])
      expect(hiddenIn(place, secret)).toEqual([secret]);
  },
);

test("a standard's digits do not make a label a password", () => {
  const place = '{"tls.pass": "¤"}';
  for (const label of ['PKCS#12 Bestand Wachtzin', 'PKCS#12ファイルの合言葉', 'Frase do X.509'])
    expect(hiddenIn(place, label)).toEqual([]);
  for (const secret of ['PKCS#12walnut', 'PKCS#12 walnut 2031', 'PKCS#12-x9Qz7Lk'])
    expect(hiddenIn(place, secret)).toEqual([secret]);
});

test.each(['something', 'notsomething', 'blabla', 'whatever'])(
  '%j is left alone in a test or a comment, and hidden where it is in force',
  (word) => {
    for (const place of [
      inTest("check(password='¤')"),
      inSpec("{ password: '¤' }"),
      '# password: ¤',
    ])
      expect(hiddenIn(place, word)).toEqual([]);
    for (const place of [
      'DB_PASSWORD=¤',
      'password: ¤',
      '{"db": {"password": "¤"}}',
      'url = postgres://shop:¤@db/shop',
      "const a = require('a');\nmodule.exports = {\n  password: '¤',\n};",
      inTest("DB_PASSWORD = '¤'"),
    ])
      expect(hiddenIn(place, word)).toEqual([word]);
  },
);
