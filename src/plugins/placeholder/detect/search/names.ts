import { matchAt, type Span } from '../../text/spans.js';
import { oneOf, wordsOf } from '../value/randomness.js';

/**
 * What a name says of its value: a `password` may be anything that a person thought of, a `secret`
 * is mostly made by a program, and a `maybe`, such as `key`, is as often no secret at all. A `mention`
 * has a password's word among others, as `password_wo` and `lost_password` do, and may name a label.
 */
export type Kind = 'password' | 'mention' | 'secret' | 'maybe';

/** Every name that `kindOf` accepts holds one of the first, or has one of the second as a word. */
const [HINTS, SHORT_HINTS] = [
  'pass|pw|psw|secret|token|key|auth|cred|bearer|cookie|sess|salt|pepper|sig|jwt|hmac|psk|mnemonic|seed|licen|community|webhook|dsn',
  'pat|sk|sas|sid|pin|api',
];

export const NAME_HINT = new RegExp(`${HINTS}|(?<![a-z])(?:${SHORT_HINTS})(?![a-z])`, 'iy');
export const HINT_WORDS = `${HINTS}|${SHORT_HINTS}`.split('|');

const PASSWORD =
  /(?:passw(?:or)?d|passwort|passphrase|passcode|pswd|pwd)s?$|(?<!by|com|sur|over|under|low|high|band|all|tres|multi|sub|one|last|ask|render|filter|first|second|mini|surrogate|single|two)pass$|^(?:[a-z]{2,12})?(?:pw|psw)$|^(?:psk|mnemonic|masterauth|pin)$/;
const SECRET =
  /(?:secret|token|credential|(?:api|access|secret|private|priv|master|auth|app|license|signing|encryption)key)s?$|^(?:authorization|bearer|creds?|jwt|pepper)$/;
const MAYBE =
  /^(?:\w*keys?|o?auth|authentication|cookies?|\w*sess(?:ion)?(?:id)?|sid|\w*salts?|sig|signature|hmac|seed|licen[cs]e|(?:snmp|r[ow])?community|webhook|dsn|pat|sk|sas|api)$/;

const makesKeySecret = oneOf(`
  api access secret private priv master auth app application license licence signing sign
  encryption encrypt decrypt decryption enc crypto cipher aes hmac jwt client consumer account shared preshared
  subscription service admin server session cookie webhook write deploy role developer functions
  security integration sdk ingest routing unseal recovery des hash gossip maintenance
`);

/** Before `key` or `token`, these make it something that anyone may see. */
const makesPublic = oneOf(`
  public pub publishable idempotency page next continuation cursor pagination sync resume
  cancellation design translation i18n dedup sequence correlation skip
`);

/** These do so for a key, which then names or finds something. Their tokens and salts are secret. */
const makesKeyPublic = oneOf(`
  site cache partition sort row foreign object s3 message lookup unique issue project gpg host react
  trusted recv group resource attrs
`);

/** So do these in a program's data. A variable of the environment may mean anything by them. */
const makesKeyAnId = oneOf(
  'change instance cohort entity range trace lock thread snapshot hotplug',
);

/** These do only in a program's own name, such as `targetKey`. */
const makesKeyALookUp = oneOf(`
  target source item node parent child entry record column field property prop element list dict
  file path route view task job state type class component widget tab menu context option param
  layer section category tag label title name doc document asset order cell chunk block span counter
  filter template theme color selected active start end first last prefix compound composite
`);

/** After the telling word, these make the value a fact about the secret. */
export const describes = oneOf(`
  id ids identifier uuid guid name names file filename files path dir directory folder url uri endpoint host
  type kind length len size count limit min max ttl expiry expires expiration timeout lifetime age
  hash hashed digest checksum sha md fingerprint thumbprint arn ref reference alias version
  algorithm alg method mode format pattern regex regexp policy prefix suffix header param
  label hint prompt placeholder text title message description error env var variable command cmd
  provider class enabled required location address addr user username email issuer audience scope
  scopes domain region at date time index commit rev revision etag encoder input charset rounds selector
  chars characters encryption hashing scheme strength rule rules validator column attribute attr
  starts ends startswith endswith includes properties nonce iterations attempts retries flag widget counter category pub cls func
`);

const changesNothing = oneOf(`
  value val string str raw plain plaintext base b hex encoded bytes content pem json
  prod production dev development staging stage test live local qa old new current previous
  default primary secondary backup v confirm confirmation phrase wo
  admin root master ro rw read write readonly
`);

/** Before a password's word, these name something that is done with it or said of it. */
const makesMention = oneOf(`
  forgot forgotten lost reset change changed edit update enter show hide toggle wrong invalid
  incorrect bad missing empty no label field text msg message notice error err title button btn
  hint help prompt placeholder action page route view generate require use allow has is ask lang
  disabled without skip attribute attr column selection filter badge
`);

/** Public values, sets of signals, and source files, as a list of digests names them. */
const NO_SECRETS =
  /publickeytoken|opaquelocktoken|(?:pub|public|site|resource)keys?\d*$|sec.websocket.key|^subkeys?$|^sig(?:blk|ign|cgt)$|\.(?:[cm]?[jt]sx?|py|rb|go|php|java|md|html|css)$/i;

