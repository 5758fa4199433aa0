/**
 * Parses the conditions of tables and settings.
 *
 *   condition = all { "or" all }
 *   all       = term { "and" term }
 *   term      = clause | [ "not" ] "(" condition ")"
 *   clause    = path | "not" path | path "repeats"
 *             | path ("=" | "!=") value { value }
 *             | path ("=" | "!=") path                  two fields compared
 *
 * Brackets are multiplied out here: `A and (B or C)` becomes `A and B or A and C`. The engine, in
 * both directions, sees only alternatives of plain clauses.
 */
import { quote } from '../../common/problem.js';
import type { Clause, Condition } from '../plan.js';
import { remedyForValues } from './mistyped-values.js';
import { fail, type Origin } from './node.js';
import { isFieldPath, parsePath } from './syntax.js';

const CLAUSE = /^(not )?(\S+)(?: (repeats)| (!?=) (.+))?$/;
const OPENING = /^(not *)?\( */;
/** Multiplying out can double the alternatives with each pair of brackets. */
const MAX_ALTERNATIVES = 256;
const MAX_DEPTH = 20;

type Token<C = Clause> = '(' | 'not (' | ')' | 'and' | 'or' | C;

/** Parses a condition. `reads` is the v2 type that the table takes apart, if any. */
export function parseCondition(text: string, at: Origin, reads?: string): Condition {
  const tokens = tokenize(text, at, (clause) => parseClause(clause, at, reads));
  let position = 0;

  function list(isNegated: boolean, operator: 'or' | 'and'): Condition {
    const item = (): Condition => (operator === 'or' ? list(isNegated, 'and') : term(isNegated));
    let condition = item();
    while (tokens[position] === operator) {
      position++;
      const next = item();
      // Under "not", the two operators change places (De Morgan's laws).
      condition =
        (operator === 'or') !== isNegated ? [...condition, ...next] : and(condition, next);
      if (condition.length > MAX_ALTERNATIVES) {
        const hint = 'list several values after one "=", or split it over several rows';
        fail(at, `${quote(text)} has more than ${MAX_ALTERNATIVES} combinations: ${hint}`);
      }
    }
    return condition;
  }

  function term(isNegated: boolean): Condition {
    const token = tokens[position++];
    if (typeof token === 'object') return [[{ ...token, negated: token.negated !== isNegated }]];
    const condition = list(isNegated !== (token === 'not ('), 'or');
    if (tokens[position++] !== ')') fail(at, `${quote(text)} has a "(" that is never closed`);
    return condition;
  }

  return list(false, 'or');
}

/** Why a valid condition is unlikely to mean what it says, if it is. */
export function likelyMistakeIn(text: string, at: Origin): string | undefined {
  for (const token of tokenize(text, at, (clause) => ({ clause }))) {
    if (typeof token === 'string') continue;
    const values = CLAUSE.exec(token.clause)?.[5];
    const remedy =
      values === undefined || isFieldPath(values) ? undefined : remedyForValues(values);
    if (remedy) return `${quote(token.clause)} would not match what it names: ${remedy}`;
  }
  return undefined;
}

function and(left: Condition, right: Condition): Condition {
  return left.flatMap((first) => right.map((second) => [...first, ...second]));
}

/**
 * A bracket groups only at the start or the end of a clause. Those inside one belong to its path or
 * its values, as in `PRT(4=OP)` and `OBX-6 = mg/(kg.d)`.
 */
function tokenize<C>(text: string, at: Origin, clauseOf: (text: string) => C): Token<C>[] {
  const tokens: Token<C>[] = [];
  let depth = 0;
  for (const [index, piece] of text.split(/ (and|or) /).entries()) {
    if (index % 2 === 1) {
      tokens.push(piece as 'and' | 'or');
      continue;
    }
    let clause = piece.trim();
    for (let opening; (opening = OPENING.exec(clause)); clause = clause.slice(opening[0].length)) {
      tokens.push(opening[1] === undefined ? '(' : 'not (');
      if (++depth > MAX_DEPTH) fail(at, `${quote(text)} nests brackets over ${MAX_DEPTH} deep`);
    }
    const closings: ')'[] = [];
    for (; depth > 0 && endsInUnpairedBracket(clause); depth--) {
      clause = clause.slice(0, -1).trimEnd();
      closings.push(')');
    }
    if (tokens.some(isOpening) && endsInUnpairedBracket(clause)) {
      fail(at, `${quote(text)} has a ")" that closes nothing`);
    }
    tokens.push(clauseOf(clause), ...closings);
  }
  return tokens;
}

function isOpening(token: unknown): boolean {
  return token === '(' || token === 'not (';
}

function endsInUnpairedBracket(text: string): boolean {
  return text.endsWith(')') && text.split(')').length > text.split('(').length;
}

function parseClause(text: string, at: Origin, reads: string | undefined): Clause {
  const [, not, path, repeats, operator, values] = CLAUSE.exec(text) ?? [];
  if (path === undefined || (not && (repeats ?? operator))) {
    fail(at, `${quote(text)} is no condition: write it as "OBX-2 = NM" or "not OBX-5"`);
  }
  const other = isFieldPath(values) ? parsePath(values, at, reads) : undefined;
  return {
    path: parsePath(path, at, reads),
    test: repeats ? 'repeats' : operator ? 'equals' : 'filled',
    negated: not !== undefined || operator === '!=',
    values: other || values === undefined ? [] : values.trim().toUpperCase().split(/\s+/),
    other,
    written: values?.split(/\s+/)[0] ?? '',
  };
}
