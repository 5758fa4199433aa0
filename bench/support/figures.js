const NUMBER = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });

export const atLeast = (bound) => ({ text: `at least ${bound}`, holds: (value) => value >= bound });
export const atMost = (bound) => ({ text: `at most ${bound}`, holds: (value) => value <= bound });
export const under = (bound) => ({ text: `under ${bound}`, holds: (value) => value < bound });
export const above = (bound) => ({ text: `above ${bound}`, holds: (value) => value > bound });

/** Prints a figure, and with a target whether it is met. */
export function report(label, value, unit, target) {
  const verdict = target ? `${target.text}: ${target.holds(value) ? 'met' : 'MISSED'}` : '';
  const figure = `${NUMBER.format(value).padStart(9)} ${unit.padEnd(6)}`;
  console.log(`  ${label.padEnd(58)}${figure} ${verdict}`.trimEnd());
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];
}

export const median = (values) => percentile(values, 0.5);

/** Runs the contenders by turns, so that a busy moment hits all alike, and gives their medians. */
export async function byTurns(rounds, ...contenders) {
  const results = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, measure] of contenders.entries()) results[index].push(await measure());
  }
  return results.map(median);
}

export async function milliseconds(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}
