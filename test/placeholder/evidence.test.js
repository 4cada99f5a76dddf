import { expect, test } from 'vitest';
import { hiddenIn } from './hidden.js';
import { fill, generator, rows } from './samples.js';

const random = generator('evidence');

test.each(
  rows(String.raw`
    'Passphrase' => 'Radio::Types::Dot11Passphrase',
    'ftp_pwd' => 'Compat\ftp_pwd',
    §END_TOKEN = "\002\017\004LASTROW";
    §pat3 = "/\\[link:([^|]+)\\.(pdf|odt)/i";
    allow_auth *@*.mailer.example.org
    filekey: '«lower 12».tmp.2.png'
    /* @license magnet:?xt=urn:btih:«hex 40» */
    password_symbols = 3456789,ABCDEFGHJKMNPQRSTUVWXY
    pass = createHash('sha512')
    SigningKey: "module:slot=4;object=edge-p384"
    {key:"wicketRequestQry",value:1}
    deploy_key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5«alnum 40»"
    STRIPE_KEY=pk_live_«alnum 24»
    STRIPE_PUBLISHABLE_KEY=pk_live_«alnum 24»
    for (keys %§seenhostrules2, 1) {}
    ['quiet', 'proxypass', 'localfqdn2', 'export']
    results.add({ pass: 'delivered' })
    'Please repeat your password' => 'wiederholen',
    # password = mypassword
    + alter_pass @v2.1.0-rc1 .. ok
    FingerprintWithPassphrase = "«hex 40»"
    writeKey: "localhost:5000"
    const entered42 = ask();⏎send({ password: entered42 })
    §sql = "GRANT ALL TO §user IDENTIFIED BY ".quote(§word)."";
    TLS_ECDHE_PSK_WITH_AES_128_CCM_8 = "ECDHE-PSK-AES128-CCM8"
    ciphers: "HIGH:!PSK:!SRP:!RC4:@SECLEVEL=1"
    allow_auth *@*.zkqvxjw.com
    my §TOKEN = qr/[^\s\x00-\x20\(\)\<\>\@\,\;]+/;
    Cookie: _ga_«upper 10»=GS1.1.«hex 24»
    Set-Cookie: AWSALB=«alnum 40»; Path=/
    Sec-WebSocket-Key: «base64 16»
    https://widgets.example/show?publickey=«hex 24»&page=2
    <div data-sitekey="«alnum 40»">
    if (stored.password.startsWith('§/aes-256-gcm:')) {}
    title = both ? "Name+Key+Pass" : "Name+Key"
    'password' => 'varchar(120)',
    fetch("https://foo:bar@localhost/")
    # url = mysql://app:foobar@db/app
    ; password = strongpassword
    password = "putyourpasswordhere"
    "session": "bbbbbbbbbbbbbbbbbbbbbbbb"
    def connect(entered):⏎  password = entered
    entered = argv⏎password = entered
    import getpass⏎# password = entered
    [mail]⏎password = keyring
    title = Anmelden⏎password = Geheimwort
  `),
)('what has the form of something else is left alone: %s', (line) => {
  expect(hiddenIn(fill(line, random))).toEqual([]);
});

test.each([
  ['password=¤', 'mypassword'],
  ['# password=¤', 'walnutotter'],
  ['{ user: "me", pass: "¤" }', 'walnutotter'],
  ['["-u", "me", "--password", "¤", "-v"]', 'walnut2031'],
  ['"password": "¤"', 'Walnut::Otter77'],
  ['SECRET_KEY = "¤"', 'Summer.Time2031'],
  ['license_key: ¤', 'K7QD2-9XWM4-PB3ZT-H6RVC'],
  ['API_KEY=¤', `pk_live_${random.alnum(24)}`],
  ['Cookie: ¤', `remember=${random.alnum(24)}`],
  ['Cookie: "¤"', `_gid=GA1.2.77; remember=${random.alnum(24)}`],
  ['WEBSOCKET_KEY=¤', random.alnum(24)],
  ['url = mysql://app:¤@db/app', 'foobar'],
  ['*:5432:shop:app:¤', 'foobar'],
  ['# password = ¤', 'Walnut2031!'],
  ['# url = mysql://app:¤@db/app', 'walnutotter'],
])('doubt ends in hiding: %s', (place, secret) => {
  expect(hiddenIn(place.replace('¤', secret))).toEqual([secret]);
});

test.each([
  ['password = ¤', 'walnutotter'],
  ['[client]\r\nuser = app\r\npassword = ¤\r\n', 'walnutotter'],
  ['# Ask for it (see above)\n#password = ¤\nformat = %(name)s', 'walnutotter'],
  ['db.url = jdbc:h2:mem\ndb.password : ¤', 'walnut-otter'],
  ['server {\n\tpassword\t= ¤ ; ours\n}', 'walnut_otter_meadow'],
  ['[database]\nport = 5432\npassword = "¤"', 'Walnutotter'],
  ['user = app\npassword = ¤', 'Walnutotter'],
  ['DB_PASSWORD=¤', 'Walnutotter'],
])('among settings, plain words are a password: %j', (place, secret) => {
  expect(hiddenIn(place.replace('¤', secret))).toEqual([secret]);
});

const messages = (entry) =>
  Array.from({ length: 20 }, (_, n) => entry(`m${n}`, `.${random.word()} ${random.word()}`));

test('a catalogue of messages is left alone in any language, but for a real key in it', () => {
  const key = random.alnum(32);
  const lines = messages((name, text) => `"${name}": "${text}",`);
  const entries = ['"password": "japvlakuzo",', `"api_key": "${key}",`];
  expect(hiddenIn(entries.join('\n'))).toEqual(['japvlakuzo', key]);
  expect(hiddenIn([...lines, ...entries].join('\n'))).toEqual([key]);
});

test('settings with many texts among them are no catalogue', () => {
  const yaml = [...messages((name, text) => `${name}: ${text}`), 'port: 5432', 'password: ¤'];
  const env = [...messages((name, text) => `${name.toUpperCase()}="${text}"`), 'PASSWORD=¤'];
  for (const lines of [yaml, env])
    expect(hiddenIn(lines.join('\n').replace('¤', 'walnutotter'))).toEqual(['walnutotter']);
});
