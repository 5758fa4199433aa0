/**
 * Finds what in a site's tables is valid and yet unlikely to mean what it says. These are warnings,
 * since such a table has always loaded, and its other rows work.
 */
import { CURLY_QUOTED, CURLY_QUOTES_WARNING } from '../../common/curly-quotes.js';
import { BridgeError, quote, type Problem } from '../../common/problem.js';
import { likelyMistakeIn } from './conditions.js';
import { isEntries, type Entries, type Node } from './node.js';

/** The settings whose value is a condition. In `rules`, each key is one. */
const CONDITIONS = new Set(['when', 'clear', 'back']);

export function likelyMistakes(files: readonly Entries[]): Problem[] {
  return files.flatMap((tables) => [...mistakesIn(tables, '')]);
}

function* mistakesIn(entries: Entries, parent: string): Generator<Problem> {
  for (const [key, node] of entries) {
    const { file, line, value } = node;
    const reasons = [
      CURLY_QUOTED.test(key) && `${quote(key)} ${CURLY_QUOTES_WARNING}`,
      parent === 'rules' && inCondition(key, node),
      CONDITIONS.has(key) && typeof value === 'string' && inCondition(value, node),
    ];
    for (const reason of reasons) if (reason) yield { code: 102, reason, location: { file, line } };
    if (typeof value !== 'string' && isEntries(value)) yield* mistakesIn(value, key);
  }
}

function inCondition(text: string, at: Node): string | undefined {
  try {
    return likelyMistakeIn(text, at);
  } catch (error) {
    // The tables have compiled, so this text is no condition: a code may be called "when".
    if (error instanceof BridgeError) return undefined;
    throw error;
  }
}
