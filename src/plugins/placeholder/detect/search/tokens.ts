// Providers' tokens, which show what they are wherever they stand.
import { captured, matchAt, type Span } from '../../text/spans.js';
import { looksRandom, SAMPLE } from '../value/randomness.js';
import { isStandIn } from '../value/stand-ins.js';

// Lengths are lower bounds only. Providers lengthen their tokens, and a tail must not show.
const prefixed = (body: string, prefixes: string) =>
  `(?:${prefixes.trim().split(/\s+/).join('|')})${body}`;

const FORMATS = [
  prefixed(
    String.raw`[\w-]{16}[\w-]*(?:=[\dA-Z]{8}\b|=*)`,
    String.raw`
      sk- sk_ rk_(?:live|test|prod)_ gh[pousr]_ github_pat_ AIza GOCSPX- 1//0 GR1348941
      xox[a-z]- xoxe\.xox[bp]- xapp- npm_ pypi- rubygems_ dckr_(?:pat|oat)_ hf_ api_org_ r8_ gsk_
      xai- pplx- nvapi- tvly- pcsk_ lsv2_(?:pt|sk)_ ls__ csk- fw_ jina_ tgp_v1_ esecret_
      do[opr]_v1_ shp(?:at|ca|pa|ss)_ sq0(?:atp|csp)- sbp_ sb_secret_ lin_(?:api|oauth)_ ntn_
      fig[dur]_ PMAK- NR(?:AK|II|IQ|AA)- glsa_ sntryu_ sq[apu]_ pul- bkua_ CCIPAT_ nf[pcou]_
      vc[piark]_ rnd_ napi_ HRKU- tskey- phx_ hv[sbr]\. x(?:keysib|smtpsib)- pat-(?:na|eu)\d-
      ATATT ATCTT ATBB BBDC- AGE-SECRET-KEY-1 FLWSECK(?:_TEST)?- CFPAT- sgp_ pnu_ rdme_ xau_
      shippo_(?:live|test)_ duffel_(?:live|test)_ EZ[AT]K wandb_v1_ fo1_ dp\.(?:pt|ct|sa|said|scim|audit)\.
      dp\.st\.(?:[\w-]{2,35}\.)? access-(?:sandbox|development|production)- secret-(?:live|test)-
      signkey-(?:prod|test)- tr_(?:dev|prod|pat)_ pdl_(?:live|sdbx)_apikey_ sha256~ CLOJARS_ cfut_
    `,
  ),
  prefixed(String.raw`[\w+/]{20}[\w+/=-]*`, 'whsec_ glc_ sntrys_ ops_eyJ fm[12][ar]?_ ABSK'),
  prefixed(
    String.raw`[\w.-]{24}[\w.-]*(?<!\.)=*`,
    String.raw`ya29\. sl\.(?:u\.)?(?=[\w-]{60}) pscale_(?:tkn|pw|oauth)_ [sp]k\.eyJ dt0[cs]\d\d\. v[24]\.local\.`,
  ),
  prefixed(
    String.raw`[A-Za-z\d]{30}[A-Za-z\d]*`,
    'secret_ AKCp cmVmdGtu oy2 EAA[A-Z] key- (?<!pk_)(?:live|test)_',
  ),
  prefixed(String.raw`[\da-f]{32}[\da-f]*(?:-\d)?\b`, 'dapi SK fc- dd[ap]_'),
  String.raw`(?:AKIA|ASIA|ABIA|ACCA)[A-Z\d]{16}\b|LTAI[A-Za-z\d]{12,24}\b|AKID[A-Za-z\d]{32}\b`,
  String.raw`(?:IQoJb3JpZ2lu|FwoGZXIvYXdz|FQoGZXIvYXdz)[\w+/=]+`,
  String.raw`gl(?:pat|dt|rt|cbt|ptt|agent|oas|soat|imt|ffct|ft)-[\w-]{20}[\w-]*(?:\.\w\w\.\w+)?`,
  String.raw`SG\.[\w-]{16,32}\.[\w-]{16}[\w-]*`,
  String.raw`re_[A-Za-z\d]{8}_?[A-Za-z\d]{20,40}\b`,
  String.raw`pat[A-Za-z\d]{14}\.[\da-f]{64}`,
  String.raw`[A-Za-z\d]{14}\.atlasv1\.[\w=-]+`,
  String.raw`[\w.~-]{3}\dQ~[\w.~-]{31,34}`,
  String.raw`[\da-f]{32}-us\d\d?\b`,
  String.raw`AAAA[\w-]{7}:APA91b[\w-]+|A{21}(?!A{5})[A-Za-z\d]{5,60}%[23][A-F][\w%]+`,
  String.raw`[A-Za-z\d]{52}JQQJ99[A-Za-z\d]{26}=*`,
  String.raw`access_token\$(?:production|sandbox)\$\w{16}\$[\da-f]{32}`,
  String.raw`django-insecure-[a-z\d!@#$%^&*()_=+-]{50}`,
  // Telegram, Discord, and JSON Web Tokens.
  String.raw`(?:bot)?(\d{8,12}:[\w-]{34}[\w-]*)`,
  String.raw`[MNO][A-Za-z\d]{22,27}\.[\w-]{6}\.[\w-]{27}[\w-]*`,
  String.raw`(?<![_-])eyJ[\w-]{10,2000}={0,2}\.(?:ey[\w-]+={0,2}\.[\w-]*|[\w-]*(?:\.[\w-]{10}[\w-]*){3})`,
  // URLs that are themselves the credential.
  String.raw`hooks\.slack\.com/(?:services|workflows|triggers)/([\w/]{20}[\w/]*)`,
  String.raw`discord(?:app)?\.com/api/(?:v\d\d?/)?webhooks/\d{1,24}/([\w-]{20}[\w-]*)`,
  String.raw`webhook\.office\.com/webhookb2/([\w@/-]{36}[\w@/-]*)`,
  String.raw`(?:infura\.io/(?:ws/)?v3|alchemy(?:api)?\.(?:com|io)/v2|hooks\.zapier\.com/hooks/catch)/([\w/-]{12}[\w/-]*)`,
];

