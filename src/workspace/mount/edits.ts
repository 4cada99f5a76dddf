// Brings the agent's edits of masks back into the real files.
import { constants, fsyncSync, ftruncateSync, writeSync } from 'node:fs';
import { confirm } from '../../cli/prompt.js';
import { reasonOf } from '../../errors.js';
import { withVaultLock } from '../../vault/folder.js';
import { readValues } from '../../vault/store.js';
import type { Mounted } from './setting.js';
import { attempt, contentOf, digest, realPath, SMALL, withFile } from '../../files/disk.js';
import { inspect } from '../secrets/inspect.js';
import { type Entry, Journal } from './journal.js';
import { merge, type Merged } from '../secrets/merge.js';
import { detect } from '../secrets/detect.js';
import { Written } from '../secrets/written.js';
import { foreignNotice, keptNotice, savedNotice } from '../wording.js';
import type { Roots } from './roots.js';

export interface Setting {
  mounted: Mounted;
  roots: Roots;
}

/** Writes each edit back, or keeps it and says where. */
export async function bringBack(journal: Journal, edits: Entry[], setting: Setting): Promise<void> {
  if (edits.length === 0) return;
  const { mounted, roots } = setting;
  const saved: string[] = [];
  for (const entry of edits) {
    const name = roots.name(entry.path);
    // Two runs may end together with edits to the same file.
    const merged = await withVaultLock(mounted.vaultDir, () =>
      writeBack(journal, entry, setting),
    ).catch((error: unknown) => ({ refused: `it cannot be written (${reasonOf(error)})` }));
    if ('refused' in merged) {
      mounted.notify(keptNotice(name, merged.refused, journal.keep(entry)));
      continue;
    }
    journal.discard(entry);
    saved.push(entry.path);
    if (merged.foreign.length > 0) mounted.notify(foreignNotice(name, merged.foreign));
  }
  if (saved.length > 0) mounted.notify(savedNotice(roots.list(saved)));
}

function writeBack(journal: Journal, entry: Entry, { mounted, roots }: Setting): Merged {
  if (realPath(entry.path) !== entry.path) return { refused: 'it was moved, or is now a link' };
  return withFile(entry.path, constants.O_RDWR, (fd) => {
    const original = contentOf(fd);
    if (!original || digest(original) !== entry.original)
      return { refused: 'it changed on the host during the run' };
    const vault = attempt(() => readValues(mounted.vaultDir)) ?? new Map<string, string>();
    const { masker } = mounted;
    const find = (bytes: Buffer) =>
      entry.usual ? detect(masker, bytes, roots.told(entry.path)) : inspect(masker, bytes, false);
    const merged = merge(original, entry.findings, journal.read(entry), {
      masker,
      vaultDir: mounted.vaultDir,
      limit: SMALL,
      // A value of `--secrets-from` has a key too, yet this file may be its only home.
      refuseDrop: (finding, hidden) =>
        masker.valueOf(finding, vault) === hidden
          ? undefined
          : 'the edit drops a secret that is not in the vault',
      findAgain: (bytes) => find(bytes)?.findings ?? [],
    });
    if ('refused' in merged) return merged;
    const written = new Written(mounted.vaultDir, mounted.project);
    const own = written.broughtTo(entry.path, find(merged.bytes), original, merged.findings);
    overwrite(fd, original, merged.bytes);
    written.note(entry.path, own);
    return merged;
  });
}

/**
 * In place, since a rename would lift this file's mask in every other run. The part that needs new
 * room goes first, so a full disk fails before any of the old content is touched.
 */
function overwrite(fd: number, old: Buffer, bytes: Buffer): void {
  const put = (data: Buffer, from: number, to: number) => {
    for (let at = from; at < to;) at += writeSync(fd, data, at, to - at, at);
  };
  try {
    put(bytes, old.length, bytes.length);
    put(bytes, 0, Math.min(old.length, bytes.length));
    ftruncateSync(fd, bytes.length);
    fsyncSync(fd);
  } catch (error) {
    ftruncateSync(fd, old.length);
    put(old, 0, old.length);
    throw error;
  }
}

/** Offers the edits that killed runs made to this run's files, and clears away what has none. */
export async function recoverEdits(setting: Setting): Promise<void> {
  const { mounted, roots } = setting;
  for (const journal of Journal.abandoned(mounted.vaultDir)) {
    const edits = journal.edited().filter(({ path }) => roots.shows(path));
    if (edits.length > 0 && !mounted.attended) {
      for (const entry of edits) {
        mounted.notify(
          `a run that was killed left edits to ${roots.name(entry.path)} in ${journal.pathOf(entry)}. Start a run from a terminal to be offered them, or delete that file`,
        );
      }
    } else if (edits.length > 0 && journal.claim()) await offer(journal, edits, setting);
    if (journal.edited().length === 0 && journal.claim()) journal.remove();
  }
}

async function offer(journal: Journal, edits: Entry[], setting: Setting): Promise<void> {
  const names = setting.roots.list(edits.map(({ path }) => path));
  if (await confirm(`A run that was killed had edited ${names}. Save its edits? [y/N]`, false))
    return bringBack(journal, edits, setting);
  for (const entry of edits) {
    setting.mounted.notify(
      `the edited ${setting.roots.name(entry.path)}, with placeholders, is ${journal.keep(entry)}`,
    );
  }
}
