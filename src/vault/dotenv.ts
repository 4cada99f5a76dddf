export interface DotenvEntry {
  name: string;
  value: string;
  /** Where the entry starts, counting from 1. */
  line: number;
}

export interface Dotenv {
  /** In the file's order. A name that is set twice is here twice. */
  entries: DotenvEntry[];
  /** The lines that were not understood. Their text is left out, as it may be a secret. */
  unparsed: number[];
  /** The lines like `A=one #two`, where what was dropped as a comment may belong to the value. */
  doubtful: number[];
}

interface Value {
  value: string;
  /** The offset of the end of its last line. */
  end: number;
  doubtful?: boolean;
}

const BLANK = /^\s*(?:#|$)/;
const ASSIGNMENT = /^\s*(?:export\s+)?(\w[\w.-]*)\s*=/;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', '"': '"', '\\': '\\', $: '$' };
const PYTHON_ESCAPES = { "'": "'", '\\': '\\' };
/** Keys are often pasted in with no quotes. */
const PEM_BLOCK = /-----BEGIN [A-Z0-9 ]+-----\n[A-Za-z0-9+/=\n]+-----END [A-Z0-9 ]+-----/y;
/** A word processor's opening quote, which would become part of the value. */
const CURLY = /^\s*[‘“„]/;

/**
 * Reads the text of a .env file. The usual parsers cut `a#b` at the `#` and pass over bad lines in
 * silence, and either would lose a secret.
 */
export function parseDotenv(source: string): Dotenv {
  const text = source.replace(/\r\n?/g, '\n');
  const result: Dotenv = { entries: [], unparsed: [], doubtful: [] };
  for (let start = 0, line = 1; start < text.length;) {
    let end = lineEnd(text, start);
    const first = text.slice(start, end);
    const [head, name] = ASSIGNMENT.exec(first) ?? [];
    const found = head === undefined ? undefined : readValue(text, start + head.length);
    const afterUnparsed = result.unparsed.at(-1) === line - 1;
    if (name && found && !isBase64Tail(first, afterUnparsed)) {
      result.entries.push({ name, value: found.value, line });
      if (found.doubtful) result.doubtful.push(line);
    } else if (!BLANK.test(first)) {
      result.unparsed.push(line);
    }
    end = found?.end ?? end;
    line += text.slice(start, end).split('\n').length;
    start = end + 1;
  }
  return result;
}

function readValue(text: string, from: number): Value | undefined {
  const end = lineEnd(text, from);
  const rest = text.slice(from, end);
  const start = end - rest.trimStart().length;
  if (CURLY.test(rest)) return undefined;
  if (/["'`]/.test(text.charAt(start))) return readQuoted(text, start);
  if (/^-----BEGIN [A-Z0-9 ]+-----$/.test(rest.trim())) return readPemBlock(text, start);
  const comment = /\s#(\S)?/.exec(rest);
  const value = rest.slice(0, comment?.index).trim();
  return { value, end, doubtful: comment?.[1] !== undefined };
}

function readQuoted(text: string, open: number): Value | undefined {
  if (text[open] === '"') return readEscaped(text, open, ESCAPES);
  const close = text.indexOf(text.charAt(open), open + 1);
  if (close === -1) return undefined;
  const plain = endingAt(text, close + 1, text.slice(open + 1, close));
  if (!text.startsWith("\\'", close - 1)) return plain;
  // A shell ends the value at this quote, but it is also how python-dotenv writes an apostrophe.
  const escaped = readEscaped(text, open, PYTHON_ESCAPES);
  if (!plain || escaped?.end !== plain.end || !escaped.value.includes("'")) return plain ?? escaped;
  // Both fit the line. To a shell too, only a # after a space starts a comment.
  return text[close + 1] === '#' ? escaped : { ...plain, doubtful: true };
}

function readEscaped(
  text: string,
  open: number,
  escapes: Record<string, string>,
): Value | undefined {
  let close = open + 1;
  while (close < text.length && text[close] !== text[open]) close += text[close] === '\\' ? 2 : 1;
  if (close >= text.length) return undefined;
  const value = text
    .slice(open + 1, close)
    .replace(/\\(.)/g, (all, code: string) => escapes[code] ?? all);
  return endingAt(text, close + 1, value);
}

function readPemBlock(text: string, start: number): Value | undefined {
  PEM_BLOCK.lastIndex = start;
  const block = PEM_BLOCK.exec(text)?.[0];
  return block === undefined ? undefined : endingAt(text, start + block.length, block);
}

/** Only a comment may follow a value that has an end of its own. */
function endingAt(text: string, after: number, value: string): Value | undefined {
  const end = lineEnd(text, after);
  return BLANK.test(text.slice(after, end)) ? { value, end } : undefined;
}

/** Padded base64 looks like a name with no value, and names are shown. */
function isBase64Tail(line: string, afterUnparsed: boolean): boolean {
  const word = /^([\w-]+)==?["'`]?$/.exec(line.trim())?.[1];
  if (word === undefined) return false;
  return afterUnparsed || (word.length >= 16 && /[a-z]/.test(word) && /[A-Z]/.test(word));
}

function lineEnd(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end === -1 ? text.length : end;
}
