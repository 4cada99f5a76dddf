import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesIn, keptBy, newProject, PASSWORD, VAULTED } from './support.js';

const ENV = `API_KEY=${VAULTED}\nDB_PASSWORD=${PASSWORD}\nPORT=3000\n`;
const newPort = (text) => text.replace('3000', '8080');
const without = (name) => (text) => text.replace(new RegExp(`${name}=.*\n`), '');

async function edited(change, content = ENV, options = {}) {
  const user = newProject({ '.env': content });
  const run = await user.prepare(options);
  run.edit('.env', change);
  return { user, run };
}

test.each([
  ['UTF-8 with a BOM and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16 LE', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['UTF-16 BE', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
])('an edit comes back byte for byte in %s', async (_, save) => {
  const text = `${ENV}OTHER=größe-$&-wert`;
  const user = newProject({ '.env': save(text) });
  const run = await user.prepare({ secrets: { a: VAULTED, b: 'größe-$&-wert' } });
  const mask = fs.readFileSync(run.copyOf('.env'), 'latin1');
  expect(mask.replaceAll('\0', '')).toContain('OTHER=__agent-vault.b__');
  fs.writeFileSync(run.copyOf('.env'), mask.replace(/(=\0?)3(\0?0\0?0\0?0)/, '$14$2'), 'latin1');
  expect(await run.finish()).toMatch(/saved the agent's edits.*: \.env$/);
  expect(user.read('.env', null)).toEqual(save(text.replace('3000', '4000')));
});

test('an edited file keeps its inode and mode, and an untouched one is not written', async () => {
  const user = newProject({ 'other.env': ENV });
  user.write('.env', ENV, { mode: 0o640 });
  const [before, other] = ['.env', 'other.env'].map((name) => fs.statSync(user.path(name)));
  const run = await user.prepare();
  run.edit('.env', without('PORT'));
  run.edit('other.env', (text) => text);
  await run.finish();
  expect(user.read('.env')).toBe(without('PORT')(ENV));
  expect(fs.statSync(user.path('.env'))).toMatchObject({ ino: before.ino, mode: before.mode });
  expect(fs.statSync(user.path('other.env')).ctimeMs).toBe(other.ctimeMs);
  expect(filesIn(user.vaultDir)).toEqual([]);
});

test('only placeholders that the file held are restored', async () => {
  const literal = 'EXAMPLE=__agent-vault.api-key__\n';
  const added = 'COPY=__agent-vault.api-key__\nOTHER=__agent-vault.other__\n';
  const secrets = { 'api-key': VAULTED, other: 'another-value' };
  const { user, run } = await edited((text) => text + added, ENV + literal, { secrets });
  expect(await run.finish()).toMatch(/left as text in \.env.*: __agent-vault\.other__\n/);
  expect(user.read('.env')).toBe(`${ENV}${literal}COPY=${VAULTED}\nOTHER=__agent-vault.other__\n`);
});

test('a secret may be dropped only if the vault has it', async () => {
  const { user, run } = await edited(without('API_KEY'));
  expect(await run.finish()).toContain('drops a secret that is not in the vault');
  expect(user.read('.env')).toBe(ENV);
  await user.set('api-key', VAULTED);
  const again = await user.prepare();
  again.edit('.env', without('API_KEY'));
  await again.finish();
  expect(user.read('.env')).toBe(without('API_KEY')(ENV));
});

test.each([
  ['drops an unvaulted secret', without('DB_PASSWORD'), 'drops a secret'],
  ['hides one from the detector', (text) => text.replace('DB_PASSWORD=', ''), 'next run would not'],
  ['makes the file binary', (text) => `${text}\0`, 'not text'],
  ['makes it too large to search', (text) => text + '#\n'.repeat(2 ** 19), 'larger than 1 MiB'],
])('both versions are kept if an edit %s', async (_, change, reason) => {
  const { user, run } = await edited(change);
  const version = run.shown('.env');
  const notices = await run.finish();
  expect(notices).toContain(reason);
  expect(user.read('.env')).toBe(ENV);
  expect(keptBy(notices)).toBe(version);
});

test('both versions are kept if the host changed the file, and `write` takes the kept one', async () => {
  const { user, run } = await edited(newPort);
  await user.set('api-key', VAULTED);
  fs.appendFileSync(user.path('.env'), 'HOST=1\n');
  const notices = await run.finish();
  expect(notices).toContain('.env is left as it is, since it changed on the host');
  expect([user.read('.env'), run.failures]).toEqual([`${ENV}HOST=1\n`, []]);
  await user.cli(['write', '.env'], { input: keptBy(notices) });
  expect(user.read('.env')).toBe(newPort(ENV));
});

test.each(['app', 'app/.env'])('writing back does not follow a link at %s', async (name) => {
  const user = newProject({ 'app/.env': ENV });
  const run = await user.prepare();
  run.edit('app/.env', newPort);
  fs.renameSync(user.path(name), join(user.home, 'outside'));
  fs.symlinkSync(join(user.home, 'outside'), user.path(name));
  expect(keptBy(await run.finish())).toContain('8080');
  expect(user.read('app/.env')).toBe(ENV);
});

test('of 40 runs that edit one file, one is saved, the rest are kept, and none is stopped', async () => {
  const user = newProject({ '.env': ENV });
  const runs = await Promise.all(Array.from({ length: 40 }, () => user.prepare()));
  runs.forEach((run, i) => run.edit('.env', (text) => `${text}RUN=${i}\n`));
  const notices = await Promise.all(runs.map((run) => run.finish()));
  const winner = notices.findIndex((text) => text.includes('saved'));
  expect(user.read('.env')).toBe(`${ENV}RUN=${winner}\n`);
  expect(filesIn(join(user.vaultDir, 'edits'))).toHaveLength(39);
  expect(runs.flatMap((run) => run.failures)).toEqual([]);
});

test.each([
  ['renames another file over it', (path) => fs.renameSync(`${path}.new`, path)],
  ['removes it and writes it anew', (path) => (fs.rmSync(path), fs.writeFileSync(path, ENV))],
])('the run is stopped if the host %s', async (_, replace) => {
  const user = newProject({ '.env': ENV });
  const run = await user.prepare();
  user.write('.env.new', ENV);
  replace(user.path('.env'));
  await expect.poll(() => run.failures).toMatchObject([{ code: 'MASK_LOST' }]);
});
