// Passwords that only their position marks: in URLs, commands and files of logins.
import { captured, matchAt, type Span } from '../../text/spans.js';
import { isSentryKey } from '../context/public.js';
import { lengthInBrackets } from '../value/brackets.js';
import { isPassword, isSecret } from '../value/judge.js';
import { MYSQL_HASH } from '../value/shapes.js';
import { kindOf } from './names.js';
import { nearSearch } from './near.js';

type Check = (value: string, match: RegExpExecArray) => boolean;

const WORD = String.raw`(?:"([^"\r\n]{1,256})"|'([^'\r\n]{1,256})'|([^\s"'\x60]{1,256}))`;
const QUOTED = String.raw`(?:"([^"\r\n]{1,256})"|'([^'\r\n]{1,256})')`;
/** The rest of a command, up to the flag. */
const THEN = String.raw`\b(?:[^\r\n|;]|(?<=\\\r?)[\r\n]){0,200}?\s`;

const isRandom: Check = (value) => isSecret(value, 'maybe', 'literal');
const isMadeUp: Check = (value) => isSecret(value, 'password', 'near');

const isTokenAsUser: Check = (value, match) =>
  isRandom(value, match) && !isSentryKey(match.input, captured(match));

/** As in `foo:bar@` and `user:passw@`, where the account is a blank too, or the form of a list of servers. */
const isInUrl: Check = (value, { 0: whole }) =>
  isPassword(value) &&
  !/^%[\dA-F]{2}$/.test(value) &&
  !/\/localhost:\d{2,5}\\?@$/.test(whole) &&
  !/\/(?:foo:ba[rz]|image:tag|(?:my)?user(?:name)?:(?:passw|pw))@$/.test(whole) &&
  !/^pass(?:word)?\d?@host\d?(?::port\d?)?\[?,user\w{0,5}:pass(?:word)?[\dN]?$/.test(value);

const isBasic: Check = (value) => /^[ -~]+:[ -~]*$/.test(Buffer.from(value, 'base64').toString());

/** Prose says "identified by" too. */
const isInSql: Check = (value, { 0: whole, index, input }) =>
  isPassword(value) &&
  !(MYSQL_HASH.test(value) && /password +["']/i.test(whole)) &&
  (!whole.startsWith('identified') ||
    /create|alter|grant/i.test(input.slice(Math.max(index - 200, 0), index)));

const isUnderLaterName: Check = (value, { 0: whole }) => {
  const kind = kindOf(/([\w.:-]+)"$/.exec(whole)?.[1] ?? '');
  return kind !== undefined && isSecret(value, kind, 'literal');
};

/** How far before its clue a match may begin. */
const REACH = 24;

/**
 * The first group that takes part is the value. A match is looked for only within `reach` before one
 * of the `clues`, or, for a clue of one character, in all of a text that has it.
 */
const POSITIONS: [clues: string, source: string, check: Check, flags?: string, reach?: number][] = [
  // People leave `@`, `#` and `/` unescaped in a password, so it reaches to the last `@`.
  [
    '@',
    String.raw`:\\?/\\?/(?!\$?\()[^\s:/"'\x60<>]{0,128}:(?!\d{1,5}(?:[/?#,]|\\/))([^\s"\x60/]{1,256}|[^\s"'\x60@]{1,256})@(?=[\w[$<{%/-])`,
    isInUrl,
  ],
  ['@', String.raw`://([\w.~%-]{16,256})(?::(?:x-oauth-basic)?)?@`, isTokenAsUser],
  ['@tcp( @unix(', String.raw`:(?<=\w:)([^\s"'\x60:]{1,128})@(?:tcp|unix)\(`, isPassword, '', 130],
  [
    'oracle: sqlplus',
    String.raw`(?:oracle:\w{3,4}:|\bsqlplus +)\w{1,64}/([^\s"'@]{1,128})@`,
    isPassword,
  ],
  [
    'bearer ssws',
    String.raw`\b(?:Bearer|SSWS) +([\w.~+/|:-]{12}[\w.~+/|:-]*(?<![.:])=*)`,
    (value) => isSecret(value, 'secret', 'near'),
  ],
  ['basic', String.raw`\bBasic +([A-Za-z\d+/]{8}[A-Za-z\d+/]*=*)`, isBasic],
  ['auth', String.raw`auth["']? ?[:=] ?["']?([A-Za-z\d+/]{8}[A-Za-z\d+/]*=*)`, isBasic],
  [
    'curl http',
    String.raw`\b(?:curl|https?(?= ))${THEN}(?:-[a-zA-Z]{0,3}[uU] ?|-a |--(?:proxy-)?user[ =])(?:"[^\s:"]{0,128}:([^"\r\n]{1,256})"|'[^\s:']{0,128}:([^'\r\n]{1,256})'|[^\s:]{0,128}:([^\s"'\x60]{1,256}))`,
    isPassword,
  ],
  ['-u', String.raw`\s(?:-u|--user) +["']?([\w-]{16,256}):["']?(?!\S)`, isRandom],
  [
    'mysql mariadb 7z',
    String.raw`\b(?:mysql\w{0,8}|mariadb|7z)${THEN}-p(?!ass(?:word)?\b)${WORD}`,
    isPassword,
  ],
  [
    'sshpass login mongo',
    String.raw`\b(?:sshpass|(?:docker|podman|az|oc|cf|registry) login|mongo(?:sh|dump|restore)?(?= -))${THEN}-p +${WORD}`,
    isPassword,
  ],
  [
    'redis-cli sqlcmd mosquitto_ zip ldap',
    String.raw`\b(?:redis-cli${THEN}-a|(?:sqlcmd|mosquitto_[ps]ub|zip(?= -))${THEN}-P|ldap(?:search|add|modify)${THEN}-w) +${WORD}`,
    isPassword,
  ],
  ['-pass', String.raw`\s-pass(?:in|out|word)? +pass:${WORD}`, isPassword],
  [
    'echo',
    String.raw`\becho +(?:-n +)?${WORD} *\|[^\r\n]{0,200}?(?:--password-stdin|--with-token|sudo -S)`,
    isPassword,
  ],
  [
    'echo',
    String.raw`\becho +["']?\w{1,32}:([^\s"']{1,128})["']? *\| *(?:sudo )?chpasswd`,
    isPassword,
  ],
  [
    'identified password',
    String.raw`\b(?:IDENTIFIED (?:WITH \w{1,40} )?BY|(?:USER|ROLE) [^\r\n;]{1,80}? PASSWORD) +${QUOTED}`,
    isInSql,
    'i',
    90,
  ],
  // .netrc, redis.conf and the like, then .pgpass.
  [
    'machine login',
    String.raw`\b(?:machine\s{1,16}\S{1,160}|default(?=\s{1,16}login))(?:\s{1,16}(?:login|account|port)\s{1,8}\S{1,128}){0,3}\s{1,16}password[ \t]{1,16}${WORD}(?=[ \t]*$| login| account)`,
    isPassword,
    'm',
  ],
  [
    'requirepass masterauth auth_pass rootpw bindpw',
    String.raw`^[ \t]{0,16}(?:requirepass|masterauth|auth_pass|rootpw|bindpw)[ \t]{1,32}${WORD}[ \t]*$`,
    isPassword,
    'm',
  ],
  [
    'password',
    String.raw`^[ \t]{0,16}password[ \t]{1,32}${WORD}[ \t]*$`,
    (value) =>
      value.length >= 6 &&
      /[^a-z].*\d|\d.*[^\d]|\d\d/i.test(value) &&
      isSecret(value, 'password', 'setting'),
    'm',
  ],
  [
    ':',
    String.raw`:(?:\d{4,5}|\*):(?<=^(?:[A-Za-z*][\w.*-]{0,253}|\d{1,3}(?:\.\d{1,3}){3}):[\d*]{1,5}:)(?:[A-Za-z*][\w*-]{0,63}):[\w*@.-]{1,64}:(\S{1,256})$`,
    isPassword,
    'm',
  ],
  // A user and a password as two arguments.
  [
    'auth credential login basic',
    String.raw`(?:auth ?= ?|(?<!get|find|fetch|load|list|delete)(?:auth(?!ors?[([])|credentials?|authentication|login|basic)\w{0,12})[([] ?(?:"[^"\r\n]{0,128}"|'[^'\r\n]{0,128}'|[\w.]{1,64}), ?${QUOTED}`,
    isMadeUp,
    'i',
  ],
  [
    'getconnection mysql pdo(',
    String.raw`(?:getConnection|mysqli|mysqli?_connect|PDO)\((?:[^,()\r\n]{1,200}, ?){2}${QUOTED}`,
    isMadeUp,
  ],
  [
    'jwt. createhmac',
    String.raw`\b(?:jwt\.(?:sign|verify|encode|decode)|createHmac)\([^\r\n]{1,120}?, ?${QUOTED} ?[,)]`,
    isMadeUp,
  ],
  [
    'convertto-securestring',
    String.raw`\bConvertTo-SecureString +(?:-String +)?${QUOTED}`,
    isPassword,
  ],
  [
    'value="',
    String.raw`\bvalue="([^"\r\n]{1,512})"\s{1,64}(?:name|key)="[\w.:-]{1,64}"`,
    isUnderLaterName,
  ],
];

/** How much of a bare word belongs to the code around it, as in `$(mysql -pWORD)`. */
function closersAfter(text: string, { start, end }: Span): number {
  const tail = text.slice(start + lengthInBrackets(text.slice(start, end)), end);
  return /^[)\]},;.]*(?:$|(?<=\)\.)[a-z]{3}\w*\()/.test(tail) ? tail.length : 0;
}

const SEARCHES = POSITIONS.map(([clues, source, check, flags = '', reach = REACH]) => {
  let pattern: RegExp | undefined;
  const everywhere = (text: string) =>
    text.matchAll((pattern ??= new RegExp(source, `dg${flags}`)));
  const matchesIn = clues.length === 1 ? everywhere : nearSearch(source, flags, reach);
  return { clues: clues.split(' '), check, matchesIn };
});

const CLUES = [...new Set(SEARCHES.flatMap(({ clues }) => clues))];
export const CLUE_WORDS = CLUES.filter(({ length }) => length > 1);
const SIGNS = CLUES.filter(({ length }) => length === 1);
/** None begins another. */
const CLUE = new RegExp(CLUE_WORDS.join('|').replace(/[.(]/g, '\\$&'), 'iy');

type Search = (typeof SEARCHES)[number];
const BY_CLUE = new Map(
  CLUES.map((clue) => [clue, SEARCHES.filter(({ clues }) => clues.includes(clue))]),
);

/** The searches that have a clue in the text, and where the clues stand. */
function searchesFor(text: string, openings: number[]): Map<Search, number[]> {
  const found = new Map<Search, number[]>();
  const note = (clue: string, at: number) => {
    for (const search of BY_CLUE.get(clue) ?? [])
      if (!found.get(search)?.push(at)) found.set(search, [at]);
  };
  for (const sign of SIGNS) if (text.includes(sign)) note(sign, 0);
  for (const at of openings) {
    const clue = matchAt(CLUE, text, at)?.[0];
    if (clue) note(clue.toLowerCase(), at);
  }
  return found;
}

export function* findLogins(text: string, openings: number[]): Generator<Span> {
  for (const [{ check, matchesIn }, places] of searchesFor(text, openings)) {
    for (const match of matchesIn(text, places)) {
      const span = captured(match);
      if (!/["'@]/.test(text.charAt(span.end))) span.end -= closersAfter(text, span);
      if (check(text.slice(span.start, span.end), match)) yield span;
    }
  }
}
