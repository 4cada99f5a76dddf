// One file's change, as git would show it.
import { structuredPatch } from 'diff';
import { FOLDER, type Print, sameContent } from '../../../firewall/copy/prints.js';
import { printable } from '../../cli/terminal.js';
import { decodeText } from '../../files/text.js';

export interface Version {
  print: Print;
  /** There is none if it is too large, or is no longer to be had. */
  content: Buffer | undefined;
}

export interface Patch {
  text: string;
  /** There are none for a file that is not shown by lines. */
  lines?: { added: number; removed: number };
}

/** Git's mode for each kind of print. */
export const MODES: Record<string, string | undefined> = { f: '100644', x: '100755', l: '120000' };
/** Past so many changed lines, finding the fewest takes too long, and all are shown as replaced. */
const MOST_EDITS = 4000;

export function patchOf(
  name: string,
  ...versions: [before: Version | undefined, after: Version | undefined]
): Patch {
  const [before, after] = versions.map((version) =>
    version?.print === FOLDER ? undefined : version,
  );
  if (!before && !after) return { text: '' };
  const [old, now] = [before, after].map((version) => MODES[version?.print[0] ?? '']);
  let text = `diff --git a/${name} b/${name}\n`;
  if (!old || !now) text += `${old ? 'deleted' : 'new'} file mode ${old ?? now ?? ''}\n`;
  else if (old !== now) text += `old mode ${old}\nnew mode ${now}\n`;
  if (sameContent(before?.print, after?.print)) return { text, lines: { added: 0, removed: 0 } };

  const [a, b] = [before ? `a/${name}` : '/dev/null', after ? `b/${name}` : '/dev/null'];
  const [from, to] = [before, after].map((version) =>
    version ? version.content && decodeText(version.content)?.text : '',
  );
  if (from === undefined || to === undefined) {
    const isBinary = [before, after].every((version) => !version || version.content);
    return {
      text: `${text}${isBinary ? 'Binary files' : 'Files too large to show'} ${a} and ${b} differ\n`,
    };
  }
  const hunks = hunksOf(from, to);
  const count = (sign: string) =>
    hunks.flatMap(({ lines }) => lines).filter((line) => line.startsWith(sign)).length;
  if (hunks.length > 0) text += `--- ${a}\n+++ ${b}\n`;
  for (const { oldStart, oldLines, newStart, newLines, lines } of hunks) {
    const range = (start: number, length: number) =>
      `${length === 0 ? start - 1 : start},${length}`;
    text += `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@\n${lines.join('\n')}\n`;
  }
  return { text, lines: { added: count('+'), removed: count('-') } };
}

function hunksOf(from: string, to: string) {
  const fewest =
    from && to
      ? structuredPatch('', '', from, to, '', '', { context: 3, maxEditLength: MOST_EDITS })
      : undefined;
  if (fewest) return fewest.hunks;
  if (from === to) return [];
  const [removed, added] = [linesOf(from, '-'), linesOf(to, '+')];
  return [
    {
      oldStart: 1,
      oldLines: removed.count,
      newStart: 1,
      newLines: added.count,
      lines: [...removed.lines, ...added.lines],
    },
  ];
}

function linesOf(text: string, sign: string): { count: number; lines: string[] } {
  const lines = text
    ? text
        .replace(/\n$/, '')
        .split('\n')
        .map((line) => sign + line)
    : [];
  const open = text && !text.endsWith('\n') ? ['\\ No newline at end of file'] : [];
  return { count: lines.length, lines: [...lines, ...open] };
}

/** The agent's text may not move the cursor, or hide a line. */
export const forTerminal = (text: string): string =>
  text.replace(/[^\t\n]+/g, (part) => printable(part.replace(/\r$/, '')));
