import { joinOverlaps, matchAt, type Span } from '../text/spans.js';
import { chainChooser } from './escaped.js';
import { type Form, formsOf } from './forms.js';
import { Search } from './search.js';
import { viewsOf } from './views.js';

export interface VaultedSpan extends Span {
  /** Every key whose value overlaps here, or only the one whose value covers the others. */
  keys: [string, ...string[]];
}

interface Hit extends Span, Form {}

const BASE64 = /[\w+/-]/;
const BASE64_TO_END = /[\w+/-]*={0,2}/y;
const QUOTES = /["'`]/;
const BEFORE_VALUE =
  /(?<=^|[\r\n]|[=:][ \t]{0,64}|(?:\s-|\s--[\w-]{1,32}|password|Bearer|ENV \w{1,64}) {1,8})/y;
const AFTER_VALUE = /$|[\s,;&@"'`)\]}]/y;
const ALONE_AFTER = /[ \t]{0,64}(?:$|[\r\n])/y;

const NAMES_ACCOUNT = /(?:^|[-_])(?:user(?:[-_]?name)?|login)$/i;
const AS_ACCOUNT =
  /(?<=(?:user|login|account|uid)[^\r\n]{0,24}(?:\r?\n[ \t]{0,64}value: ["']?)?)/iy;

/**
 * The values that only keys for a user's name have. A short one, such as `git` or `admin`, opens
 * nothing by itself, and ordinary files are full of it.
 */
function accountsIn(secrets: ReadonlyMap<string, string>): Set<string> {
  const others = new Set(
    [...secrets].flatMap(([key, value]) => (NAMES_ACCOUNT.test(key) ? [] : value)),
  );
  return new Set([...secrets.values()].filter((value) => !others.has(value)));
}

/** Prepares to find the values, in any form, in any number of texts. The spans come in order. */
export function vaultedFinder(
  secrets: ReadonlyMap<string, string>,
): (text: string) => VaultedSpan[] {
  if (secrets.size === 0) return () => [];
  const { anywhere, whole } = formsOf(secrets);
  const searches = [anywhere, whole].map((forms) => ({ forms, search: new Search(forms.keys()) }));
  const chainsFor = chainChooser([...anywhere.keys(), ...whole.keys()], (text) =>
    searches.some(({ search }) => search.isIn(text)),
  );
  const accounts = accountsIn(secrets);
  const counts = (text: string, hit: Hit) =>
    isWholeValue(text, hit) &&
    (!accounts.has(secrets.get(hit.key) ?? '') || matchAt(AS_ACCOUNT, text, hit.start) !== null);
  return (text) => {
    const hits: Hit[] = [];
    for (const view of viewsOf(text, chainsFor(text))) {
      for (const { forms, search } of searches) {
        search.run(view.text, (found, at) => {
          const form = forms.get(found);
          if (!form) return false;
          const { start, end } = view.locate(withEdges(view.text, at - found.length, at, form));
          const hit = { start, end, key: form.key, edges: form.edges };
          if (forms === whole && !counts(text, hit)) return false;
          record(hits, hit);
          return true;
        });
      }
    }
    return join([...hits.filter((hit) => !hit.edges), ...wholeBase64(text, hits)]);
  };
}

/** A value that repeats itself matches at every step, and one hit can stand for all of them. */
function record(hits: Hit[], hit: Hit): void {
  const last = hits.at(-1);
  const continues = last && last.start <= hit.start && hit.start < last.end && last.end < hit.end;
  if (continues && last.key === hit.key && last.edges === hit.edges) last.end = hit.end;
  else hits.push(hit);
}

function withEdges(text: string, start: number, end: number, { edges }: Form): Span {
  return {
    start: edges?.before && BASE64.test(text.charAt(start - 1)) ? start - 1 : start,
    end: edges?.after && BASE64.test(text.charAt(end)) ? end + 1 : end,
  };
}

/** Widens each piece of base64 to its whole word, since a part of one can't be edited. */
function wholeBase64(text: string, hits: Hit[]): Hit[] {
  let reached = 0;
  return joinOverlaps(hits.filter((hit) => hit.edges)).map((hit) => {
    let { start } = hit;
    while (start > reached && BASE64.test(text.charAt(start - 1))) start--;
    if (hit.start < reached) start = reached - 1;
    if (hit.end > reached) {
      reached = hit.end + (matchAt(BASE64_TO_END, text, hit.end)?.[0].length ?? 0);
    }
    return { key: hit.key, start, end: reached };
  });
}

function isWholeValue(text: string, { start, end }: Span): boolean {
  const [before, after] = [text.charAt(start - 1), text.charAt(end)];
  if (QUOTES.test(before)) return after === before || text.startsWith(`\\${before}`, end);
  if (before === '>') return after === '<';
  if (!matchAt(BEFORE_VALUE, text, start)) return false;
  return matchAt(/^[\r\n]?$/.test(before) ? ALONE_AFTER : AFTER_VALUE, text, end) !== null;
}

function join(hits: Hit[]): VaultedSpan[] {
  const spans: VaultedSpan[] = [];
  for (const { start, end, key } of hits.sort((a, b) => a.start - b.start || b.end - a.end)) {
    const last = spans.at(-1);
    if (!last || start >= last.end) spans.push({ start, end, keys: [key] });
    else if (end > last.end) {
      last.end = end;
      if (!last.keys.includes(key)) last.keys.push(key);
    }
  }
  return spans;
}
