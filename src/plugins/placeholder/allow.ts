// The comment with which a line passes `scan --check`. Nothing that hides a secret may heed it,
// since the agent can write one.
import type { Finding } from '../../core.js';

/** Not the placeholder of a key named `allow`. */
const MARK = /(?<![<\w-])agent-vault:allow(?![\w:]|-\w)/;

/** Leaves out each finding that has the comment on the line where it begins or ends. */
export function withoutAllowed(text: string, findings: Finding[]): Finding[] {
  if (findings.length === 0 || !MARK.test(text)) return findings;
  const lines = text.matchAll(/[^\r\n]*[\r\n]?/g);
  let [lineEnd, isMarked] = [0, false];
  const isOnMarkedLine = (index: number) => {
    while (lineEnd <= index) {
      const line = (lines.next().value as RegExpExecArray)[0];
      lineEnd += line.length;
      isMarked = MARK.test(line);
    }
    return isMarked;
  };
  return findings.filter(({ start, end }) => !isOnMarkedLine(start) && !isOnMarkedLine(end - 1));
}
