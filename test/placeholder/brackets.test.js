import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runsOf } from '../support/fuzz.js';
import { hiddenIn } from './hidden.js';
import { generator, rows } from './samples.js';

const runs = { seed: 1, numRuns: runsOf(2000) };
const oneOf = (text) => fc.constantFrom(...rows(text));
const put = (place, value) => place.replace('¤', () => value);

const word = fc.constantFrom(
  ...'argv Conf options lindex account FtpLogin item2 base64'.split(' '),
);

/** In a form, `A` and `B` are words. */
const expression = fc
  .tuple(
    oneOf(String.raw`
      $A{B}
      $A{'B'}
      $A->{B}
      $$A{B}
      $A{B}{A}
      @A{B}
      $A[0]
      $A['B']
      $A->B($A)
      [A $B]
      [A $B $i]
      [A [B $i] 0]
      [::A::B $i]
      [$A B]
      (A B)
      (A + B)
      $(A B)
      A(B)
      A(B, 16)
      A[B]
      A[B + 1]
      A.B(A, B)
      t.A=t.B=t.A=void 0
      t.A=t.B=(0,n.A)(e)
      i.A:(i.B=(0,a.A)(i.B))
    `),
    word,
    word,
  )
  .map(([form, A, B]) => form.replace(/[AB]/g, (letter) => ({ A, B })[letter]));

const assignment = oneOf(String.raw`
  set password ¤
  set password_string ¤⏎incr i
  my $password = ¤;
  password = ¤
  db_password: ¤
  connect(password=¤, port=1)
  {secret: ¤}
  t.adminPassword=¤;var r=1
  e?c.headers.authorization=¤:0
`);

const surroundings = fc.array(
  oneOf(`
    (¤)
    [¤]
    {¤}
    run(¤)
    run(1, ¤).then(done)
    list[¤];
    { ¤ }
  `),
  { maxLength: 3 },
);

test('code with brackets under the name of a secret is left alone', () => {
  fc.assert(
    fc.property(assignment, expression, (place, code) => {
      expect(hiddenIn(put(place, code))).toEqual([]);
    }),
    runs,
  );
});

/** As it stands in a string or a pattern, where no sign of an assignment says that it is code. */
const piece = fc
  .tuple(
    oneOf(String.raw`
      $A[0]
      $A[B]
      $A[$B]
      $A{B}
      $A->{B}
      $A->B()
      $A.B(1)
      @A[1]
      {$A[1]}
      {A[0]}
      #{A[:B]}
      §{A[2]}
      §{A}
      (A|B)
      (?:A|B|in)B
      (in|out)A
      [a-f]+A
    `),
    word,
    word,
  )
  .map(([form, A, B]) => form.replace(/[AB]/g, (letter) => ({ A, B })[letter]));

test('interpolation and patterns keep their brackets, in quotes and in commands too', () => {
  const place = oneOf(String.raw`
    $options[CURLOPT_USERPWD] = "¤";
    'password' => "¤",
    api_token = "¤"
    signing_key: "¤"
    if (/^( set session-key ¤ ah \d+ )/) {
    run --password ¤ --quiet
    mysql -u root -p¤
    "postgres://app:¤@db/app"
    login("me", "¤")
    Authorization: Bearer ¤
  `);
  const pieces = fc.array(piece, { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(place, pieces, fc.constantFrom(':', '-', '_', '/', ''), (at, parts, joiner) => {
      expect(hiddenIn(put(at, parts.join(joiner)))).toEqual([]);
    }),
    runs,
  );
});

test.each(['Walnut(Lantern)2031', 'P@ss(word)1', 'Ca$h[2031]', '$ecret(99)'])(
  'a password that someone made with brackets is still hidden: %s',
  (secret) => {
    for (const place of ['"password": "¤",', "SECRET_KEY = '¤'", 'postgres://app:¤@db/app'])
      expect(hiddenIn(put(place, secret))).toEqual([secret]);
  },
);

test('a secret is hidden without the brackets around it, however they nest', () => {
  const setting = oneOf(`
    password=¤
    password: ¤
    api_token="¤"
    'secret' => '¤'
    mysql -u root -p¤
    https://example.com/?token=¤
    Bearer ¤
  `);
  fc.assert(
    fc.property(setting, surroundings, fc.nat(), (place, around, seed) => {
      const secret = `${generator(seed).alnum(24)}7`;
      const text = [place, ...around].reduce((inner, outer) => put(outer, inner), secret);
      expect(hiddenIn(text)).toEqual([secret]);
    }),
    runs,
  );
});

test("a password's own brackets are hidden with it, whether they close or not", () => {
  const setting = oneOf(`
    DB_PASSWORD=¤
    DB_PASSWORD=¤ # rotated (twice)
    password: ¤⏎hosts: [a, b]
    set password "¤"
    connect(password='¤')
  `);
  const brackets = fc.constantFrom('(', '[', '{', ')', ']', '}', '((', ')(');
  fc.assert(
    fc.property(setting, brackets, fc.nat(), (place, bracket, seed) => {
      const { alnum, digits } = generator(seed);
      const secret = `${digits(1)}${alnum(5)}${bracket}${alnum(8)}${digits(1)}`;
      expect(hiddenIn(put(place, secret))).toEqual([secret]);
    }),
    runs,
  );
});

test("a string's pieces are hidden without the brackets and quotes that hold them", () => {
  const holder = oneOf(`
    (¤)
    ((¤))
    ( ¤ )
    (⏎    ¤⏎)
    (¤).encode()
    [¤]
    ([¤])
    bytes(¤)
    Secret((¤))
  `);
  const joiner = fc.constantFrom('\n      ', ' ', ' +\n  ', ' \\\n  ');
  const quotes = oneOf(`
    "¤"
    '¤'
    b"¤"
    r'¤'
  `);
  const place = oneOf(`
    API_SECRET = ¤
    self.password = ¤
    secret_key=¤
  `);
  const count = fc.integer({ min: 1, max: 3 });
  fc.assert(
    fc.property(
      place,
      holder,
      joiner,
      quotes,
      count,
      fc.nat(),
      (at, around, join, quote, length, seed) => {
        const { alnum } = generator(seed);
        const pieces = Array.from({ length }, () => `${alnum(24)}7`);
        if (around === '(¤)') pieces.push(alnum(3));
        const strings = pieces.map((piece) => put(quote, piece));
        const text = put(at, put(around, strings.join(around.includes('[') ? ',\n  ' : join)));
        expect(hiddenIn(text)).toEqual(pieces);
      },
    ),
    runs,
  );
});
