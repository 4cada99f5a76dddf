// How redaction scales with the number of secrets, and with the length of a hostile line.
import { redact, secretFinder } from '../placeholder/engine.js';
import { generator } from '../placeholder/samples.js';

const random = generator('redaction');
const MB = 1_000_000;

/** The least processor time of several runs, each of which prepares the secrets anew. */
function milliseconds(secrets, text, runs) {
  const times = Array.from({ length: runs }, () => {
    const start = process.cpuUsage();
    redact(text, secretFinder(secrets)(text));
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  return Math.round(Math.min(...times));
}

const values = Array.from({ length: 1000 }, (_, n) =>
  n % 2 ? random.alnum(32) : `sk-proj-${random.url(48)}`,
);
const vault = (size) => new Map(values.slice(0, size).map((value, n) => [`key-${n}`, value]));

const line = (n) =>
  n % 100 === 0
    ? `API_KEY=${random.pick(values)}\n`
    : `${n} GET /${random.word()}?q=a%20b request=${random.hex(16)} {"note":"a\\tb"} status=200\n`;
let log = '';
for (let n = 0; log.length < 10 * MB; n++) log += line(n);

const [few, many] = [10, 1000].map((size) => milliseconds(vault(size), log, 3));
console.log(
  `10 MB, 10 secrets: ${few} ms; 1,000 secrets: ${many} ms; ${(many / few).toFixed(2)}×\n`,
);

const UNITS = [
  ...['a', 'A1', ' ', '\\', '%41', '"', '0', 'sk-', 'eyJ', 'eyJhbGciOiJIUzI1.', 'a://a:', 'ya29.'],
  ...['key', 'token=', 'password="', 'password: ', 'secret("', 'curl -u ', 'machine a ', 'Bearer '],
  ...['-----BEGIN PRIVATE KEY-----', '<agent-vault:a', '__agent-vault.a', 'token=["aB3xK9pQ7z",'],
  ...['\nkey=q7]Vd{2m;Z ', 'password="ab cd",', '\npassword: walnut\n', 'env("PASSWORD",   '],
  ...[
    'password=env.env.',
    '${PASSWORD:',
    '<key a="b" ',
    'token=)',
    '\npassword=a-b-c-d-e-f-g-h-Qx',
  ],
  ...['x=pin,', Buffer.from(`${values[1]}!`).toString('base64')],
];
const hostile = new Map([...vault(10), ['same', 'a'.repeat(500)], ['short', 'pin']]);
console.table(
  UNITS.map((unit) => {
    const [small, large] = [1, 4].map((size) =>
      milliseconds(hostile, unit.repeat((size * MB) / unit.length), 1),
    );
    return { 'one line of': unit.slice(0, 28), '1 MB, ms': small, '4 MB, ms': large };
  }),
);
