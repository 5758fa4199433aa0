import { distance } from 'fastest-levenshtein';

/**
 * A hint for an error message: `; did you mean "x"?` if `word` looks like a typo of one of `known`,
 * else ''.
 */
export function suggest(word: string, known: Iterable<string>): string {
  let best: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of known) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best === undefined ? '' : `; did you mean "${best}"?`;
}
