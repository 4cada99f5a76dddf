// Private keys, which span lines.
import { matchAt, type Span } from '../../text/spans.js';

const BEGIN =
  /-{4,5} ?BEGIN [A-Z\d ]{0,30}(?:PRIVATE KEY|SECRET KEY|Static key)[A-Z\d ]{0,8}-{4,5}|Private-Lines: \d+/g;

/** Between a key's lines: line ends, real or escaped, and what strings and comments add to them. */
const GAP = String.raw`(?:[\s"'\x60,+.#*>;\\]|(?<=\\)[nr]|//(?= )|&#\w{2,3};|<br>){0,200}`;
const HEADER = new RegExp(
  String.raw`${GAP}(?:Proc-Type|DEK-Info|Version|Comment): [^\r\n\\]{0,200}`,
  'y',
);
const LINE = new RegExp(String.raw`${GAP}(?<!\\(?=[nr]))([A-Za-z\d+/=]+)`, 'y');
const END = new RegExp(String.raw`${GAP}-{4,5} ?END [A-Za-z\d ]{1,50}-{4,5}`, 'y');

export function* findKeyBlocks(text: string): Generator<Span> {
  if (!text.includes('BEGIN ') && !text.includes('Private-Lines')) return;
  for (const { 0: begin, index: start } of text.matchAll(BEGIN)) {
    let at = start + begin.length;
    for (let header, n = 0; n < 4 && (header = matchAt(HEADER, text, at)); n++)
      at += header[0].length;
    const body = at;
    // With no end mark, as in a file cut short, the key reaches as far as lines that look like one.
    let end = body;
    let size = 0;
    for (let line, short = 0; short < 3 && (line = matchAt(LINE, text, at));) {
      const length = line[1]?.length ?? 0;
      at += line[0].length;
      size += length;
      if (length >= 20 || (end > body && line[0].endsWith('='))) end = at;
      short = length >= 20 ? 0 : short + 1;
    }
    const mark = matchAt(END, text, at);
    if (mark && size >= 16) yield { start, end: at + mark[0].length };
    else if (end > body) yield { start, end };
  }
}
