/** Shorter text turns up in ordinary data, which overwriting it would corrupt. */
const SHORTEST_SECRET = 4;
const SHORTEST_BASE64 = 6;

const hex = (character: string, digits: number) =>
  character.charCodeAt(0).toString(16).padStart(digits, '0');

/** Percent-encodes all but RFC 3986's unreserved characters. */
export function percentEncode(value: string): string {
  return Buffer.from(value)
    .toString('latin1')
    .replace(/[^\w.~-]/g, (byte) => `%${hex(byte, 2).toUpperCase()}`);
}

export function jsonEscape(value: string): string {
  return JSON.stringify(value).slice(1, -1);
}

/** The ways in which servers write a secret when they echo it. */
export function spellingsOf(secret: string): Buffer[] {
  if (secret.length < SHORTEST_SECRET) return [];
  const base64 = base64Forms(secret);
  const texts = new Set([
    ...[secret, ...base64].flatMap((text) => [text, ...urlForms(text), ...jsonForms(text)]),
    ...base64.map((text) => text.replaceAll('+', '-').replaceAll('/', '_')),
    // Many servers read a header's UTF-8 as Latin-1.
    ...jsonForms(Buffer.from(secret).toString('latin1')),
    secret.replace(/[&<>"]/g, (c) => `&${{ '&': 'amp', '<': 'lt', '>': 'gt' }[c] ?? 'quot'};`),
  ]);
  return [...texts].map((text) => Buffer.from(text));
}

/** Encoders differ in what they leave alone, in how they write a space, and in letter case. */
function urlForms(text: string): string[] {
  const strict = percentEncode(text);
  const leaving = (kept: string) =>
    strict.replace(/%[0-7][0-9A-F]/g, (code) => {
      const character = decodeURIComponent(code);
      return kept.includes(character) ? character : code;
    });
  const forms = ['', '/', "!'()*", '$&+:=@', "!'()*#$&+,/:;=?@"].map(leaving);
  return [...forms, leaving('*').replaceAll('~', '%7E')]
    .flatMap((form) => [form, form.replaceAll('%20', '+')])
    .flatMap((form) => [form, form.replace(/%[0-9A-F]{2}/g, (code) => code.toLowerCase())]);
}

/** As JavaScript, Python, PHP, Go, Gson and .NET write a string. */
function jsonForms(text: string): string[] {
  const plain = jsonEscape(text);
  const escaping = (characters: RegExp, upper = false) =>
    plain.replace(characters, (c) => `\\u${upper ? hex(c, 4).toUpperCase() : hex(c, 4)}`);
  const ascii = escaping(/[^ -~]/g);
  return [
    plain,
    ascii,
    plain.replaceAll('/', '\\/'),
    ascii.replaceAll('/', '\\/'),
    escaping(/[<>&]/g),
    escaping(/[<>&=']/g),
    escaping(/[<>&+'`]|[^ -~]/g, true),
  ];
}

/** The secret encoded alone, and the characters that it decides at each offset in longer text. */
function base64Forms(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const within = [0, 1, 2].map((offset) =>
    Buffer.concat([Buffer.alloc(offset), bytes])
      .toString('base64')
      .slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)),
  );
  return [bytes.toString('base64'), ...within].filter((form) => form.length >= SHORTEST_BASE64);
}
