// `scan` with no file.
import { type Exposure, printable } from '../../core.js';
import { placesIn, scan } from './scan.js';

const REASONS = {
  'in-git': 'git has the same',
  'agent-wrote': 'the agent wrote it',
  'no-mask': 'the project file says no-mask',
};
const MOST_LINES = 10;

function row({ file, lines }: Exposure['masked'][number]): string {
  if (lines.length === 0) return `  ${printable(file)}: all of it`;
  const more = lines.length > MOST_LINES ? ` and ${lines.length - MOST_LINES} more` : '';
  return `  ${printable(file)}: line${lines.length > 1 ? 's' : ''} ${lines.slice(0, MOST_LINES).join(', ')}${more}`;
}

export function describeProject({ project, masked, readable }: Exposure): string {
  const section = (title: string, rows: string[]) => [
    `${title} (${rows.length}):`,
    ...(rows.length > 0 ? rows : ['  (none)']),
  ];
  return [
    `In ${printable(project)}, a sandbox would have these files with secrets.`,
    ...section('Masked', masked.map(row)),
    ...section(
      'Readable',
      readable.map((one) => `${row(one)}, since ${REASONS[one.reason]}`),
    ),
    ...(readable.some(({ reason }) => reason === 'in-git')
      ? ['If a secret in git is real, replace it, and keep the new one out of git.']
      : []),
    'Dependencies, build output, large and binary files, and git history may hold more.',
  ].join('\n');
}

/** `FILE:LINE` for every secret, masked or not, that no comment allows. */
export async function placesInProject({ masked, readable }: Exposure): Promise<string[]> {
  const all = [...masked, ...readable].filter(({ lines }) => lines.length > 0);
  const files = all.map(({ file }) => file);
  const placesWith = async (heedAllow: boolean) =>
    (await scan(files, true, heedAllow)).flatMap(placesIn);
  const seen = new Set(await placesWith(false));
  // A mask also hides what is known only from another file, or from a folder above this one.
  const unseen = all
    .flatMap(({ file, lines }) => lines.map((line) => `${printable(file)}:${line}`))
    .filter((place) => !seen.has(place));
  return [...(await placesWith(true)), ...unseen];
}