const MENTION = /^(?:your|forgot|lost|reset|change|remember|enter|show|wrong|invalid)/;

const isDigest = oneOf('hashed md sha crypt crypted bcrypt');

const WORD_BEFORE = /(?<=([A-Za-z]{2,16} ))/y;

/** In prose, the word before `key` or `token` is a part of the name. */
export function labelOf(text: string, { start, end }: Span): string {
  const name = text.slice(start, end);
  const before =
    name.length <= 5 && /^(?:key|token)$/i.test(name) ? matchAt(WORD_BEFORE, text, start)?.[1] : '';
  return (before ?? '') + name;
}

/** Real code repeats a few names thousands of times. */
const KINDS = new Map<string, Kind | undefined>();

export function kindOf(name: string): Kind | undefined {
  if (KINDS.size > 10_000) KINDS.clear();
  if (!KINDS.has(name)) KINDS.set(name, kindOfName(name));
  return KINDS.get(name);
}

function kindOfName(name: string): Kind | undefined {
  const words = wordsOf(name)
    .filter((word) => !/^\d/.test(word))
    .flatMap(takenApart);
  const at = words.findLastIndex((word) => kindOfWord(word) !== undefined);
  const [word = '', before = '', after] = [words[at], words[at - 1], words.slice(at + 1)];
  if (/^(?:session id|api hash)$/.test([word, ...after].join(' '))) return 'maybe';
  // `Sk` is one of Unicode's classes.
  if (name === 'Sk' || isAssertion(words) || words.includes('redacted') || words.includes('spdx'))
    return undefined;
  if ((word === 'secret' || before + word === 'roottoken') && after.join() === 'id') return 'maybe';
  if (at < 0 || NO_SECRETS.test(name) || after.some(describes)) return undefined;
  // In `idForToken`, what is named comes first.
  if (/^(?:with|for|of)$/.test(before) && describes(words[at - 2] ?? '')) return undefined;
  let kind = kindOfWord(word);
  if (isDigest(before) && (kind === 'password' || before === 'hashed')) return undefined;
  if (kind !== 'password' && makesPublic(before) && !/secret|apikey/.test(word)) return undefined;
  if (kind === 'maybe' && meansSomethingElse(name, before, word, after)) return undefined;
  if (/^keys?$/.test(word) && makesKeySecret(before)) kind = 'secret';
  if (/^(?:snmp|r[ow])community$/.test(word === 'community' ? before + word : word))
    kind = 'password';
  if (word === 'seed' && after.includes('phrase')) return 'password';
  if (kind !== 'password' && after.every(changesNothing)) return kind;
  if (kind !== 'password')
    return word.endsWith('secret') && after.length === 1 ? 'mention' : 'maybe';
  if (word === 'htpasswd') return undefined;
  const isPlain =
    after.every(changesNothing) && !words.slice(0, at).some(makesMention) && !MENTION.test(word);
  if (isPlain) return kind;
  // `pass` and `pin` are as often verbs.
  const isVerb = word === 'pin' || (word.length < 5 && at === 0 && !/^pass_/i.test(name));
  return isVerb && after.length > 0 ? 'maybe' : 'mention';
}

/** What follows `salt.should.eql` is only compared with a salt. */
const isAssertion = (words: string[]): boolean =>
  words.includes('should') && !words.some((word) => /pass|secret|token/.test(word));

/** A vague word has other senses, which the words beside it show. */
function meansSomethingElse(name: string, before: string, word: string, after: string[]): boolean {
  const isInProgram = /[a-z]/.test(name);
  const telling = after.filter((other) => !changesNothing(other));
  if (/^keys?$/.test(word))
    return (
      makesKeyPublic(before) ||
      (isInProgram && makesKeyAnId(before)) ||
      (/^[a-z].*[a-z]Keys?$/.test(name) && makesKeyALookUp(before))
    );
  // One that starts a sequence of numbers, or fills a database.
  if (word === 'seed')
    return /^(?:fuzz|random|rand|p?rng)$/.test(before) || telling.some((w) => w !== 'words');
  if (word === 'session' && after[0] === 'info') return true;
  // Far from the name's end, as in `api.example.com`.
  const isPassing = /^(?:api|o?auth|authentication|sess(?:ion)?|licen[cs]e|sig|signature)$/;
  return isInProgram && telling.length >= 2 && isPassing.test(word);
}

/** A telling word with more after it, which is not just its ending, as in `secretary` and `tokenizer`. */
const RUN_TOGETHER =
  /^(.*?(?:passw(?:or)?d|passphrase|secret|apikey|token|salt|(?:db|sql|ldap|smtp|imap|bind|admin)pass(?!w|ph)))(?!s?$|ar[iy]|e[ds]?$|i[ovnzs]|ly|less|y$|stack)s??([a-z]{2,})$/;

/** `icesecretread` is `icesecret` and `read`. */
function takenApart(word: string): string[] {
  return kindOfWord(word) ? [word] : (RUN_TOGETHER.exec(word)?.slice(1) ?? [word]);
}

function kindOfWord(word: string): Kind | undefined {
  if (PASSWORD.test(word)) return 'password';
  if (SECRET.test(word)) return 'secret';
  return MAYBE.test(word) ? 'maybe' : undefined;
}
