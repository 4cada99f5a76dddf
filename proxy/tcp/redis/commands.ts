// Finds the commands of a login in what a Redis client sends.

/** A command that may hold a password, or bytes that are to pass as they are. */
export type Piece = Buffer | Buffer[];

const LOGIN = /^(?:auth|hello)$/i;
/** `HELLO 3 AUTH user password SETNAME name` */
const MOST_WORDS = 7;
const [LONGEST_WORD, LONGEST_COUNT, LONGEST_LINE] = [1024, 13, 4096];
const [STAR, DOLLAR, CR, LF, ZERO] = [0x2a, 0x24, 0x0d, 0x0a, 0x30];

/** The bytes so far do not say yet. */
const MORE = -1;
/** They are not written in the one way that every server reads alike. */
const ODD = -2;

/**
 * A password that was swapped inside what the server takes for a value would be stored, and could be
 * read back in parts. So after anything that a server might read otherwise, nothing is found any more.
 */
export class CommandFinder {
  #held: Buffer = Buffer.alloc(0);
  /** Of the command that is passing: its words that have not begun, and the bytes of the one that has. */
  #words = 0;
  #bytes = 0;
  #lost = false;
  /** What the latest count was. */
  #number = 0;

  push(chunk: Buffer): Piece[] {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const pieces: Piece[] = [];
    let [passed, at] = [0, 0];
    while (at < bytes.length && !this.#lost) {
      const words: Buffer[] = [];
      const next = this.#step(bytes, at, words);
      if (next === MORE) break;
      if (next === ODD) this.#lost = true;
      else if (words.length === 0) at = next;
      else {
        if (at > passed) pieces.push(bytes.subarray(passed, at));
        pieces.push(words);
        passed = at = next;
      }
    }
    if (this.#lost) at = bytes.length;
    if (at > passed) pieces.push(bytes.subarray(passed, at));
    this.#held = bytes.subarray(at);
    return pieces;
  }

  /** What was held when the client ended. */
  end(): Buffer {
    return this.#held;
  }

  /** Gives where the next step starts. A login's words are put in `login`. */
  #step(bytes: Buffer, at: number, login: Buffer[]): number {
    if (this.#bytes > 0) {
      const count = Math.min(this.#bytes, bytes.length - at);
      this.#bytes -= count;
      return at + count;
    }
    if (this.#words === 0)
      return bytes[at] === STAR ? this.#array(bytes, at, login) : inline(bytes, at, login);
    const next = this.#count(bytes, at, DOLLAR);
    if (next >= 0) [this.#words, this.#bytes] = [this.#words - 1, this.#number + 2];
    return next;
  }

  #array(bytes: Buffer, start: number, login: Buffer[]): number {
    const first = this.#count(bytes, start, STAR);
    if (first < 0) return first;
    const count = this.#number;
    if (count === 0) return ODD;
    const words: Buffer[] = [];
    for (let at = first; count <= MOST_WORDS;) {
      at = this.#count(bytes, at, DOLLAR);
      if (at < 0) return at;
      const length = this.#number;
      if (words.length === 0 ? length !== 4 && length !== 5 : length > LONGEST_WORD) break;
      if (at + length + 2 > bytes.length) return MORE;
      if (words.length === 0 && !LOGIN.test(bytes.toString('latin1', at, at + length))) break;
      words.push(bytes.subarray(at, at + length));
      at += length + 2;
      if (words.length < count) continue;
      login.push(...words);
      return at;
    }
    this.#words = count;
    return first;
  }

  /** Reads `*3\r\n` or `$3\r\n`. */
  #count(bytes: Buffer, start: number, mark: number): number {
    if (start >= bytes.length) return MORE;
    if (bytes[start] !== mark) return ODD;
    this.#number = 0;
    for (let at = start + 1; at < start + LONGEST_COUNT; at++) {
      const byte = bytes[at];
      if (byte === undefined || (byte === CR && at + 1 === bytes.length)) return MORE;
      if (byte === CR) return at > start + 1 && bytes[at + 1] === LF ? at + 2 : ODD;
      if (byte < ZERO || byte > ZERO + 9 || (at > start + 1 && this.#number === 0)) return ODD;
      this.#number = this.#number * 10 + byte - ZERO;
    }
    return ODD;
  }
}

/** A command as it is typed into `nc`. */
function inline(bytes: Buffer, start: number, login: Buffer[]): number {
  const end = bytes.subarray(0, start + LONGEST_LINE).indexOf(LF, start);
  if (end < 0) return bytes.length - start < LONGEST_LINE ? MORE : ODD;
  const line = bytes.toString('latin1', start, end).replace(/\r$/, '');
  if (/[^ -~]/.test(line)) return ODD;
  const words = line.trim().split(/ +/);
  if (LOGIN.test(words[0] ?? '') && !/["']/.test(line))
    login.push(...words.map((word) => Buffer.from(word)));
  return end + 1;
}

export function encode(words: Buffer[]): Buffer {
  const parts = words.flatMap((word) => [`$${word.length}\r\n`, word, '\r\n']);
  return Buffer.concat([`*${words.length}\r\n`, ...parts].map((part) => Buffer.from(part)));
}
