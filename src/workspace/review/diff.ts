// Stored work as a patch, with placeholders for secrets.
import { textOf } from '../../../firewall/copy/names.js';
import { isApart, type Print } from '../../../firewall/copy/prints.js';
import { printable } from '../../cli/terminal.js';
import { statOf } from '../history/diff.js';
import { type Patch, patchOf, type Version } from '../history/patch.js';
import { inspect, maskOf } from '../secrets/inspect.js';
import { isUsual } from '../names.js';
import { open, type Reviewer } from './opened.js';
import { LARGEST_TEXT } from './outset.js';
import { fileChanges, type Review } from './store.js';

/** Stands for a binary file that was not kept. */
const BINARY = Buffer.alloc(1);

export async function* diffOfReview(
  review: Review,
  reviewer: Reviewer,
  stat: boolean,
): AsyncGenerator<string> {
  const { work, contents, known } = await open(review, reviewer);
  try {
    const masker = await known.masker();
    const masked = (text: string) => printable(masker.mask(text, masker.find(text)));
    const nameOf = (path: string) =>
      masker.holdsKnown(textOf(path)) ? masked(textOf(path)) : printable(textOf(path) || '.');
    for (const { at, listing, leftovers, bundle } of work.repositories) {
      const lines = listing ? (JSON.parse(contents.read(listing).toString()) as string[]) : [];
      for (const line of lines) yield `# ${masked(line)}\n`;
      for (const [name] of leftovers?.refs ?? []) yield `# not shown: ${masked(name)}\n`;
      if (bundle) yield `# not shown: the commits of the agent's own repository in ${nameOf(at)}\n`;
    }
    for (const { path, after } of work.changes)
      if (isApart(after) && after !== '?private') yield `# not shown: ${nameOf(path)}\n`;

    const rows: [string, Patch['lines']][] = [];
    for (const { path, before, after } of fileChanges(work)) {
      const version = (print: Print | undefined): Version | undefined => {
        const span = work.contents[print ?? ''];
        const bytes = span && span[1] <= LARGEST_TEXT ? contents.read(span) : undefined;
        const secret = bytes && inspect(masker, bytes, isUsual(`/${textOf(path)}`));
        return print ? { print, content: secret ? maskOf(masker, secret) : bytes } : undefined;
      };
      const [old, now] = [version(before), version(after)];
      if (old && !old.content && now?.content?.includes(0)) old.content = BINARY;
      const { text, lines } = patchOf(nameOf(path), old, now);
      if (stat) rows.push([nameOf(path), lines]);
      else yield text;
    }
    if (rows.length > 0) yield statOf(rows);
  } finally {
    contents.close();
  }
}
