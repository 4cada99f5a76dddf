// What only a file's name or folder gives away.
import { readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { maskerOf } from '../../src/plugins/placeholder/masker.ts';
import { detect, valueAt } from '../../src/workspace/secrets/detect.ts';
import { newUser } from '../support/cli.js';
import { generator } from './samples.js';

const random = generator('paths');
const [HEX, KEY] = [`0a${random.hex(30)}`, `a1B2c3D4e5${random.alnum(14)}`];
const HIDDEN = {
  'config/master.key': `${HEX}\n`,
  'secrets/postgres': `${HEX}\r\n`,
  'secrets/prod.yml': `region: eu-central-1-production\nsmtp: ${HEX}\n`,
  'secrets/login': `admin\r\n${KEY}\r\n`,
  'deploy/credentials/mail.json': `{\n  "smtp": "${KEY}",\n  "class": "SmtpMailTransportFactory"\n}\n`,
};
const OTHER = `0a${random.hex(30)}`;
const SHOWN = {
  'config/revision': `${OTHER}\n`,
  'secrets/README.md': `${OTHER}\n`,
  'secrets/sealed.yml': `smtp: ENC[AES256_GCM]\nfp: ${OTHER}\n`,
  'config/credentials/production.yml.enc': `${OTHER}\n`,
};

function userWithFiles() {
  const user = newUser();
  for (const [name, text] of Object.entries({ ...HIDDEN, ...SHOWN })) user.write(name, text);
  return user;
}

test('a mask hides the value alone, and nothing in a file that is public or encrypted', () => {
  const hiddenIn = ([name, text]) => {
    const content = detect(maskerOf(new Map()), Buffer.from(text), name);
    return content?.findings.map((finding) => valueAt(content, finding)) ?? [];
  };
  expect(Object.entries(HIDDEN).flatMap(hiddenIn)).toEqual([HEX, HEX, HEX, KEY, KEY]);
  expect(Object.entries(SHOWN).flatMap(hiddenIn)).toEqual([]);
});

test('scan --check gives the same places with the files named as without', async () => {
  const user = userWithFiles();
  const places = async (...files) =>
    (await user.cli(['scan', '--check', ...files])).stdout.trim().split('\n').sort();
  const named = await places(...Object.keys({ ...HIDDEN, ...SHOWN }));
  expect(named.map((place) => place.split(':')[0])).toEqual(Object.keys(HIDDEN).sort());
  expect(await places()).toEqual(named);
});

test.each(Object.keys(HIDDEN))(
  'read hides the secret of %s, and write puts it back',
  async (name) => {
    const user = userWithFiles();
    const { stdout } = await user.cli(['read', '--raw', name]);
    expect(stdout).not.toMatch(new RegExp(`${HEX}|${KEY}`));
    expect((await user.cli(['write', name], { input: stdout })).stdout).toContain(
      '1 secret restored',
    );
    expect(readFileSync(`${user.project}/${name}`, 'utf8')).toBe(HIDDEN[name]);
  },
);

test('its own folder counts from inside, and one above the working folder does not', async () => {
  const user = userWithFiles();
  user.write('secrets/app/VERSION', 'nightly\n');
  const read = async (cwd, name) =>
    (await user.cli(['read', '--raw', name], { cwd: `${user.project}/${cwd}` })).stdout;
  expect(await read('secrets', 'postgres')).toContain('UNVAULTED');
  expect(await read('secrets/app', 'VERSION')).toBe('nightly\n');
});

test('a link with a plain name does not show the secret of the file that it leads to', async () => {
  const user = newUser();
  const path = user.write('secrets/postgres', 'otter-lantern\n');
  symlinkSync(path, `${user.project}/db.txt`);
  const { stdout } = await user.cli(['read', '--raw', 'db.txt']);
  expect(stdout).toMatch(/^<agent-vault:UNVAULTED:[\w:]+>\n$/);
  await user.cli(['write', 'db.txt'], { input: `${stdout}\n` });
  expect(readFileSync(path, 'utf8')).toBe('otter-lantern\n\n');
});
