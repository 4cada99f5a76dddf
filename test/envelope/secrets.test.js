import { existsSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import openSecrets from '../../src/plugins/envelope/hooks/open-secrets.ts';
import { readValues } from '../../src/vault/store.ts';
import { newUser } from '../support/cli.js';
import { json, lock, once, PHRASE, read, shell, unlock } from './support.js';

const ENV = 'API_KEY=made-up-value-0001\n';
const vault = await lock(ENV);
const copied = (envelope) =>
  `BRY-VAULT-V2.${Buffer.from(JSON.stringify(envelope)).toString('base64url')}`;
const phrase = (typed = PHRASE) => once(typed, 'Phrase for team.vault');

async function importFile(content, ...answers) {
  const user = newUser();
  user.write('team.vault', content);
  return { user, ...(await shell(user, 'av import team.vault', ...answers)) };
}

test.each([
  ['an envelope', json(vault), phrase()],
  ['an envelope in UTF-16', Buffer.from(`\uFEFF${json(vault)}`, 'utf16le'), phrase()],
  ['an envelope of a Windows file', json(await lock(`\uFEFF${ENV.trim()}\r\n`)), phrase()],
  ['copied text', `${copied(vault)}\n`, phrase()],
  ['a plain file', ENV],
])('import takes the secrets of %s, and shows none', async (_, content, ...answers) => {
  const { user, status, screen } = await importFile(content, ...answers, ['[Y/n]', '\r']);
  expect(status).toBe(0);
  expect([...readValues(user.vaultDir)]).toEqual([['api-key', 'made-up-value-0001']]);
  expect(screen).not.toMatch(/made-up/);
  expect([...readdirSync(user.project), ...readdirSync(user.tmp)]).toEqual(['team.vault']);
});

test('import with a wrong phrase names the file and stores nothing', async () => {
  const { user, status, screen } = await importFile(json(vault), phrase('wrong'));
  expect(status).toBe(1);
  expect(screen).toMatch(/✗ team\.vault: .*wrong phrase.*\r\n {2}Try again/);
  expect(existsSync(user.vaultDir)).toBe(false);
});

test.each([
  ['cut short', json(vault).slice(0, 60), 'NOT_JSON'],
  ['as copied text, cut short', copied(vault).slice(0, 200), 'NOT_JSON'],
  ['as padded text, under a greeting', `Hello,\n${copied(vault)}==`, 'NOT_JSON'],
  [
    'as copied text of an older schema',
    copied({ schema: 'BRY-NFET-SX-VAULT-V1' }).replace('V2', 'V1'),
    'UNSUPPORTED_SCHEMA',
  ],
  ['with no head', json(vault).slice(60), 'NOT_JSON'],
  ['in a merge conflict', `<<<<<<< ours\n${json(vault)}=======\n>>>>>>> theirs\n`, 'NOT_JSON'],
  ['under a comment', `# staging\n${json(vault)}`, 'NOT_JSON'],
  ['of a later schema', json({ ...vault, schema: 'BRY-NFET-SX-VAULT-V3' }), 'UNSUPPORTED_SCHEMA'],
  ['with a field missing', json({ ...vault, wrap: undefined }), 'BAD_FIELD'],
])('an envelope %s is never taken for a plain file', async (_, text, code) => {
  await expect(openSecrets({ path: 'a', text })).rejects.toMatchObject({ name: 'Failure', code });
});

test.each([
  ['nothing', ''],
  ['other JSON', '{ "schema": "other", "wrapped_key": "a" }'],
  ["a template's braces", `{{/* staging */}}\n${ENV}`],
  ['copied text as a value', `LOCKED=${copied(vault)}\n`],
  ['an envelope as a value', `export LOCKED='${json(vault)}'\n`],
  ['an envelope in a comment', `# ${JSON.stringify(vault)}\n${ENV}`],
])('a plain file with %s is left to the core', async (_, text) => {
  expect(await openSecrets({ path: 'a', text })).toBeUndefined();
});

test.each([
  ['folded by mail', (text) => text.replace(/.{60}/g, '$&\r\n ')],
  ['folded by a chat', (text) => text.replace(/.{61}/g, '$& ')],
  ['padded', (text) => `\uFEFF\n${text}==\n`],
])('copied text opens when it is %s', async (_, change) => {
  expect(await unlock(change(copied(vault)))).toBe(ENV);
});

test('unlock and --secrets-from take copied text', async () => {
  const user = newUser();
  user.write('team.vault', copied(vault));
  const run = 'av run --secrets-from team.vault --secret API_KEY@example.com -- printenv API_KEY';
  const line = `qev unlock team.vault > plain && ${run}`;
  const { status, screen } = await shell(user, line, once(), ['team.vault: ', `${PHRASE}\r`]);
  expect(status).toBe(0);
  expect(read(user, 'plain')).toBe(ENV);
  expect(screen).toContain('__agent-vault.api-key__');
});

test('a letter in a legacy code page costs a run that variable alone', async () => {
  const user = newUser();
  user.write('.env', Buffer.from(`CITY=old-value\nCITY=Zürich\n${ENV}`, 'latin1'));
  const run = (name) =>
    user.cli(['run', '--secrets-from', '.env', '--secret', `${name}@example.com`, '--', 'true']);
  expect(await run('API_KEY')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('left out line 2 of .env'),
  });
  expect((await run('CITY')).stderr).toContain('--secret CITY has no value');
});
