// The places in an application's config templates where a user would put a secret. It shares no
// code with the detector, and takes far too many places: the labels say which are a secret's.
import { generator } from '../../placeholder/samples.js';

const IS_CONFIG =
  /(?:^|\/)etc\/|\.(?:conf|cfg|ini|env|properties|toml|ya?ml|sample|dist|example|template|tpl|in)(?:\.\w+)?$|(?:config|settings|defaults|secrets?|credentials|authsources|datastores|custom|session)[^/]*$/i;
const IS_NO_CONFIG =
  /(?:^|\/)(?:locales?|lang|i18n|l10n|translations?|tests?|vendor|node_modules|assets)\/|\.(?:map|min\.js|d\.ts|md|html|po|go|pm|pod)$/i;
const IS_CODE = /\.(?:php|py|[cm]?js|ts|rb|pl|lua|java)(?:\.\w+)?$/;

const NAME = String.raw`([\w.-]*(?:pass|pwd?|secret|token|key|salt|credential)[\w.-]*)`;
const VALUE = String.raw`(?:"([^"]*)"|'([^']*)'|([^\s"'(){}[\],;]*)(?=[,;]?\s*$|\s+#))`;
const SLOTS = [
  String.raw`^[\s#;/*-]*(?:[\w$@>:[\]'"-]*?[$['">:]|export |(?:define|Set)\( ?['"$])?${NAME}['"\]]*[ \t]*(?:=>|[=:,])[ \t]*${VALUE}`,
  String.raw`\s${NAME}=(?:"([^"]*)")`,
  String.raw`^[\s#]*${NAME}[ \t]+(?:"([^"]*)"|(\S+));?\s*$`,
  String.raw`<${NAME}>([^<]*)</`,
].map((source) => new RegExp(source, 'di'));

/** At most one place in a line. */
export function* slotsIn({ path, text }) {
  if (!IS_CONFIG.test(path) || IS_NO_CONFIG.test(path)) return;
  let offset = 0;
  for (const line of text.split('\n')) {
    const match = line.length < 300 && SLOTS.map((slot) => slot.exec(line)).find(Boolean);
    if (match) {
      const [start, end] = match.indices.slice(2).find(Boolean);
      const isQuoted = /["']/.test(line.charAt(start - 1));
      if (isQuoted || !IS_CODE.test(path))
        yield { name: match[1], line, start: offset + start, end: offset + end, isQuoted };
    }
    offset += line.length + 1;
  }
}

/** What generators and people make. A value with white space or brackets goes only in quotes. */
export function valuesFor(kind, isQuoted, seed) {
  const { hex, alnum, base64, url, uuid, symbols, django, salt, word, title, digits } =
    generator(seed);
  const random = { hex: hex(32), 'letters and digits': alnum(20), base64: base64(32) };
  const words = { words: [word(), word(), word(), word()].join('-') };
  if (kind === 'key') {
    const punctuated = { Django: django(50), WordPress: salt(64) };
    return { ...random, 'URL-safe': url(43), UUID: uuid(), ...(isQuoted && punctuated) };
  }
  const spaced = { 'words with spaces': [word(), word(), word(), word()].join(' ') };
  return {
    ...random,
    ...words,
    'words and a year': `${title()}${title()}20${digits(2)}!`,
    'a word and digits': word() + digits(3),
    symbols: alnum(1) + symbols(19),
    ...(isQuoted && spaced),
  };
}