/** A token may follow an escape with nothing between, as in `%3D…` and `\n…`. */
const TOKEN = new RegExp(
  String.raw`(?:(?<![A-Za-z\d])|(?<=%[\dA-F]{2}|\\[nrt]))(?:${FORMATS.join('|')})`,
  'dg',
);

/** These say enough by themselves, where `sk-` or `hf_` also begin ordinary names. */
const UNMISTAKABLE =
  /^(?:sk-(?:proj|ant)-|[rs]k_(?:live|test)_|gh[pousr]_|AKIA|xox.-)[\w-]*?[A-Za-z\d]{16}/;

const IN_DIGEST = /(?<=\bsha\d{1,3}[=:-][\w+/-]{1,90})/y;
const IN_BLOB = /(?<=[\w+/-]{24}[+/_-])/y;

/** Lower-case words and their joiners, as most long runs are, perhaps after a variable's name. */
const PLAIN_RUN =
  /^(?:(?:[A-Z]{1,12}_){0,6}[A-Z]{1,12}=)?(?:[A-Z]?[a-z]{0,12}(?:[_./:=$@-]|(?<=[a-z]{3})(?=[A-Z][a-z]{2})|$)){1,12}$/;

function* matchesIn(text: string, runs: Span[]): Generator<[Span, index: number]> {
  for (const { start, end } of runs) {
    const run = text.slice(start, end);
    // Only Django's key goes on past its run.
    const beyond = run.includes('django-insecure-') ? 50 : 0;
    if (!beyond && PLAIN_RUN.test(run)) continue;
    const from = Math.max(start - 1, 0);
    const part = text.slice(from, end + beyond);
    TOKEN.lastIndex = 0;
    for (let match; (match = TOKEN.exec(part));) {
      const span = captured(match);
      yield [{ start: from + span.start, end: from + span.end }, from + match.index];
    }
  }
}

export function* findTokens(text: string, runs: Span[]): Generator<Span> {
  for (const [span, index] of matchesIn(text, runs)) {
    const token = text.slice(span.start, Math.min(span.end, span.start + SAMPLE));
    if (isStandIn(token.replace(/0{12,}/g, '0')) && !/[1-9][A-Za-z]+[1-9]/.test(token)) continue;
    if (!UNMISTAKABLE.test(token) && !hasRandomBody(token)) continue;
    if (isMonotonous(token) || isWrappedLine(text, span)) continue;
    // Any short prefix turns up by chance in enough base64.
    IN_BLOB.lastIndex = index;
    if (IN_BLOB.test(text) && isBlob(text.slice(index - 25, index))) continue;
    if (matchAt(IN_DIGEST, text, index)) continue;
    yield span;
  }
}

function hasRandomBody(token: string): boolean {
  return (
    token.split(/[_.-]/).some((part) => part.length >= 10 && looksRandom(part)) ||
    looksRandom(token.slice(4))
  );
}

/** The base64 of an image or a table repeats itself, where a generator uses its whole alphabet. */
function isMonotonous(token: string): boolean {
  const body = token.slice(-60);
  return (
    body.length >= 30 && !/[^A-Za-z\d]/.test(body) && body.split('A').length > body.length * 0.3
  );
}

const LINE_BEFORE = /(?<=[A-Za-z\d+/]{60}\s{1,40}([A-Za-z\d+/]{60,128})\s{1,40})/y;

/** Whether it begins a line of wrapped base64. In a list of tokens, the one before has the same prefix. */
function isWrappedLine(text: string, { start, end }: Span): boolean {
  const before = matchAt(LINE_BEFORE, text, start)?.[1];
  const token = text.slice(start, Math.min(end, start + SAMPLE));
  if (!before || token.length > before.length || /[^A-Za-z\d]/.test(token)) return false;
  return !before.startsWith(token.slice(0, 3));
}

function isBlob(before: string): boolean {
  return /[A-Z]/.test(before) && /[a-z]/.test(before) && looksRandom(before);
}
