// Kinds of name, blank and prose that real applications hold.
import { expect, test } from 'vitest';
import { secretFinder } from '../../src/plugins/placeholder/find.ts';
import { fill, generator, rows } from './samples.js';

const random = generator('kinds');
const hiddenIn = (text, secrets = {}) =>
  secretFinder(new Map(Object.entries(secrets)))(text).map(({ start, end }) =>
    text.slice(start, end),
  );
const base64 = (text) => Buffer.from(text).toString('base64');
const put = (place, value) => place.replace('¤', () => value);

test.each(
  rows(`
    ;rpcsecretwrite=¤
    adminpasswordro = ¤
    §dbpassreadonly = '¤';
    PASS_ADMIN="¤"
    secret_radius = ¤
    rocommunity ¤
    snmp_community = ¤
    ### password: ¤
    :password: ¤
    password[1] = ¤
    option password '¤'
    {password, "¤"},
    user.setPassword("ops", "¤")
  `),
)('a password of any style is found at %s', (place) => {
  for (const secret of [
    random.hex(32),
    'walnut-lantern-meadow-otter',
    'WalnutOtter2031!',
    'walnut417',
  ])
    expect(hiddenIn(put(place, secret))).toEqual([secret]);
});

test.each(
  rows(`
    MaskHostSalt = ¤
    project_token: ¤
    apikeyread = ¤
    api_hash = ¤
    https://files.example/a?sv=2&se=2031&sig=¤
  `),
)('a key is found at %s', (place) => {
  const secret = random.hex(32);
  expect(hiddenIn(put(place, secret))).toEqual([secret]);
});

test.each([
  ['storage_key = ¤', 'WalnutOtter2031!'],
  ['swift_key = ¤', 'walnut417'],
  ['port = 1\npassword = ¤', 'walnut256'],
  ['password: ¤', 'walnut.lantern.meadow.otter'],
  ['AuthBindPassword ¤', 'Walnut-Lantern-Otter6'],
  ['key = ¤', random.uuid()],
  ['Authorization: Basic ¤', base64(`${random.alnum(24)}:`)],
  ['Authorization: Basic ¤', base64('admin:walnut')],
  ['connect(user, password="¤")', 'Password1'],
  ['connect(user, password="¤")', 'password123'],
  ['connect(user, password="¤")', 'walnutpass'],
])('what someone may have chosen is hidden: %j, %s', (place, secret) => {
  expect(hiddenIn(put(place, secret))).toEqual([secret]);
});

test.each(['mypassword', 'pass1', 'newuserpass', 'testpwd', 'foobar'])(
  'the blank %s is hidden in a setting that is in force, and not in code or a comment',
  (blank) => {
    const settings = [
      'DB_PASSWORD=¤',
      'port: 1\npassword: "¤"',
      "define('DB_PASSWORD', '¤');",
      '{"host":"db","password":"¤"}',
    ];
    for (const place of settings) expect(hiddenIn(put(place, blank))).toEqual([blank]);
    const others = ['login(user="a", password="¤")', '# password: ¤', 'def f():\n  password = "¤"'];
    for (const place of others) expect(hiddenIn(put(place, blank))).toEqual([]);
  },
);

test.each(['admin:', 'user:pass', 'foo:bar'])('a Basic header of %s is left alone', (login) => {
  for (const place of ['Authorization: Basic ¤', 'authorization: "basic ¤"'])
    expect(hiddenIn(put(place, base64(login)))).toEqual([]);
});

test.each(
  rows(String.raw`
    secretary = "«alnum 24»"
    tokenizer = "«alnum 24»"
    passwordfile = walnut417
    PRIMARY KEY (id),⏎  KEY ´IDX_«hex 26»´ (´owner´)
    return {⏎  pass: !!actual⏎}
    function f(entered) {⏎  send({⏎    user,⏎    password: supplied⏎  });
    def f():⏎  server_password = server_password_v21⏎  run()
    def f():⏎  # pass: same image under both names⏎  run()
    <input autocomplete="new-password" :maxlength="500">
    password: <KBD
    self.password = ('obfuscated', entered)
    signkey = objects.SignKey(id='«uuid»')
    password = module.shop.outputs.primary
    * support for the API ([«hex 7»](https://git.example/commit/«hex 40»))
    https://books.example/read?id=4&sig=«alnum 27»
    https://ci.example/main.svg?style=shield&ci-token=«hex 40»
    restore /tmp/passwd «hex 32»
    Either --bootstrap-password argument or
    # We pass MIN_DRIVER2 and parse it
    adduser --disabled-password postmaster
    mysql_tool -user §DB_user -password §DB_password
    names that match ´*pass*´ or ´community´.
    License: LGPLv3+_or_GPLv2+
    let pat = '\<\d\+\s\+\d\+\s\+R\>'
    token = r"[-!#%&'*+.^_|~0-9a-zA-Z]+"
    def sign(self, private_key: ed25519.Ed25519PrivateKey):
    password = 'argon2§argon2i§v=19§m=256,t=1,p=1§«alnum 11»§«alnum 22»'
    version.py,sha256=qaN-fw_«alnum 36»,160⏎setup.py,,
    REDACTED_SECRET_VALUE = "blank_«hex 24»"
    cpu_pin_set = "4-12,^8,15"
    AUTH_STATUS_PASS = b"\x01"
    cvs://:pserver:anoncvs@cvs.example.org
    "login-yourpassword": "nagguaq",
  `),
)('code, prose and data are left alone: %s', (line) => {
  expect(hiddenIn(fill(line, random))).toEqual([]);
});

test("a token's prefix in an embedded image is left alone, and a list of tokens is not", () => {
  const lines = (prefixes) => prefixes.map((prefix) => prefix + random.alnum(72));
  expect(hiddenIn(lines(['iVBO', 'Rw0K', 'EAAC', 'Ggo9']).join('\n'))).toEqual([]);
  expect(hiddenIn(`EAAC${'QAAIAAEgAASAABAAAkAAC'.repeat(3)}`)).toEqual([]);
  const tokens = lines(['EAAC', 'EAAC', 'EAAC']);
  expect(hiddenIn(tokens.join('\n'))).toEqual(tokens);
});

test('a source map in base64 is hidden only if its sources hold a secret', () => {
  const mapOf = (source) => base64(JSON.stringify({ version: 3, sourcesContent: [source] }));
  const secret = mapOf(`const token = "${random.alnum(24)}";\n`);
  expect(hiddenIn(secret)).toEqual([secret]);
  expect(hiddenIn(mapOf('const password = read(form);\nsend(password);\n'))).toEqual([]);
});

test("a short user's name in the vault is hidden only where it stands as one", () => {
  const ordinary = '{ "type": "git" }\nrole: git\n';
  expect(hiddenIn(ordinary, { 'forge-user': 'git' })).toEqual([]);
  for (const text of ['FORGE_USER=git', '"username": "git"', 'psql --username git'])
    expect(hiddenIn(text, { 'forge-user': 'git' })).toEqual(['git']);
  for (const secrets of [{ pin: 'git' }, { 'forge-password': 'git', 'forge-user': 'git' }])
    expect(hiddenIn(ordinary, secrets)).toEqual(['git', 'git']);
});

test.each(['\n', '\r\n', '\r', '\n\n\t  '])(
  'a vaulted value is found wrapped at any width with %j',
  (end) => {
    const value = random.alnum(40);
    for (const width of [1, 7, 39]) {
      const wrapped = value.match(new RegExp(`.{1,${width}}`, 'g')).join(end);
      expect(hiddenIn(`a();${end}(${wrapped});`, { mine: value })).toEqual([wrapped]);
    }
  },
);
