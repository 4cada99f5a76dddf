export const pathOf = (url: string): string => url.replace(/[?#].*/s, '');

/** Whether a path matches a glob whose `*` crosses `/`, however the server might read the path. */
export function matchesPath(glob: string | undefined, path: string): boolean {
  if (glob === undefined) return true;
  const [first = '', ...rest] = glob.split('*');
  const last = rest.pop();
  if (last === undefined) return path === glob;
  if (!path.startsWith(first) || mayClimb(path)) return false;
  let at = first.length;
  for (const part of rest) {
    const found = path.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return path.length - last.length >= at && path.endsWith(last);
}

/** Servers differ in how often they decode a path, and in what they take to end a segment. */
export function mayClimb(path: string): boolean {
  let text = path;
  for (let round = 0; round < 4; round++) {
    // The second test is for overlong UTF-8, and the full-width dot that NFKC folds.
    if (/[/\\]\.\.(?:$|[/\\;?#\s\0])/.test(text) || /[\xc0\xc1]|\xef\xbc\x8e/.test(text)) {
      return true;
    }
    const decoded = decodeOnce(text);
    if (decoded === text) return false;
    text = decoded;
  }
  return true;
}

/** Gives a byte for each escape, and leaves a broken one as it is. */
export function decodeOnce(text: string): string {
  return text.replace(/%(?:u00)?([0-9a-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
}
