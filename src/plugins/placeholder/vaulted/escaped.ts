// Undoing a text's escapes costs many times more than searching it, and few of them stand where a
// value could. However it is escaped, a value lies in a run of its own characters and the escapes',
// which is at least as long as it is. So those runs are tried first, apart from the rest.
import { tableOf } from '../text/codes.js';
import { type Chain, CHAINS, DOUBLED, type Escape, LINE_BREAK, viewsOf } from './views.js';
import { mayBeWrapped } from './wrapped.js';

/** The character on each side of a piece of base64 is hidden with it. */
const BASE64 = /[\w+/-]/;
/** Where the runs make up more of a text than this, trying them first saves too little. */
const LARGEST_SHARE = 1 / 4;

/** Gives the decodings that may bring one of the strings to light in a text. `holdsOne` searches for them. */
export function chainChooser(
  strings: string[],
  holdsOne: (text: string) => boolean,
): (text: string) => Chain[] {
  const used = tableOf(BASE64);
  for (const string of strings) mark(used, string);
  const least = strings.reduce((sofar, { length }) => Math.min(sofar, length), Infinity);

  const testFor = (chain: Chain): ((text: string) => boolean) => {
    const [first] = chain;
    if (first === LINE_BREAK) return (text) => mayBeWrapped(text, used, least);
    // It gives nothing but these.
    if (first === DOUBLED && !first.clues.some((clue) => used[clue.charCodeAt(0)]))
      return () => false;
    const inRun = mark(used.slice(), chain.map(({ letters }) => letters).join(''));
    return (text) => {
      const runs = runsAround(first, text, inRun, least);
      if (runs === undefined) return true;
      if (runs === '') return false;
      const [, ...decodings] = viewsOf(runs, [chain]);
      return decodings.some((view) => holdsOne(view.text));
    };
  };
  const tests = CHAINS.map(testFor);
  return (text) => CHAINS.filter((_, n) => tests[n]?.(text));
}

/** Any other character passes for one of ASCII, which only makes runs longer. */
function mark(table: Uint8Array, letters: string): Uint8Array {
  for (let i = 0; i < letters.length; i++) table[letters.charCodeAt(i) & 127] = 1;
  return table;
}

/** The long runs that may have such an escape, a line for each. Gives nothing if they are too much of the text. */
function runsAround(
  escape: Escape,
  text: string,
  inRun: Uint8Array,
  least: number,
): string | undefined {
  const { length } = text;
  const runs: string[] = [];
  let left = length * LARGEST_SHARE;
  for (let at = nextOf(escape, text, 0); at >= 0;) {
    let [start, end] = [at, at + 1];
    while (end - start <= left && start > 0 && inRun[text.charCodeAt(start - 1) & 127]) start--;
    while (end - start <= left && end < length && inRun[text.charCodeAt(end) & 127]) end++;
    if ((left -= end - start) < 0) return undefined;
    if (end - start >= least) runs.push(text.slice(start, end));
    at = nextOf(escape, text, end);
  }
  return runs.join('\n');
}

function nextOf({ clues, pattern }: Escape, text: string, from: number): number {
  if (clues.length === 1) return text.indexOf(clues[0] ?? '', from);
  pattern.lastIndex = from;
  const at = pattern.test(text) ? pattern.lastIndex - 1 : -1;
  pattern.lastIndex = 0;
  return at;
}
