// Merges the lines of the files that both sides have changed, before the rules of a copy see them.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Path } from '../../../firewall/copy/names.js';
import { isFile, type Kind, printOf } from '../../../firewall/copy/prints.js';
import { readWhole } from '../../../firewall/copy/reading.js';
import { GitError } from '../../../firewall/git/git.js';
import { decodeText, encodeText } from '../../files/text.js';
import type { Parts } from '../copy/parts.js';
import { userGit } from '../git/host.js';
import { maskOf } from '../secrets/inspect.js';
import type { Opened } from './opened.js';
import { LARGEST_TEXT } from './outset.js';
import { type Change, fileChanges } from './store.js';

export interface Merge {
  bytes: Buffer;
  /** It has git's conflict markers. */
  marked: boolean;
}

/**
 * The ledger then takes the user's version for agreed, and the work has the merge for the agent's.
 * A file that is not among these is left to the copy's rule, which keeps both versions whole.
 */
export async function mergeFiles(opened: Opened, parts: Parts): Promise<Map<Path, Merge>> {
  const merges = new Map<Path, Merge>();
  for (const change of fileChanges(opened.work)) {
    const merge = await mergeFile(change, opened, parts);
    if (merge) merges.set(change.path, merge);
  }
  return merges;
}

async function mergeFile(
  change: Change,
  opened: Opened,
  { sides: { ledger }, screen, knowledge }: Parts,
): Promise<Merge | undefined> {
  const { path, before, after = '' } = change;
  const agreed = ledger.get(path) ?? {};
  if (!isFile(after) || (before && !isFile(before)) || agreed.hidden) return undefined;
  const users = readWhole(opened.review.project, path, LARGEST_TEXT);
  const host = users && printOf(users.kind, users.bytes);
  if (!users || host === agreed.host || host === after) return undefined;

  const standing = screen.standingOf(path);
  const usual = standing === 'usual' || Boolean(agreed.mask?.usual);
  const secret = standing === 'exempt' ? undefined : screen.judge(path, users.bytes, usual);
  const [base, agents] = [before, after].map((print) => {
    const span = print ? opened.work.contents[print] : ([0, 0] as [number, number]);
    return span && span[1] <= LARGEST_TEXT ? opened.contents.read(span) : undefined;
  });
  if (!base || !agents || secret === 'withheld' || standing === 'emptied') return undefined;
  // One that the agent saw as it is, since git has its secrets, is compared as it is.
  const isMasked = secret && (agreed.mask ?? !screen.judge(path, base, usual));
  const shown = isMasked ? maskOf(knowledge.full, secret) : users.bytes;
  const merge = await mergeLines(shown, base, agents, opened);
  // Markers would hide a secret from the next run's search, and break what reads the file.
  if (!merge || (merge.marked && (secret ?? agreed.mask))) return undefined;

  const findings = isMasked ? secret.findings : [];
  const mask =
    isMasked || agreed.mask ? { ...agreed.mask, findings, dropped: [], usual } : undefined;
  ledger.set(path, { host, copy: printOf(users.kind, shown), mask });
  const isFlipped = (before ?? 'f')[0] !== after[0];
  change.after = printOf(isFlipped ? (after[0] as Kind) : users.kind, merge.bytes);
  return merge;
}

/** Gives nothing for what is no text, or if there is no git. */
async function mergeLines(
  users: Buffer,
  base: Buffer,
  agents: Buffer,
  { review, setting }: Opened,
): Promise<Merge | undefined> {
  const versions = [users, base, agents];
  const texts = versions.map((bytes) => decodeText(bytes));
  const [format] = texts;
  if (!format || texts.includes(undefined)) return undefined;
  // Git takes UTF-16 for binary, and a byte-order mark for a change to the first line.
  const isRecoded = texts.some((text) => text?.bom || text?.encoding.startsWith('utf16'));
  const folder = mkdtempSync(join(review.folder, 'merge-'));
  try {
    const files = versions.map((bytes, n) => {
      const file = join(folder, String(n));
      writeFileSync(file, isRecoded ? (texts[n]?.text ?? '') : bytes, { mode: 0o600 });
      return file;
    });
    const labels = ['yours', 'at the start', `run ${review.runId}`].flatMap((one) => ['-L', one]);
    const conflicts = await userGit(folder, setting.env)
      .run(['merge-file', '-q', ...labels, ...files])
      .then(
        () => 0,
        (error: unknown) => (error instanceof GitError ? error.status : null),
      );
    if (conflicts === null || conflicts > 127) return undefined;
    const merged = readFileSync(files[0] ?? '');
    const bytes = isRecoded ? encodeText(merged.toString(), format) : merged;
    const isGarbled = isRecoded && decodeText(bytes)?.text !== merged.toString();
    return isGarbled || bytes.length > LARGEST_TEXT ? undefined : { bytes, marked: conflicts > 0 };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
