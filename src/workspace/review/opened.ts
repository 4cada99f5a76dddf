// Stored work, opened for one command.
import { appendFileSync, copyFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Path } from '../../../firewall/copy/names.js';
import { isFile, isLink, type Kind, newHash, printFrom } from '../../../firewall/copy/prints.js';
import { Failure } from '../../errors.js';
import type { MaskerMaker } from '../../hooks.js';
import { withOwnPath } from '../../vault/outside.js';
import { readValues } from '../../vault/store.js';
import { Ledger } from '../copy/ledger.js';
import { assemble, type Parts } from '../copy/parts.js';
import type { CopySetting } from '../copy/setting.js';
import { attempt, statsAt } from '../../files/disk.js';
import { compileGlob, compilePrivate } from '../globs.js';
import { readLines } from '../../files/lines.js';
import { Contents } from './contents.js';
import { Known } from './known.js';
import { APPLYING, CONTENTS, damaged, LEDGER, readWork, type Review, type Work } from './store.js';

/** Who looks at a run's work. */
export interface Reviewer {
  vaultDir: string;
  env: NodeJS.ProcessEnv;
  makeMasker: MaskerMaker;
  notify: (line: string) => void;
  /** A person is there to be asked. */
  attended: boolean;
}

export interface Opened {
  review: Review;
  work: Work;
  contents: Contents;
  setting: CopySetting;
  known: Known;
}

type Facts = Pick<Review, 'runId' | 'project' | 'mask' | 'noMask' | 'private'> & { root?: string };

export function settingFor(facts: Facts, reviewer: Reviewer): CopySetting {
  const secrets = readValues(reviewer.vaultDir);
  return {
    ...reviewer,
    // A run that is named by its ID need not be of the project that the user is in.
    env: withOwnPath(reviewer.env, [facts.project]),
    runId: facts.runId,
    project: facts.project,
    root: facts.root ?? '',
    lasting: false,
    mask: facts.mask.map((text) => compileGlob('--mask', text)),
    noMask: facts.noMask.map((text) => compileGlob('--no-mask', text)),
    private: facts.private.map((text) => ({ ...compilePrivate(text), usual: true })),
    secrets: () => secrets,
    tell: reviewer.notify,
    announce: () => undefined,
    progress: () => undefined,
    onMasked: undefined,
    furnish: undefined,
  };
}

/** The caller closes its `contents`. */
export async function open(review: Review, reviewer: Reviewer): Promise<Opened> {
  const [work, setting] = [readWork(review), settingFor(review, reviewer)];
  const ledger = new Ledger(join(review.folder, LEDGER));
  if (!ledger.filled) throw damaged(review.folder, LEDGER);
  const known = await Known.gather(setting, ledger);
  const contents = attempt(() => new Contents(join(review.folder, CONTENTS), 'r'));
  if (!contents || !attempt(() => isWhole(work, contents))) {
    contents?.close();
    throw damaged(review.folder, CONTENTS);
  }
  for (const [key, span] of work.spots) known.add(key, contents.read(span).toString());
  return { review, work, contents, known, setting: { ...setting, secrets: () => known.keyed } };
}

function isWhole({ changes, contents: spans }: Work, contents: Contents): boolean {
  return (
    changes.every(({ after }) => !(isFile(after) || isLink(after)) || spans[after ?? '']) &&
    Object.entries(spans).every(([print, span]) => {
      const hash = newHash();
      for (const chunk of contents.chunks(span ?? [0, 0])) hash.update(chunk);
      return printFrom(print[0] as Kind, hash) === print;
    })
  );
}

/** Gives `use` what carries a copy, on a ledger of its own: after a kill, the next try starts anew. */
export async function withParts<T>(
  { review, setting, known }: Opened,
  use: (parts: Parts) => Promise<T>,
): Promise<T> {
  if (!statsAt(review.project)?.isDirectory())
    throw new Failure(
      'WORKSPACE_UNREADABLE',
      `The project of run ${review.runId} is no longer at ${review.project}`,
      'Move it back there, and try again.',
    );
  const file = join(review.folder, APPLYING);
  // A killed try may have had the user's git overlook some files.
  const marks = readLines<{ overlooked?: Path[] }>(file).filter((line) => line.overlooked);
  copyFileSync(join(review.folder, LEDGER), file);
  appendFileSync(file, marks.map((line) => `\n${JSON.stringify(line)}`).join(''));
  const parts = await assemble(setting, new Ledger(file), () => undefined);
  try {
    for (const value of known.learned) parts.knowledge.learn(value);
    await parts.knowledge.update();
    return await use(parts);
  } finally {
    parts.history.close();
    parts.sides.ledger.close();
    parts.history.dropIfIdle();
  }
}
