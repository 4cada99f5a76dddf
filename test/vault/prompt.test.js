import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { root, scratch, start, startOnTerminal } from '../support/cli.js';

/** A program that prints what `expression` gives, or the code of its failure. */
function program(expression) {
  const outfile = join(scratch(), 'ask.mjs');
  const contents = `
    import { askHidden, confirm, hasControllingTerminal } from './src/cli/prompt.ts';
    const result = await (async () => ${expression})().catch((error) => error.code);
    console.log('RESULT' + Buffer.from(JSON.stringify(result)).toString('hex'));`;
  const stdin = { contents, resolveDir: root };
  buildSync({ stdin, outfile, bundle: true, platform: 'node', format: 'esm' });
  return outfile;
}

const resultIn = (text) => JSON.parse(Buffer.from(/RESULT(\w+)/.exec(text)[1], 'hex').toString());

/** Answers on a terminal while stdin and stdout are pipes, then shows the terminal's settings. */
async function answer(expression, keys) {
  // It stays, since a terminal that closes may drop what has not been read yet.
  const script = 'echo piped | "$0" "$1" | cat; stty -a; echo settled; cat';
  const terminal = startOnTerminal('sh', ['-c', script, process.execPath, program(expression)]);
  await terminal.waitFor('Q: ');
  terminal.type(keys);
  await terminal.waitFor('settled');
  const screen = terminal.screen();
  expect(screen).toMatch(/ icanon .* echo /s);
  return { result: resultIn(screen), shown: screen.slice(0, screen.indexOf('RESULT')) };
}

test.each([
  ['spaces and accents', '  pa\u0308ss é 例 🔑\t \r', '  pa\u0308ss é 例 🔑\t '],
  ['backspace', '\x7fab🔑\x7fx\bc\r', 'abc'],
  ['Ctrl-U', 'wrong\x15right\r', 'right'],
  ['arrow keys', 'a\x1b[D\x1bOAb\x1b[3~\r', 'ab'],
  ['a bracketed paste', '\x1b[200~pasted\x1b[201~\r', 'pasted'],
  ['a paste longer than a terminal line', `${'é'.repeat(9000)}\r`, 'é'.repeat(9000)],
])('a hidden answer arrives as typed and never shows: %s', async (_, keys, result) => {
  expect(await answer(`askHidden('Q:')`, keys)).toEqual({ result, shown: 'Q: \r\n' });
});

test('a mask shows one mark for each character', async () => {
  const { shown } = await answer(`askHidden('Q: ', { mask: '*' })`, 'a🔑c\x7f\r');
  expect(shown).toBe('Q: ***\b \b\r\n');
});

test('answers typed ahead reach the prompts that follow', async () => {
  const three = `[await askHidden('Q:'), await askHidden('R:'), await confirm('S?', false)]`;
  expect((await answer(three, 'one\r\ntwo\ry\r')).result).toEqual(['one', 'two', true]);
});

test('a paste of several lines can be one answer', async () => {
  const { result } = await answer(`askHidden('Q:', { multiline: true })`, 'one\rtwo\r\nthree\r');
  expect(result).toBe('one\ntwo\nthree');
});

test.each([
  ['\r', true, true],
  ['\r', false, false],
  ['Yes\r', false, true],
  ['n\r', true, false],
  ['what\r', true, false],
  ['\x04', true, 'CANCELLED'],
])('%j to a question whose default is %s gives %s', async (keys, preset, result) => {
  expect((await answer(`confirm('Q:', ${preset})`, keys)).result).toBe(result);
});

test('Ctrl-C cancels and restores the terminal', async () => {
  expect((await answer(`askHidden('Q:')`, 'half\x03')).result).toBe('CANCELLED');
});

test('with no terminal a prompt refuses, and takes nothing from a pipe', async () => {
  const file = program(`[hasControllingTerminal(), await askHidden('Q:').catch((e) => e.code)]`);
  const { stdout } = await start(process.execPath, [file], { input: 'piped\n' }).done;
  expect(resultIn(stdout)).toEqual([false, 'NO_TERMINAL']);
});
