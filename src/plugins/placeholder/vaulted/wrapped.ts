// Joining a text's lines costs more than searching it, and few texts could hold a wrapped value.

/** A longer run than this is rare enough, and it bounds the work at each line's end. */
const LONGEST_RUN = 32;
const [TAB, LF, CR, SPACE] = [9, 10, 13, 32];

/** Gives a test for whether a line's end lies in a run of the strings' characters that is as long as one of them. */
export function wrappingTest(strings: string[]): (text: string) => boolean {
  const used = new Uint8Array(128);
  for (const string of strings)
    for (let i = 0; i < string.length; i++) used[string.charCodeAt(i) & 127] = 1;
  const isUsed = (code: number) => used[code & 127] === 1;
  const least = strings.reduce((sofar, { length }) => Math.min(sofar, length), LONGEST_RUN);

  const isInRun = (text: string, at: number) => {
    let run = 0;
    while (run < least && run < at && isUsed(text.charCodeAt(at - run - 1))) run++;
    for (let i = at, isIndent = true; run < least && i < text.length; i++) {
      const code = text.charCodeAt(i);
      isIndent = code === LF || code === CR || (isIndent && (code === SPACE || code === TAB));
      if (isIndent) {
        // Or each of many empty lines would be passed over from each one before it.
        if (i - at > 4 * LONGEST_RUN) return true;
      } else if (isUsed(code)) run++;
      else break;
    }
    return run >= least;
  };

  return (text) =>
    ['\n', '\r'].some((end) => {
      for (let at = -1; (at = text.indexOf(end, at + 1)) >= 0;) if (isInRun(text, at)) return true;
      return false;
    });
}
