// `CONFIG GET` gives a password right after the setting's name, so there even an ordinary word is one.

const NAMES = ['requirepass', 'masterauth', 'primaryauth'];

/** Gives a function that overwrites those values in one stream's chunks. It holds nothing back. */
export function settingsHider(passwords: string[]): (chunk: Buffer) => Buffer {
  const leads = [...new Set(passwords.map((password) => Buffer.byteLength(password)))].flatMap(
    (length) => NAMES.map((name) => ({ length, lead: `${name}\r\n$${length}\r\n` })),
  );
  if (leads.length === 0) return (chunk) => chunk;
  const reach = Math.max(...leads.map(({ lead, length }) => lead.length + length));
  let before = Buffer.alloc(0);
  return (chunk) => {
    const bytes = Buffer.concat([before, chunk]);
    const start = before.length;
    before = Buffer.from(bytes.subarray(-reach));
    // The server gives a name in the case in which it was asked for.
    const lower = bytes.toString('latin1').toLowerCase();
    for (const { lead, length } of leads) {
      for (let at = lower.indexOf(lead); at >= 0; at = lower.indexOf(lead, at + 1)) {
        const [from, to] = [at + lead.length, Math.min(at + lead.length + length, bytes.length)];
        const seen = bytes.subarray(from, to);
        if (passwords.some((one) => Buffer.from(one).subarray(0, seen.length).equals(seen)))
          bytes.fill('*', from, to);
      }
    }
    return bytes.subarray(start);
  };
}
