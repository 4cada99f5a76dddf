import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readValues } from '../../src/vault/store.ts';
import { newUser, root } from '../support/cli.js';

/** A store made by @botiverse/agent-vault 0.4.0, and the values in it. */
export const frozen = JSON.parse(readFileSync(join(root, 'test/fixtures/store-0.4.0.json')));

/** A user who has the frozen store. A file that is given as `undefined` is left out. */
export function userWithVault(files = {}) {
  const user = newUser();
  mkdirSync(user.vaultDir, { mode: 0o700 });
  for (const [name, content] of Object.entries({ ...frozen.files, ...files })) {
    if (content !== undefined) writeFileSync(join(user.vaultDir, name), content, { mode: 0o600 });
  }
  return user;
}

export const valuesOf = (user) => Object.fromEntries(readValues(user.vaultDir));

export const filesIn = (dir) =>
  Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'utf8')]));

/** Runs a command on a terminal, and types the keys of each `[question, keys]` when asked. */
export async function converse(user, args, ...answers) {
  const terminal = user.terminal(args);
  for (const [question, keys] of answers) {
    await terminal.waitFor(question);
    terminal.type(keys);
  }
  const { status, screen } = await terminal.done;
  return { status, screen: screen.replaceAll('\r\n', '\n') };
}

/** Gives a key a command that prints a file outside the project, as a password manager would. */
export async function withManager(user, key, value, ...flags) {
  const [store, calls] = ['store', 'calls'].map((name) => join(user.home, `${key}.${name}`));
  const change = (text) => writeFileSync(store, text);
  change(value);
  writeFileSync(calls, '');
  const command = `echo >> ${calls}; cat ${store}`;
  const { status, stderr } = await user.cli(['set', key, '--from-command', command, ...flags]);
  if (status !== 0) throw new Error(stderr);
  return { change, calls: () => readFileSync(calls).length };
}
