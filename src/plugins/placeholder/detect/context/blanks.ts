// A blank only names what belongs in its place, as `mypassword` and `user_pass2` do. Manuals and
// tests are full of them, and none is anybody's secret.
import { matchAt, type Span } from '../../text/spans.js';
import { repeatsAName, standsAsSample } from './samples.js';
import { isInCode } from './surroundings.js';

const either = (words: string) => `(?:${words.trim().split(/\s+/).join('|')})`;

const WHAT = either(`
  passphrase passcode password passwd passw pass pwd pw secret apikey token credentials credential
`);
/** Whose it is, which one, and how good. A word of any other kind may be someone's choice. */
const WHICH = either(`
  my your our the a an some any its this that is not no goes here value string key api access auth
  db database sql user username admin root account login client server proxy app mail email smtp ldap
  new old other another current curr original updated first second next default initial normal plain text clear
  test testing fake mock bogus dummy demo sample example temp foo bar
  good bad wrong right correct incorrect valid invalid real actual strong weak long short secure
  very safe simple random with hard
`);
const JOINER = '[-_. !]?';
const BLANK = new RegExp(
  `^(?:${WHICH}${JOINER}){0,5}${WHAT}(?:${JOINER}(?:${WHICH}|${WHAT})){0,4}(?:[-_]?\\d|_[a-c])?$|^(?:my|your)[-_]?(?!super)[a-z]{2,12}[-_]?password$|^(?:foo|ba[rz]){1,3}\\d?$|^(?:deadbeef\\d*){2,}$`,
  'i',
);
/** As `Password1`: a capital and a digit are there to pass a server's rules, so it is in use. */
const MEETS_RULES = /^(?=.*[a-z]).*[A-Z].*\d$/;

export const isBlank = (value: string): boolean =>
  value.length <= 48 && BLANK.test(value) && !MEETS_RULES.test(value);

/** Words for "any value will do", and one letter over and over. People choose them more often than blanks, so less excuses them. */
const ANY_VALUE =
  /^(?:not[-_]?)?(?:(?:some|any|no)thing(?:[-_ ]?else)?|whatever|ignored|different|(?:blah?[-_ ]?|yada){1,5})$|^(?:does)?n(?:o|o?t)a?match$|^([a-z])\1{5,}$/i;

const COMMENTED = /(?<=(?:^|\n)[ \t]{0,64}(?:[#;]|\*\s|\/\/(?![\w.:-]{1,80}\/)).{0,160})/y;
/** A setting as settings files write one: with no quotes, or under a name in capitals. */
const SETTING =
  /(?<=(?:^|\n)[ \t]{0,64}(?:- |export |ENV )?(?:[\w./:-]{1,120}(?:[ \t]{0,64}[=:])?[ \t]{0,64}|(?:define\( ?)?["']?[A-Z][A-Z\d_]{1,64}["']?[ \t]{0,64}[=:,][ \t]{0,64}["']))/y;
const IN_URL =
  /(?<=:\/\/[^\s:/]{0,128}:)|(?<=(?:^|\n)[^\s:]{1,253}:[\d*]{1,5}:[^\s:]{1,64}:[^\s:]{1,64}:)/y;

const QUOTED_SETTING =
  /(?<=(?:^|\n)[ \t]{0,64}[\w.$"'[\]-]{1,120}[ \t]{0,64}(?:=>|[=:])[ \t]{0,64}["']|(?:^|\n)[ \t]{0,64}[{["].{0,2000}" ?: ?")/y;

/** Someone may have kept a blank as the password, so in a setting that is in force it is hidden all the same. */
export function isIdleBlank(text: string, { start, end }: Span): boolean {
  const value = text.slice(start, end);
  if (/^(?:blah? ){2}/.test(value) && ANY_VALUE.test(value)) return true;
  if (ANY_VALUE.test(value))
    return matchAt(COMMENTED, text, start) !== null || standsAsSample(text, start);
  if (!isBlank(value)) return repeatsAName(text, { start, end }) && standsAsSample(text, start);
  if (matchAt(COMMENTED, text, start)) return true;
  if (matchAt(SETTING, text, start)) return false;
  if (matchAt(IN_URL, text, start)) return standsAsSample(text, start);
  return !matchAt(QUOTED_SETTING, text, start) || isInCode(text, start);
}

/** Whether base64 holds `user:password` with no secret in it. An API key may stand as the user. */
export function isBlankLogin(value: string): boolean {
  if (!/^[A-Za-z\d+/]{4,80}={0,2}$/.test(value)) return false;
  const login = /^(\w{0,24}):(.*)$/.exec(Buffer.from(value, 'base64').toString());
  const [, user = '', password] = login ?? [];
  const isName = /^(?:my)?[A-Za-z]?[a-z]{0,11}$|^USER(?:NAME)?$/.test(user) || isBlank(user);
  return isName && password !== undefined && (password === '' || isBlank(password));
}
