import { expect, test } from 'vitest';
import { hiddenIn } from './hidden.js';
import { fill, generator, rows } from './samples.js';

const random = generator('forms');
const isLeftAlone = (line) => expect(hiddenIn(fill(line, random))).toEqual([]);

test.each(
  rows(String.raw`
    var aesKey5to9 = load();⏎${'run();⏎'.repeat(200)}  AESKey: aesKey5to9,⏎
    send(x)⏎  {secret: cfg42Blob},⏎
    shardsPerDC := 3⏎if len(tokens) != shardsPerDC*allDCs {⏎
    return H.key===Qe?D(j,K,H,xe):null;case 3:
    out = page.render(⏎    password=entered).encode('utf-8')⏎
    key = hashlib.pbkdf2_hmac(⏎
    validKeys := []uint64{0x1AF7E4B3CCDE97F0, 0xD63636E2B96AE421}
    q.kvKeys = q.kvKeys[:len(q.kvKeys)-1]⏎
    def draw(a):⏎  password = 12.times.map {}
    this.x509Password = options.clientX509Password;
    run(1)⏎float lpw = 1.5f / pw;
    key: §«hex 16»§export§«hex 16».DEFAULT
    #define HASH_initCustomSecret HASH_initCustomSecret_sse42
    type Node = Base & { credentials?: MySqlV31Credentials };
    "names":["a","b","cc","dd","ee","ff","tokenBody","checkJwtWithJwks_2"]
    await this.getCredentials('zuluOAuth2Api')
    api.GetCredentials(ctx, "«uuid»")
    v4password = identityv1.loading._plugins.generic:Password
    bcryptpass = "hashes.handlers.bcryptpass"
    exports.SchemaJWT = exports.SchemaE164 = void 0;
    send({'accessToken':_0x5e2b71,'a':1})
    ATTRIBUTE_PASSWORD = 'outerImap4StoredAccountPassword'
  `),
)('a name in a program is not the secret that it names: %s', isLeftAlone);

test.each(
  rows(String.raw`
    dependencies:⏎  minipass: "npm:^7.0.4"⏎  token-types: "npm:^4.2.1"
    "password": "[parameters('adminSecret')]"
    client.setPassword('input[type=password]', entered)
    time_key = "{:02d}:{:02d}:{:06.3f}"
    password = "0x%s" % digest
    search_token = '#macrodefine'
    salt: "unicode/1f9c2.png?v8"
    ["licence", "main_8py.html#a«hex 32»", null]
    "key": "iVBORw0KGgo«alnum 60»"
    Saving key to '~/.wallet-credentials/testnet/«hex 64».json'
    GRANT ALL ON *.* TO app IDENTIFIED BY '_DB_PASSWORD_';
    http://auth-api:8774/v2.1/«hex 32»
    URI ´api://0a1b406b91cd.tunnel.io/_appId_´ will
    docker://image:tag@digest
    pager://AccountId:ApiToken@Number
    dotenv://:key_4321@example.com
    url = "https://#{@options[:master]}/v3/#{@node}"
    viewer -q -nopw -noshm
    <use href="#Xq7ab12ndpw" xmlns:a12="x">
    <settings pass="specialize">
    ciphers = 'HIGH:!PSK:!SRP:!3DES:!aNULL'
    "spdx_license_key": "LicenseRef-acme-runtime-1997"
    // cchPassword: 2-byte
    {token: "string.§1.delim", next: "@pop"}
    const NAV_STORAGE_KEY = 'catalog-sidebar-panel-collapsed';
    §context{'passwd'} = "ou=People";
    check_http -u "http://downloads.example.org/latest"
    gSecret = '%8.8x%s%8.8x' % parts
    NEVER_PIN = -32768
    "js-tokens": ["js-tokens@4.0.0", "", {}]
    {credentials: "_credentials_k2p71_26"}
    PWD="´pwd´"
    ALTER ROLE app PASSWORD 'SCRAM-SHA-256§4096:«base64 16»§«base64 32»:«base64 32»';
    const PASS = '\x1b[32mPASS\x1b[0m';
    §form->{callback} .= "&password=§form->{password}";
    "account/password": "Urejanje gesla za \"%1\""
  `),
)('syntax of any other kind has not the form of a secret: %s', isLeftAlone);

