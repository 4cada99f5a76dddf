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
