// What may stand between a name and its value, in the order in which it is tried.
import { isAt, matchAt } from '../../text/spans.js';
import type { Place } from '../value/code.js';
import type { Setting } from './values.js';

const CLOSE = String.raw`(?:\\{0,3}["']|[\x60*]{1,2}|&quot;)?(?: ?[\])]|(?<=\{["']?[\w.-]{1,64}["']?)\}){0,2}`;
const GAP = String.raw`[ \t]{0,64}`;
const BREAK = String.raw`${GAP}\r?\n${GAP}`;
const QUOTE = String.raw`(?=\\?["'\x60])`;
const TYPE = String.raw`(?::${GAP}&?(?:'static )?[A-Za-z][\w.<>[\]|? ]{1,30}?| (?:string|As String)|\[\d*\]| \{ get;[ a-z;]{0,24}\})`;
const SPACE = String.raw`\s{0,64}`;

/** A call that takes a name and then its value or its fallback. */
const TAKES_A_NAME = String.raw`(?:env\w{0,24}(?:\.\w{1,16})?|define|fetch|get(?:OrDefault|OrElse|Property|String|_?config)?|config|(?:set|put)(?:Default|Property)?)(?:<\w{1,16}>)?[( ]${SPACE}`;
const ARGUMENT = String.raw`${SPACE},${SPACE}(?:(?:default(?:_?value)?|fallback|unset)${GAP}[=:]${GAP})?`;
/** What leads from a look-up to the value that is used if it finds nothing. */
const OTHERWISE = [
  String.raw`(?:\|\|=?|\?\?=?|\?:|//=?|(?<!["'\x60] ?)or\b|else\b|orelse|\?${GAP}[\w.$]{0,20}env[^:\r\n]{1,80}:)`,
  String.raw`(?:\.ok\(\))?\.?(?:unwrap_or|or_?Else|getOrElse|ifEmpty|ifBlank)\w{0,5}[({ ]{1,3}(?:\|\w{0,8}\| ?|\(\) ?-> ?)?(?:String::from\()?`,
  String.raw`\.presence${GAP}\|\||\|${GAP}(?:default|d)[( ]|(?<=\))${GAP}\{(?= )`,
].join('|');
/** As in `setPassword("admin", "…")`, perhaps with a service before it. */
const ACCOUNT = String.raw`(?:["'][a-z]{1,16}\d?["'], ?(?=["'])){0,2}`;
const STRING = String.raw`(?=[bru@]?\\?["'\x60])`;
const NO_SETTING = String.raw`${GAP}(?![a-z_.-]{2,20}\d{0,2}=[^=\s]|[ \t])`;
/** A look-up under a name of any kind. */
const LOOK_UP = String.raw`[\w.:$]{0,40}?env[\w.:()]{0,32}?(?:[([{]${SPACE}["']?[\w.-]{1,64}["']?|\.\w{1,64})`;

export interface Link {
  /** What stands between the name and the value. */
  pattern: RegExp;
  /** Which of `=`, `:` and `,` may be the first sign after the name and its quote. A pattern that is never tried is never compiled. */
  signs?: string;
  /** It is tried only if this follows soon. */
  clue?: RegExp;
  /** Caps how sure the place of the value is. */
  place?: Place;
  setting?: Setting;
  /** Prose has this form too, so a plain word is no password. */
  mentions?: boolean;
  /** Stands between any two things, so of the vague names only these count. */
  weak?: RegExp;
  /** Proves little, so the name must be telling and the value long and random. */
  loose?: boolean;
}

const link = (source: string, more: Omit<Link, 'pattern'> = {}): Link => ({
  pattern: new RegExp(source, 'iy'),
  ...more,
});

const A_KEY = /(?:[a-z]Key|[._-]key|[._-]KEY|^[kK]ey|salt|Salt|SALT|Authentication|Cookie)$/;
const A_NAMED_KEY = /^[kK]eys?$|[._-](?:key|KEY)$|SALT$/;

