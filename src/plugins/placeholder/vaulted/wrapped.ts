// Joining a text's lines costs more than searching it, and few texts could hold a wrapped value.

/** A longer run than this is rare enough, and it bounds the work at each line's end. */
const LONGEST_RUN = 32;

/** Whether a line's end lies in a run of `used` characters that is as long as the `shortest` string. */
export function mayBeWrapped(text: string, used: Uint8Array, shortest: number): boolean {
  const least = Math.min(shortest, LONGEST_RUN);
  for (const end of ['\n', '\r']) {
    for (let at = 0; (at = text.indexOf(end, at + 1)) >= 0;) {
      // With none of the run before it, an earlier line's end decides, or no joining is needed.
      const before = text.charCodeAt(at - 1);
      if (used[before & 127] === 1 && !isLineEnd(before) && isInRun(text, at, used, least))
        return true;
    }
  }
  return false;
}

function isLineEnd(code: number): boolean {
  return code === 10 || code === 13;
}

function isInRun(text: string, at: number, used: Uint8Array, least: number): boolean {
  let run = 1;
  while (run < least && run < at && used[text.charCodeAt(at - run - 1) & 127] === 1) run++;
  for (let i = at + 1, isIndent = true; run < least && i < text.length; i++) {
    const code = text.charCodeAt(i);
    isIndent = isLineEnd(code) || (isIndent && (code === 32 || code === 9));
    if (isIndent) {
      // Or each of many blank lines would be passed over from each one before it.
      if (i - at > 4 * LONGEST_RUN) return true;
    } else if (used[code & 127] === 1) run++;
    else break;
  }
  return run >= least;
}
