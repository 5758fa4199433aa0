/** Long synchronous work that its caller may interrupt, so that other work gets a turn. */

/** Work that yields wherever it can be paused, and returns its result. */
export type Pausable<T> = Generator<void, T, void>;

/** Items between two chances to pause: a few milliseconds of work. */
const AT_A_TIME = 500;

/** Runs the work to its end with no pause. */
export function runToEnd<T>(work: Pausable<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** `items.map(convert)`, which can be paused now and then. */
export function* mapPausably<Item, Result>(
  items: readonly Item[],
  convert: (item: Item, index: number) => Result,
): Pausable<Result[]> {
  if (items.length <= AT_A_TIME) return items.map(convert);
  const results: Result[] = [];
  for (const [index, item] of items.entries()) {
    if (results.push(convert(item, index)) % AT_A_TIME === 0) yield;
  }
  return results;
}
