import { isAscii, isUtf8 } from 'node:buffer';

/** How a text file was saved. */
export interface TextFormat {
  encoding: 'utf8' | 'utf16le' | 'utf16be' | 'latin1';
  bom: boolean;
}

export interface DecodedText extends TextFormat {
  /** Without the byte-order mark, and with its line ends as they were. */
  text: string;
}

/** Decodes a file as people save them, or gives nothing if it is binary. `encodeText` undoes it. */
export function decodeText(bytes: Buffer): DecodedText | undefined {
  const hasZero = bytes.includes(0);
  if (!hasZero && isAscii(bytes))
    return { text: bytes.toString('latin1'), encoding: 'utf8', bom: false };
  const wide = utf16In(bytes, hasZero);
  if (wide ? bytes.length % 2 === 1 : hasZero) return undefined;
  const encoding = wide ?? (isUtf8(bytes) ? 'utf8' : 'latin1');
  const whole =
    encoding === 'utf16be'
      ? Buffer.from(bytes).swap16().toString('utf16le')
      : bytes.toString(encoding);
  // Half a surrogate pair is no text, and would not survive a trip through UTF-8.
  if (wide && (whole.includes('\0') || /\p{Surrogate}/u.test(whole))) return undefined;
  const bom = whole.startsWith('\uFEFF');
  return { text: bom ? whole.slice(1) : whole, encoding, bom };
}

export function encodeText(text: string, { encoding, bom }: TextFormat): Buffer {
  const whole = bom ? `\uFEFF${text}` : text;
  return encoding === 'utf16be'
    ? Buffer.from(whole, 'utf16le').swap16()
    : Buffer.from(whole, encoding);
}

function utf16In(bytes: Buffer, hasZero: boolean): 'utf16le' | 'utf16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf16be';
  // With no mark, UTF-16 shows in the zero byte beside most characters.
  if (!hasZero) return undefined;
  const head = bytes.subarray(0, 512);
  const mostlyAscii = (low: number) => {
    let count = 0;
    for (let i = 0; i + 1 < head.length; i += 2) {
      if (head[i + 1 - low] === 0 && (head[i + low] ?? 0) >= 9) count++;
    }
    return count > 0 && count * 2 >= head.length * 0.7;
  };
  if (mostlyAscii(0)) return 'utf16le';
  return mostlyAscii(1) ? 'utf16be' : undefined;
}