test.each(
  rows(String.raw`
    "changeKey": "«base64 16»"
    "instance-key": "«alnum 32»"
    "correlationToken": "«base64 48»"
    const FUZZ_SEED = "«hex 64»"
    const signatureDataHex = "«hex 80»"
    testKeyPubX = "«url 43»"
    Sk: "005E006000A800AF00B400B802C2-02C5"
    POSTHOG_KEY=phc_«alnum 43»
    https://forum.example/viewtopic.php?t=7&sid=«hex 32»
    token = "YYYYYYYYYYYYYYYYYY"
    "hashed_secret": "«hex 40»"
    "src/key-renamer.ts": "«hex 40»"
    'api.example.com': '«alnum 22»'
    const targetKey = '«upper 24»';
    seed_artists: ['«alnum 22»']
    LICENSE   «hex 64»   11309
    key: 'AAAAIHNzaC1lZDI1NTE5LWNlcnQ«alnum 60»'
    "key": "did:ethr:0x«hex 40»#controller"
    res.body.salt.should.eql('«uuid»')
    clientToken: "pub«hex 32»"
    access_token: "bla bla bla bla"
  `),
)('an id, a public value or filler is left alone: %s', isLeftAlone);

test.each([
  ['INSTANCE_KEY=¤', random.alnum(32)],
  ['blind_index_key: ¤', random.hex(64)],
  ['hashPassword("¤")', 'walnut2031'],
  ['credentials = ¤', `walnut.otter:${random.alnum(14)}`],
  ['JWT_SECRET=¤', 'WalnutLanternMeadow2031'],
  ['password = ¤\nwalnut = 1', 'walnut_2031'],
  ['run(1)\npassword: ¤\n', `${random.alnum(9)}%^${random.alnum(9)}(`],
  ['run(1)\n# password: ¤,\n', 'walnut2031'],
  ['if (token === "¤") {}', random.alnum(24)],
  ['tool --password ¤ -v', '-walnut2031'],
  ['SECRET_KEY = "¤"', 'k(9]Xq;7Lz&w'],
  ['AZURE_STORAGE_KEY=¤', random.base64(64)],
  ['wallet_seed: ¤', random.hex(64)],
  ['user, password = "operator7", "¤"', 'walnut2031'],
  ['keyring.setPassword("mail", "ops2", "¤")', 'walnut2031'],
  ['mnemonic: ¤', Array.from({ length: 12 }, random.word).join(' ')],
  ['"a","b","c","d","e","f","api_key","¤"', random.hex(32)],
])('a secret that comes close to those is still hidden: %j', (place, secret) => {
  expect(hiddenIn(place.replace('¤', () => secret))).toEqual([secret]);
});

test('in a bundle only strong signs count, and in any other long line all do', () => {
  const [id, key, token] = [random.hex(32), random.alnum(32), `ghp_${random.alnum(36)}`];
  const fields = `{key:"${id}",apiKey:"${key}",password:"walnut2031",t:"${token}"}`;
  const [code, data] = ['f(function(e,t){return e});', '{"a":1},'].map((unit) => unit.repeat(150));
  expect(hiddenIn(code + fields)).toEqual([key, 'walnut2031', token]);
  expect(hiddenIn(data + fields)).toEqual([id, key, 'walnut2031', token]);
  expect(hiddenIn(`${code}\n${fields}`)).toEqual([id, key, 'walnut2031', token]);
  expect(hiddenIn(`${code}v.noCredentials=!1,v[cy]=be,v.a=1;`)).toEqual([]);
});
