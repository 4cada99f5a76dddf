import {
  type Finding,
  codeOf,
  Failure,
  notify,
  openVault,
  printable,
  vaultDir,
} from '../../core.js';
import { withoutAllowed } from './allow.js';
import { inUserFile, readUserFile, statIfThere } from './files.js';
import { secretFinder } from './find.js';
import { knownIn } from './known.js';

interface Entry {
  line: number;
  key: string;
  type: 'vaulted' | 'unvaulted-suspect';
}

/** The fields are those of `scan --json`. */
export interface Report {
  file: string;
  vaulted: Entry[];
  unvaulted_suspects: Entry[];
}

/** With `skipBinary`, as a hook needs that is handed every file of a commit, those are passed over. */
export async function scan(
  files: string[],
  skipBinary: boolean,
  heedAllow = false,
): Promise<Report[]> {
  const vault = openVault(vaultDir());
  const usual = secretFinder(vault.values);
  const reports: Report[] = [];
  for (const file of files) {
    if (statIfThere(file)?.isDirectory())
      throw new Failure(
        'READ_FAILED',
        `Cannot read ${file}: it is a folder`,
        'Name its files, or none for the whole project.',
      );
    try {
      const { text } = await readUserFile(file);
      const known = knownIn(text, vault);
      const find = known === vault.values ? usual : secretFinder(known);
      const findings = inUserFile(file, find)(text);
      reports.push(reportOn(file, text, heedAllow ? withoutAllowed(text, findings) : findings));
    } catch (error) {
      if (!skipBinary || codeOf(error) !== 'BINARY_FILE') throw error;
      notify(`skipped the binary file ${printable(file)}`);
    }
  }
  return reports;
}

function reportOn(file: string, text: string, findings: Finding[]): Report {
  const report: Report = { file, vaulted: [], unvaulted_suspects: [] };
  const keysOnLine = new Set<string>();
  let line = 1;
  let lineEnd = text.indexOf('\n');
  for (const { start, name, keys } of findings) {
    for (; lineEnd >= 0 && lineEnd < start; lineEnd = text.indexOf('\n', lineEnd + 1)) {
      line++;
      keysOnLine.clear();
    }
    for (const key of keys) {
      if (!keysOnLine.has(key)) report.vaulted.push({ line, key, type: 'vaulted' });
      keysOnLine.add(key);
    }
    if (keys.length === 0) {
      report.unvaulted_suspects.push({ line, key: name, type: 'unvaulted-suspect' });
    }
  }
  return report;
}

/** `FILE:LINE`, once for each line that holds a secret. */
export function placesIn({ file, vaulted, unvaulted_suspects: suspects }: Report): string[] {
  const lines = new Set([...vaulted, ...suspects].map(({ line }) => line));
  return [...lines].sort((a, b) => a - b).map((line) => `${printable(file)}:${line}`);
}

export function describe({ vaulted, unvaulted_suspects: suspects }: Report): string {
  const section = (title: string, entries: Entry[], say: (key: string) => string) => [
    `${title} (${entries.length}):`,
    ...entries.map(({ line, key }) => `  line ${line}: ${say(key)}`),
    ...(entries.length === 0 ? ['  (none)'] : []),
  ];
  return [
    ...section('Vaulted', vaulted, (key) => `matches "${key}"`),
    ...section(
      'Unvaulted suspects',
      suspects,
      (key) => `${key}\n  → Run: agent-vault set <key-name>`,
    ),
  ].join('\n');
}
