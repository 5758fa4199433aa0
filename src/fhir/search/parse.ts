import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Release } from '../resource.js';
import { compartmentMatches, compartmentTypes } from './compartments.js';
import { dateTests } from './dates.js';
import { fieldsOf, storedTypes } from './definitions.js';
import { parameterMatches, splitEscaped, unsupportedModifier, type Context } from './matches.js';
import type { Match, Query, SearchOptions, Sort, SpanTest } from './query.js';

const DEFAULT_COUNT = 50;
const MOST_COUNT = 1000;
/** These keep one search within what a single SQL statement can hold. */
const MOST_VALUES = 200;
const MOST_LINKS = 2;

interface Draft {
  readonly type: string;
  readonly terms: Match[][];
  readonly date: SpanTest[][];
  readonly updated: SpanTest[][];
  sort?: Sort;
  count: number;
}

/**
 * Reads the parameters of a search, already percent-decoded. A comma means "or" and a repeat
 * means "and". @throws BridgeError, with the parameter as its element, for all that is unknown.
 */
export function parseSearch(
  release: Release,
  type: string,
  parameters: Iterable<readonly [string, string]>,
  options: SearchOptions = {},
): Query {
  const types = storedTypes(release);
  if (!types.includes(type)) {
    throw new BridgeError(
      103,
      `${quote(type)} is not a type that is stored in ${release}${suggest(type.slice(0, 50), types)}`,
    );
  }
  const draft: Draft = { type, terms: [], date: [], updated: [], count: DEFAULT_COUNT };
  const { compartment, base } = options;
  if (compartment !== undefined) {
    if (!compartmentTypes(release, compartment.type).includes(type)) {
      throw new BridgeError(103, `${type} is in no ${quote(compartment.type)} compartment`);
    }
    draft.terms.push(compartmentMatches(release, type, compartment));
  }
  for (const [key, value] of parameters) {
    try {
      addParameter({ release, base }, draft, key, value);
    } catch (error) {
      if (!(error instanceof BridgeError)) throw error;
      throw new BridgeError(error.code, error.reason, { element: key.slice(0, 100) });
    }
  }
  return { ...draft, sort: draft.sort ?? naturalSort(draft) };
}

function addParameter(context: Context, draft: Draft, key: string, value: string): void {
  const values = splitEscaped(value, ',');
  // Were an empty value ignored, `patient=` would answer with every patient's orders.
  if (values.includes('')) throw new BridgeError(102, 'a value is empty');
  if (values.length > MOST_VALUES) throw tooMany();
  if (key.split('.').length > MOST_LINKS + 1)
    throw new BridgeError(104, `a chain may follow ${MOST_LINKS} references at most`);

  const [name = '', ...modifiers] = key.split(':');
  const dateNames =
    fieldsOf(context.release, draft.type).find(({ type }) => type === 'date')?.names ?? [];
  if (key === '_count') {
    if (!/^\d+$/.test(value)) throw new BridgeError(102, `${quote(value)} is not a whole number`);
    draft.count = Math.min(Number(value), MOST_COUNT);
  } else if (name === '_sort') {
    if (draft.sort !== undefined || values.length > 1)
      throw new BridgeError(103, 'results can be sorted by one parameter only');
    draft.sort = parseSort(modifiers.join(':'), value, dateNames);
  } else if (name === '_lastUpdated' || dateNames.includes(name)) {
    if (modifiers.length > 0) throw unsupportedModifier(name, modifiers.join(':'));
    (name === '_lastUpdated' ? draft.updated : draft.date).push(values.flatMap(parseDate));
  } else {
    draft.terms.push(parameterMatches(context, draft.type, key, values));
  }
  if (sizeOf(draft) > MOST_VALUES) throw tooMany();
}

function tooMany(): BridgeError {
  return new BridgeError(
    104,
    `the search compares more than ${MOST_VALUES} values; split it, or name the type in a chain`,
  );
}

function sizeOf({ terms, date, updated }: Draft): number {
  const count = (matches: readonly Match[]): number =>
    matches.reduce((sum, match) => sum + (match.is === 'chain' ? count(match.anyOf) : 1), 0);
  return terms.reduce(
    (sum, matches) => sum + (count(matches) || 1),
    [...date, ...updated].flat().length,
  );
}

function parseDate(value: string): SpanTest[] {
  const tests = dateTests(value, Date.now());
  if (tests !== undefined) return tests;
  throw new BridgeError(
    102,
    `${quote(value)} is not a date, such as 2026-03, ge2026-03-01 or lt2026-03-01T08:00:00Z`,
  );
}

/** `_sort:desc=date` up to DSTU2, `_sort=-date` since. */
function parseSort(modifier: string, value: string, dateNames: readonly string[]): Sort {
  if (!['', 'asc', 'desc'].includes(modifier)) throw unsupportedModifier('_sort', modifier);
  const name = modifier === '' ? value.replace(/^-/, '') : value;
  const descending = modifier === 'desc' || name !== value;
  if (name === '_lastUpdated') return { by: 'updated', descending };
  if (dateNames.includes(name)) return { by: 'date', descending };
  throw new BridgeError(
    103,
    `results can be sorted by ${['_lastUpdated', ...dateNames].join(' or ')}, not by ${quote(name)}`,
  );
}

/** Unless an order is asked for, results come in that of the index that suits the search. */
function naturalSort({ date, updated }: Draft): Sort {
  const by = updated.length > 0 ? 'updated' : date.length > 0 ? 'date' : 'created';
  return { by, descending: false };
}
