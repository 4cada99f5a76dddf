// What a person does at a terminal.
import { expect } from 'vitest';
import { PATIENCE } from './developer.js';

/** Answers each question in turn. */
export async function answer(terminal, ...pairs) {
  for (const [question, keys] of pairs) {
    await terminal.waitFor(question);
    terminal.type(`${keys}\r`);
  }
}

/** Says yes to each question, until the program ends. */
export async function agreeToAll(terminal) {
  let [answered, result] = [0, undefined];
  void terminal.done.then((end) => (result = end));
  const look = () => {
    const asked = terminal.screen().split(/\[y\/n\]/i).length - 1;
    for (; answered < asked && !result; answered++) terminal.type('y\r');
    return result ?? terminal.screen();
  };
  await expect.poll(look, PATIENCE).toBeTypeOf('object');
  return result;
}

/** Types a line at Claude Code's prompt. Enter must come apart, or it is taken for a paste. */
async function enter(terminal, line) {
  terminal.type(line);
  await terminal.waitFor(line.slice(-5));
  terminal.type('\r');
}

/** Has the mock model say a word back. */
export async function chat(terminal, word) {
  await enter(terminal, `SHOUT[${word}]`);
  // Only changed cells are redrawn, and the spinner's word may have left the first letter there.
  await terminal.waitFor(word.slice(1).toUpperCase());
}

export const quit = (terminal) => enter(terminal, '/exit');
