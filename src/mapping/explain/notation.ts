/** Compiled sources and conditions, written as a table writes them. */
import type { Clause, Condition, Source } from '../plan.js';

/** A source as text, such as `ORC-9 | MSH-7`. */
export function sourceText(source: Source): string {
  return source
    .map(({ paths, all }) => paths.map(({ text }) => text).join(all ? ' + ' : ' = '))
    .join(' | ');
}

/** A condition as text, with its brackets multiplied out. */
export function conditionText(condition: Condition): string {
  const text = condition.map((clauses) => clauses.map(clauseText).join(' and ')).join(' or ');
  return text || 'otherwise';
}

function clauseText({ path, test, negated, values, other }: Clause): string {
  if (test === 'repeats') return negated ? `not (${path.text} repeats)` : `${path.text} repeats`;
  if (test === 'filled') return negated ? `not ${path.text}` : path.text;
  const listed = path.kind === 'variable' ? values.join(' ').toLowerCase() : values.join(' ');
  return `${path.text} ${negated ? '!=' : '='} ${other?.text ?? listed}`;
}
