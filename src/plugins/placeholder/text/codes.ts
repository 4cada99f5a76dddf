// A loop reads an array of bytes several times faster than it reads a string.

/** A loop may read this far past the text's end. */
const SLACK = 16;
const shared = Buffer.allocUnsafeSlow(2 ** 17);

/**
 * The low byte of each character, and then anything. It is good until the next call. What a search
 * finds there has to be checked in the text, since any character may pass for one of ASCII.
 */
export function lowBytesOf(text: string): Buffer {
  const size = text.length + SLACK;
  const bytes = size > shared.length ? Buffer.allocUnsafeSlow(size) : shared;
  bytes.write(text, 'latin1');
  return bytes;
}

/** For each byte, 1 if it is one of these ASCII characters. */
export function tableOf(characters: RegExp): Uint8Array {
  const table = new Uint8Array(256);
  for (let code = 0; code < 128; code++)
    table[code] = Number(characters.test(String.fromCharCode(code)));
  return table;
}

/** Gives a quick test for whether a text has one of these ASCII characters at a place. */
export function characterTest(characters: RegExp): (text: string, index: number) => boolean {
  const table = tableOf(characters);
  return (text, index) => {
    const code = text.charCodeAt(index);
    return code < 128 && table[code] === 1;
  };
}
