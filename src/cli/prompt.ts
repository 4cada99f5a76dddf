import { closeSync, openSync, writeSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { Failure } from '../errors.js';
import { requireTerminal } from './terminal.js';

const TERMINAL = '/dev/tty';
const [CTRL_C, CTRL_D, CTRL_U, ESCAPE] = ['\x03', '\x04', '\x15', '\x1b'];
/** What follows Escape when an arrow or function key is pressed, or a paste is bracketed. */
const ESCAPE_TAIL = /^(?:\[[0-?]*[ -/]*[@-~]|O[A-DFHP-S])/;
/** A line end with more text this soon after it was pasted, not typed. */
const PASTE_GAP_MS = 100;

interface LineOptions {
  /** What the screen shows for one character. */
  show: (character: string) => string;
  multiline: boolean;
}

/** Read from the terminal but not used yet: it belongs to the next prompt. */
let typedAhead = '';

export function hasControllingTerminal(): boolean {
  try {
    closeSync(openSync(TERMINAL, 'r+'));
    return true;
  } catch {
    return false;
  }
}

/**
 * Gives exactly what was typed. With `multiline`, a paste of several lines is one answer, so no
 * later prompt can be answered ahead.
 */
export function askHidden(
  question: string,
  { mask = '', multiline = false }: { mask?: string; multiline?: boolean } = {},
): Promise<string> {
  return ask(question, { show: () => mask, multiline });
}

/** The question brings its own "[y/N]". Enter gives the default; an unclear answer is a no. */
export async function confirm(question: string, defaultAnswer: boolean): Promise<boolean> {
  const answer = (await askLine(question)).trim();
  return answer === '' ? defaultAnswer : /^y(?:es)?$/i.test(answer);
}

/** Returns only after a yes, or if `--yes` gave one. */
export async function confirmOrCancel(
  command: string,
  question: string,
  yes: boolean,
): Promise<void> {
  if (yes) return;
  requireTerminal(command, 'To go ahead without being asked, add --yes.');
  if (!(await confirm(`${question} [y/N]`, false)))
    throw new Failure('CANCELLED', 'Cancelled', 'Nothing was changed.');
}

export function askLine(question: string): Promise<string> {
  return ask(question, { show: (typed) => typed, multiline: false });
}

/** Talks to the controlling terminal, since stdin and stdout may be pipes. */
async function ask(question: string, options: LineOptions): Promise<string> {
  if (!hasControllingTerminal()) {
    throw new Failure(
      'NO_TERMINAL',
      'This requires an interactive terminal (TTY)',
      'Ask the user to run it in their own terminal.',
    );
  }
  const screen = openSync(TERMINAL, 'w');
  const keyboard = new ReadStream(openSync(TERMINAL, 'r')).setEncoding('utf8');
  try {
    // Echo goes off before the question shows, or a quick answer would be seen.
    keyboard.setRawMode(true);
    writeSync(screen, question.endsWith(' ') ? question : `${question} `);
    return await readLine(keyboard, (text) => writeSync(screen, text), options);
  } finally {
    // A terminal that hung up has nothing left to restore.
    if (!keyboard.destroyed) {
      keyboard.setRawMode(false).destroy();
      writeSync(screen, '\n');
    }
    closeSync(screen);
  }
}

async function readLine(
  keyboard: ReadStream,
  print: (text: string) => void,
  { show, multiline }: LineOptions,
): Promise<string> {
  const line: string[] = [];
  const erase = (count: number) =>
    print('\b \b'.repeat(line.splice(-count).map(show).join('').length));
  const add = (character: string) => {
    line.push(character);
    print(show(character));
  };
  for (;;) {
    if (!typedAhead) await moreKeys(keyboard);
    const key = takeKey();
    if (key === undefined || key === CTRL_C || (key === CTRL_D && line.length === 0)) {
      typedAhead = '';
      throw new Failure('CANCELLED', 'Cancelled');
    }
    if (key === '\n') {
      if (multiline && !typedAhead) await moreKeys(keyboard, PASTE_GAP_MS);
      if (!multiline || !typedAhead) return line.join('');
      add(key);
    } else if (key === '\x7f' || key === '\b') erase(1);
    else if (key === CTRL_U) erase(line.length);
    else if (key === '\t' || key >= ' ') add(key);
  }
}

/** Takes one character. Every line end is "\n", and a whole escape sequence is one Escape. */
function takeKey(): string | undefined {
  const [key] = typedAhead;
  if (key === undefined) return undefined;
  typedAhead = typedAhead.slice(typedAhead.startsWith('\r\n') ? 2 : key.length);
  if (key === ESCAPE) typedAhead = typedAhead.replace(ESCAPE_TAIL, '');
  return key === '\r' ? '\n' : key;
}

/** Waits until keys come, the terminal hangs up, or the time is over. */
function moreKeys(keyboard: ReadStream, timeoutMs?: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = timeoutMs === undefined ? undefined : setTimeout(take, timeoutMs, '');
    const hangUp = () => take('');
    function take(keys: string): void {
      typedAhead += keys;
      clearTimeout(timer);
      keyboard.pause().off('data', take).off('close', hangUp).off('error', hangUp);
      resolve();
    }
    if (keyboard.destroyed) hangUp();
    else keyboard.on('data', take).on('close', hangUp).on('error', hangUp).resume();
  });
}
