/** A stretch of a text, from `start` up to but not including `end`. */
export interface Span {
  start: number;
  end: number;
}

/** Sorts spans and joins those that overlap. A joined span keeps the fields of its first. */
export function joinOverlaps<T extends Span>(spans: T[]): T[] {
  const joined: T[] = [];
  for (const span of spans.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    const last = joined.at(-1);
    if (last && span.start < last.end) last.end = Math.max(last.end, span.end);
    else joined.push({ ...span });
  }
  return joined;
}

/** Where a pattern with the `d` flag captured its first group that took part, or else its match. */
export function captured(match: RegExpExecArray): Span {
  const groups: ([number, number] | undefined)[] = match.indices?.slice(1) ?? [];
  const [start, end] = groups.find(Boolean) ?? [match.index, match.index + match[0].length];
  return { start, end };
}

/** Tries a pattern with the `y` flag at one place. */
export function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

/** The same, where only the answer matters. */
export function isAt(pattern: RegExp, text: string, index: number): boolean {
  pattern.lastIndex = index;
  return pattern.test(text);
}
