import { expect, test } from 'vitest';
import { secretFinder } from '../../src/plugins/placeholder/find.ts';
import { fill, generator, rows } from './samples.js';

const find = secretFinder(new Map());
const random = generator('evidence');
const hiddenIn = (text) => find(text).map(({ start, end }) => text.slice(start, end));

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
    api_key: pk_live_«alnum 24»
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
])('doubt ends in hiding: %s', (place, secret) => {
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