const LINKS = [
  // A name and a value as two attributes, fields or elements.
  link(
    String.raw`${CLOSE}(?:</\w+>)?[,;]?\s{0,64}(?:type\W{1,4}\w+\W\s{0,64})?["'<-]{0,2}(?:[\w:]{0,9}value|content|default)["']?${GAP}(?:=>|[:=](?![=>])| ${QUOTE})${GAP}`,
    { place: 'setting', signs: ',' },
  ),
  link(String.raw`(?:</(?!value>)\w+>|"(?: \w{1,30}="\w{0,30}")?>)\s{0,64}<(?:value|string)>`, {
    setting: 'element',
  }),
  link(String.raw`"${GAP}\{[^{}]{0,240}?\b(?:default|value)${GAP}=${GAP}${QUOTE}`),
  link(
    String.raw`(?=["' >])(?<=(?:<(?:\w{1,16}:)?|(?:name|key|id)=["'][\w.:/-]{0,64})[\w.-]{1,64})["']?(?: [\w:-]{1,30}="[^"<>]{0,60}"){0,3}>\s{0,64}(?=[^<]|<!\[)`,
    { setting: 'element' },
  ),
  // Assignments, with the value on this line or the next.
  link(String.raw`${TYPE}${GAP}=(?:${GAP}|${BREAK})${QUOTE}`, { signs: ':', clue: /[^=]{0,40}=/y }),
  link(String.raw`${CLOSE}:${GAP}(?:[|>][+-]?${BREAK}|(?:!!\w+|&\w+) )`, {
    setting: 'line',
    signs: ':',
    clue: /[^\n]{0,70}[|>!&]/y,
  }),
  // A setting's key may begin with any sign.
  link(String.raw`=(?<=(?:^|\n)[\w -]{1,80}=)(?=[=>][^\s"'$[][^\r\n]{14})`, {
    signs: '=',
    clue: /=[=>]/y,
  }),
  link(String.raw`${CLOSE}${GAP}[=!]=(?:=${GAP}${STRING}|${GAP}(?![ \t=]))`, {
    place: 'near',
    weak: A_NAMED_KEY,
    signs: '=',
    clue: /[^=]{0,70}(?:==|(?<=!)=)/y,
  }),
  link(
    String.raw`(?:\[\d{1,2}\])?${CLOSE}${GAP}(?:=>|:=|:(?!:)|=(?![=>])|[?+]=|<-)(?:\*\*(?= ))?${GAP}(?![ \t])`,
    {
      signs: '=:',
    },
  ),
  link('%3D', { setting: 'query' }),
  link(
    String.raw`${CLOSE}${GAP}[:=](?:${GAP}[(\\])?${BREAK}(?![\w.-]{1,64}["']?(?::\s| ?=[^=\s]| = ))(?=${QUOTE}|(?<=[:\\]\s{1,130}[ \t])\S{16,}${GAP}(?:[\r\n]|$))`,
    { signs: '=:', clue: /[^\n]{0,140}\n[ \t"'`\\]/y, place: 'near' },
  ),
  // Fallbacks for a variable, and arguments.
  link(String.raw`${CLOSE}${SPACE}(?:${OTHERWISE})${SPACE}${STRING}`),
  // In `get('password', 'length')`, the two are a section and its option.
  link(
    String.raw`["'](?<!(?:get|set|config)\(${SPACE}["']pass(?:word)?["'](?=${ARGUMENT}["'][a-z_]{1,16}["']))(?<=${TAKES_A_NAME}["'][\w.:-]{1,64}["'])\)?${ARGUMENT}${STRING}`,
    { signs: ',' },
  ),
  link(
    String.raw`${CLOSE}${GAP}(?:=>|:?=|:)${GAP}${LOOK_UP}(?:${ARGUMENT}|[)\]}]?${SPACE}(?:${OTHERWISE})${SPACE})${STRING}`,
    { signs: '=:', clue: /[^\n]{0,120}env/iy },
  ),
  link(String.raw`["']\]?${GAP},${GAP}(?:default(?:_?value)?${GAP}[=:]${GAP})?${QUOTE}`, {
    place: 'near',
    weak: A_KEY,
    signs: ',',
  }),
  link(String.raw`(?= ?,)(?<=\bSet\( ?\$\w{1,64})${ARGUMENT}${QUOTE}`, { signs: ',' }),
  link(String.raw`,(?<=\{\w{1,64},)${GAP}(?:<<)?(?="[^"\r\n]{1,200}"(?:>>)? ?\})`, { signs: ',' }),
  link(String.raw`(?=\()(?<=\.(?:(?:set|with)\w{1,40}|password))\(${GAP}${ACCOUNT}${QUOTE}`),
  // What a getter takes is the secret's name.
  link(
    String.raw`\((?<!\b_?(?:get|find|fetch|load|delete|remove|revoke|deauthorize)\w{1,48}\()${GAP}${QUOTE}`,
    {
      place: 'near',
      weak: /(?:[kK]ey|KEY|Api|API|Auth|[sS]alt)$/,
    },
  ),
  // Flags, directives, tables and prose.
  link(
    String.raw`(?=[ \t])(?<=(?:\s--?|(?:ENV|ARG|define|set|set[qx]|setenv|option|-g?x) )[\w.-]{1,64})[ \t]{1,64}`,
    {
      place: 'setting',
    },
  ),
  link(
    String.raw`[ \t](?<=(?:^|\n)[ \t#]{0,64}[\w.-]{1,64}[ \t])${GAP}(?=(?:"[^"\r\n]{1,200}"|'[^'\r\n]{1,200}'|(?![a-z_.-]{2,20}\d{0,2}=[^=\s])[^\s=:]\S{7,200});?${GAP}(?:[\r\n]|$))`,
    {
      place: 'line',
      mentions: true,
      weak: A_KEY,
    },
  ),
  link(String.raw`${CLOSE}(?: {1,64}\| |[ \t]{1,64}(?:is|was|to)\b:?)${NO_SETTING}`, {
    place: 'near',
  }),
  link(String.raw`${CLOSE}[ \t]${NO_SETTING}`, { place: 'near', weak: A_NAMED_KEY }),
  // Anything short that leads to a value, as in `token (staging): …` and `Field(default="…")`.
  link(
    String.raw`(?<!\bget\w{1,48})[^,;&<>\r\n]{1,48}?(?:[:=] |--[a-z]{1,12} |[:=({] ?${QUOTE})(?=["'\x60]?[\w+/-]{16})`,
    {
      place: 'near',
      loose: true,
      signs: '=:',
    },
  ),
];

const UP_TO_SIGN = new RegExp(`${CLOSE}${GAP}`, 'y');
/** What each link with a comma needs after it. Most commas in code lead to something else. */
const AFTER_COMMA =
  /,\s{0,64}(?:[bru@]?["'`\\<-]|[\w:]{0,9}value|content|default|fallback|unset|type)/iy;
const BY_SIGN = new Map(
  ['=', ':', ','].map((sign) => [sign, LINKS.filter(({ signs }) => signs?.includes(sign))]),
);

/** The links that may follow the name that ends at `index`. */
export function linksAt(text: string, index: number): Link[] {
  UP_TO_SIGN.lastIndex = index;
  UP_TO_SIGN.test(text);
  const at = UP_TO_SIGN.lastIndex;
  if (text[at] === ',' && !isAt(AFTER_COMMA, text, at)) return [];
  return BY_SIGN.get(text.charAt(at)) ?? LINKS;
}

/** A link's text, if it stands at `index`. */
export function textOf({ clue, pattern }: Link, text: string, index: number): string | undefined {
  return clue && !isAt(clue, text, index) ? undefined : matchAt(pattern, text, index)?.[0];
}
