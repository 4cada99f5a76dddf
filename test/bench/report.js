// Measures in turns, and prints a figure beside its baseline.
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs each measure once to warm up, and then in turns. Gives the medians. */
export async function inTurns(rounds, measures) {
  const samples = measures.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, measure] of measures.entries()) samples[index].push(await measure());
  }
  return samples.map((values) => median(values.slice(1)));
}

export const show = (value, unit) => `${value.toFixed(value < 10 ? 2 : 0)} ${unit}`;
export const print = (...cells) =>
  console.log(
    cells
      .map((cell, n) => cell.padEnd([46, 12, 40, 8, 0][n]))
      .join('')
      .trimEnd(),
  );

export function compare(what, unit, ours, baselineName, baseline, { least, most } = {}) {
  const ratio = ours / baseline;
  const target = least ? `at least ${least}×` : most && `at most ${most}×`;
  const verdict = target ? `${target}: ${ratio < least || ratio > most ? 'MISSED' : 'met'}` : '';
  print(
    what,
    show(ours, unit),
    `${baselineName}: ${show(baseline, unit)}`,
    `${ratio.toFixed(2)}×`,
    verdict,
  );
}

export const skip = (what, why) => print(what, 'not measured', `  ${why}`);
