// What stands in a secret's place and is none: references, blanks, hashes and ordinary values.
import { isNoise, lettersInWords, oneOf, wordsOf } from './randomness.js';

const anyOf = (...patterns: RegExp[]) => new RegExp(patterns.map(({ source }) => source).join('|'));

const REFERENCE = anyOf(
  /^\$\$?(?:[A-Z_][A-Z\d_]*|[A-Z]+_[a-z_]+|[a-z_][a-z\d_]*|[a-z]+(?:[A-Z][a-z]+)+|(?:[A-Z][a-z]+)+|\d)(?:$|->|::|[[./]\D|:[$A-Z])/,
  /\$\{[\w{!#. ]+(?:[}:[(|/-]|$)|^\$[{(]|\$\([\w ]+\)|^\$env:|\{\{[ .\w-]+(?:[}|( ]|$)|^\{\{|^\{%|#\{[\w@]+[}.[]/,
  /^\{[\w.[\]'"()]*\}$|\{[a-z_.]+\}|^%[\w.()]+%$|^%\(\w+\)s|^\W*(?:%[sdv]\W*)+$|[:=/_ -]%[sdv](?:$|[:=/_ -])|^%[sdv][:=/_ -]|^<.*>$|^<[%?]|^\[[\w .-]*\]$|^__\w+__$|^@\w+@$/,
  /^(?:arn|vault|op|env|file|ssm|secretsmanager|classpath|ref\+\w+|keyring|urn|encrypted|unix|pkcs11|\w*kms):|^ENC[[(]|^\{cipher\}|^@Microsoft\./,
  /^[a-z][a-z\d+.-]*:\/\/|^\\[\w^$.]\W|^\^.*\$$|\(\?[:=!<]|\[\^?(?:a-z|A-Z|0-9)/,
  // Interpolation, in PHP, Smarty, Ruby, Perl, Swift, Go, C# and templates of many kinds.
  /\{\$[A-Za-z_]\w+|[#%]\{[\w@:-]{2,}[}.[(:]|^[#%]\{|^\[%|\\\([a-z][\w.]+\)|\{\d\}|%\(\w+\)s|%\d\$s|^\{[A-Z\d]+[.-][\w.-]+\}$|^[@&][A-Z\d]+_[A-Z\d_]+$|^['\x22] ?[.+].*[.+] ?['\x22]$|\[%.*%\]|^[+.,)].*\w\($|^\+[\w$.]{1,12}\+$|^\{\/?[a-z]+[ =]|\{#[A-Z_.]+\}|^\$[a-z_]+\$$/,
  /(?:^|[\s:/=-])[$@]\$?(?:[a-z_]{3,}|[A-Z_]{3,}|[a-z]+(?:[A-Z][a-z]+)+)(?:$|[\s:/]|->|\[['"$])|^\$[a-z_]+(?:-$|\\?@\$[a-z_]+$)|^\$\w+(?:->|::|\[['"$&])|^%[a-z]+\(.*\)%$/,
  /^&(?:lt|#60|#x3c);|^<\/?[a-z]+[ >]|^(?:\\(?:u[\da-fA-F]{4}|[ef][\da-f]{3}))+$|^\{\\*"|^--[a-z]{2}|^[A-Z][A-Z\d]*_[A-Z\d_]+=./,
  // An entry of a Perl hash, and a pattern with a choice in it.
  /^[$@]\$?[A-Za-z_]\w*(?:\{[$\w'"-]+\})+$|\([\w ]+(?:\|[\w ]+)+\).*\.[*+]|^\(.*\)\.[*+]$/,
  // Pieces of a joined string, a pattern, a call, or an attribute.
  /^["']? ?[.+] ?(?:\$[A-Za-z_]|\(?[a-z_]{3,}\()|<[a-z_]{4,}>|^[?&][a-z-]{2,}=|\.php\?|^["'] ?[.+] ?[a-z]|%[A-Z_]{3,}%|^%[a-z]\W*$|\\[sdw][+*{]|^[a-z]\w+\(["'$].*\)$|^[a-z]+=["']|^my-[\w.-]*(?:key|token|password|secret)$/,
);

/** As `*NONE*`, `|field|` and `__UNSET__`, or a constant's name. */
const MARKER = /^([|*_%@#~]{1,3})[\w@:. -]+\1$|^[A-Z]{3,}(?:[-_|]{1,2}[A-Z\d]+)+$/;

const HASH =
  /^(?:[\w.-]+:)?\$\$?(?:2[abxy]?|[156y]|apr1|argon2\w*|scrypt|pbkdf2[\w-]*|P)\$|^(?:sha-?\d+|md5|h1|pbkdf2\w*|scrypt)[-:=$]|^\{\w+\}\S{20}/i;

const FILLER =
  /x{5}|X{5}|(?:\\?\*){3}|^(?:XY){3}|\.{3}|…|•|0{12}|^x+$|^X+$|XXX_|_XXX|^XXXX|[a-z]XXXX|abcdefghijklmnop|ABCDEFGHIJKLMNOP|^(?:0+:)?([A-Za-z\d])(?:-?\1){15,}$/;

/** Paths, hosts, mail addresses, versions, dates, quantities, routes, classes and selectors. */
const ORDINARY = anyOf(
  /^(?:~|\.{1,2})\/|^[A-Za-z]:[\\/]|^(?:[a-z]{3,})?(?:\/[a-z\d._-]+){2,}\/?$|^0x[\da-fA-F]{40}$/,
  /^[\w./-]+\.(?:pem|key|crt|pub|json|ya?ml|txt|p12|p8|pfx|jks|gpg|env|[jt]sx?|py|html|php|conf)$/,
  /^(?:[\w.+-]+@)?(?:[a-z\d-]+\.)+(?:com|org|net|io|dev|local|internal|co|ai)(?::\d+)?$/,
  /^(?:@v|[v^~>=<]*)\d+\.\d+(?:$|[.-])|^localhost:\d+$|^\d{4}-\d\d-\d\d|^\d+ ?[a-z]{1,3}$|^\d{1,4}-(?:byte|bit|char|digit)s?$|^#[\da-fA-F]{3,8}$/,
  /^\/[a-z_-]+(?:\/[:{<]?[a-z_-]*[}>]?)*(?:$|\?[a-z_]+=)|^\/(?:tmp|var|etc|usr|run|home|opt|dev)\/|^[a-z_/]+#[a-z_]+$|Controller(?:@|::|$)|^\\*(?:[A-Z][A-Za-z\d]+\\+)+[A-Z]\w+$/,
  /^[.#][a-z]+\d?[-_][a-z\d_-]+(?:[A-Z][a-z]+)*(?:$|[[ .:])|^\[[a-z-]+[~^*]?=.*\]$|^[a-z]+(?:-[a-z\d]+)*=$|^[a-z_]+(?:\[[a-z_]*\])+$|^\d{2,5}:\d{2,5}$|^(?:utf|UTF|iso|ISO)-?\d|^(?:[\w-]{1,20},){5}/,
  // A binding, as the project file lists them under `secrets`.
  /^[A-Z][A-Z\d_]*@[a-z]+:\/\/(?:[\w.%-]+@)?[a-z\d._-]+(?::\d+)?(?:\?sslmode=[a-z-]+)?$/,
  /^[A-Z][A-Z\d]*_[A-Z\d_]+(?=@)(?:[@,](?:localhost|[a-z\d*-]+(?:\.[a-z\d-]+)+)(?::\d+)?)+$/,
  // A column's type.
  /^(?:n?(?:var)?char|N?(?:VAR)?CHAR)(?:2|2?\(\d{1,4}\))$/,
  // Another setting, and a directory's entry.
  /^[a-z]{3,}(?:[._-][a-z]{2,})+=[^=]|^[a-z]=[a-z-]+:$|^(?:cn|ou|dc)=[A-Za-z]+(?:$|,)/,
  // Rules of validation, as in `required|min:8`.
  /^[a-z_]+(?::[\w,.]+)?(?:\|[a-z_]+(?::[^|]+)?)+\|?$|^(?:min|max|size|same):\w+$/,
);

const asksToBeReplaced = oneOf(`
  your yours example sample placeholder dummy fake mock redacted changeme changeit change replace
  replaceme insert enter here todo tbd fixme xxx xxxx hidden masked removed omitted
`);

/** A reference, a blank to fill in or filler, as opposed to a value. */
export function isStandIn(value: string): boolean {
  if (
    FILLER.test(value) ||
    (/\W|__/.test(value) && REFERENCE.test(value)) ||
    /^(?:put|enter|insert)?your[a-z]+$/.test(value)
  )
    return true;
  if (/[A-Za-z\d+/]{20}/.test(value) || !wordsOf(value).some(asksToBeReplaced)) return false;
  return !isNoise(value.replace(/^\W+|\W+$/g, ''));
}

export function isOrdinary(value: string): boolean {
  if (MARKER.test(value) && lettersInWords(value) > value.length * 0.3) return true;
  return HASH.test(value.replaceAll('\\$', '$')) || ORDINARY.test(value);
}
