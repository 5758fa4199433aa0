/**
 * The questions that CQL could not answer during one job. CQL gives null or false for them in
 * silence, and a rule would then pass the order. The engine's thread runs one job at a time.
 */
const doubts = new Set<string>();

/** Records a doubt, as a sentence. */
export function addDoubt(doubt: string): void {
  doubts.add(doubt);
}

/** Gives the doubts recorded since the last call. */
export function takeDoubts(): string[] {
  const taken = [...doubts];
  doubts.clear();
  return taken;
}
