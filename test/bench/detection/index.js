// Detection on real applications: how many of its findings are true, and how many secrets it finds
// in their config templates. It needs Debian 12's apt-get and npm, and 2 GB for the held-out packages.
// Usage: node test/bench/detection/index.js held-out|tuning [--list]
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { secretFinder } from '../../placeholder/engine.js';
import { filesOf, SETS } from './applications.js';
import { slotsIn, valuesFor } from './templates.js';

const CACHE = process.env.BENCH_PACKAGES ?? '/var/tmp/agent-vault-detection';
/** Of one application, so that none decides the figure. */
const MOST_SAMPLED = 15;
/** More of a file than the detector looks at for one name. */
const REACH = 2000;

const [set, flag] = process.argv.slice(2);
if (!Object.hasOwn(SETS, set)) {
  console.error('Usage: node test/bench/detection/index.js held-out|tuning [--list]');
  process.exit(2);
}
const list = flag === '--list' ? console.log : () => {};
const find = secretFinder(new Map());

/** Model-labelled ids: of findings (`true`, `blank`, `false`), and of places (`password`, `key`). */
const labels = JSON.parse(readFileSync(new URL('labels.json', import.meta.url), 'utf8'))[set];
const labelOf = (id) => Object.keys(labels).find((label) => labels[label].includes(id));
const idOf = (...parts) => createHash('sha256').update(parts.join('\0')).digest('hex').slice(0, 8);
const share = (part, all) => `${part} of ${all} (${((100 * part) / all).toFixed(1)}%)`;

const findings = new Map(SETS[set].map((application) => [application, []]));
const fills = [];
let [files, lines, places] = [0, 0, 0];

for (const file of filesOf(set, CACHE)) {
  const { application, path, text } = file;
  files++;
  lines += text.split('\n').length;
  for (const { start, end } of find(text)) {
    const [before, value] = [text.slice(Math.max(start - 60, 0), start), text.slice(start, end)];
    const shown = `${before}«${value.slice(0, 60)}»${text.slice(end, end + 20)}`;
    findings.get(application).push({ id: idOf(application, path, start, value), path, shown });
  }
  for (const { line, start, end, isQuoted } of slotsIn(file)) {
    const id = idOf(application, path, start);
    const kind = labelOf(id);
    if (!kind) continue;
    places++;
    const before = text.slice(Math.max(start - REACH, 0), start).replace(/(?<=\w:)$/, ' ');
    for (const [style, value] of Object.entries(valuesFor(kind, isQuoted, id))) {
      const isFound = find(before + value + text.slice(end, end + REACH)).some(
        (found) => found.start <= before.length && found.end >= before.length + value.length,
      );
      fills.push(isFound);
      if (!isFound) list('missed', application, style, line.trim());
    }
  }
}

// An id is a hash, so the first ones in order are a sample that stays the same from run to run.
const sample = [...findings].flatMap(([application, all]) =>
  all
    .toSorted((a, b) => a.id.localeCompare(b.id))
    .slice(0, MOST_SAMPLED)
    .map((finding) => ({ ...finding, application, label: labelOf(finding.id) })),
);
for (const { id, label = 'unlabelled', application, path, shown } of sample)
  list(id, label, application, path.split('/').at(-1), shown.replace(/\s+/g, ' '));

const count = (label) => sample.filter((finding) => finding.label === label).length;
const total = [...findings.values()].flat().length;
console.log(`${SETS[set].length} packages, ${files} files, ${lines} lines, ${total} findings`);
if (labels.true)
  for (const label of ['true', 'blank', 'false', undefined])
    console.log(`${label ?? 'unlabelled'}: ${share(count(label), sample.length)} sampled`);
console.log(`found: ${share(fills.filter(Boolean).length, fills.length)} in ${places} places`);
