/** Reads the parameters of a FHIR search into a query for the store. */
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Release } from '../resource.js';
import { compartmentMatches, compartmentTypes } from './compartments.js';
import { dateTests } from './dates.js';
import { fieldsOf, storedTypes } from './definitions.js';
import { parameterMatches, type SearchContext } from './matches.js';
import type { DateCondition, Match, Query, SearchOptions, Sort, SpanTest } from './query.js';
import {
  atParameter,
  checkModifier,
  checkUnchained,
  parseAlternatives,
  parseKey,
  type Key,
} from './syntax.js';

const DEFAULT_COUNT = 50;
const MOST_COUNT = 1000;
/** These keep one search within what a single SQL statement can hold. */
const MOST_VALUES = 200;
const MOST_LINKS = 2;

interface PartialQuery {
  readonly type: string;
  readonly terms: Match[][];
  readonly date: DateCondition[];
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
  const types = storedTypes(release, options.types);
  if (!types.includes(type)) {
    throw new BridgeError(
      103,
      `${quote(type)} is not a type that is stored in ${release}${suggest(type.slice(0, 50), types)}`,
    );
  }
  const query: PartialQuery = { type, terms: [], date: [], updated: [], count: DEFAULT_COUNT };
  const { compartment } = options;
  if (compartment !== undefined) {
    if (!compartmentTypes(release, compartment.type, types).includes(type)) {
      throw new BridgeError(103, `${type} is in no ${quote(compartment.type)} compartment`);
    }
    query.terms.push(compartmentMatches(release, type, compartment));
  }
  for (const [key, value] of parameters)
    atParameter(key, () => addParameter({ ...options, release }, query, key, value));
  return { ...query, sort: query.sort ?? naturalSort(query) };
}

function addParameter(
  context: SearchContext,
  query: PartialQuery,
  keyText: string,
  value: string,
): void {
  const values = parseAlternatives(value);
  if (values.length > MOST_VALUES) throw tooMany();
  if (keyText.split('.').length > MOST_LINKS + 1)
    throw new BridgeError(104, `a chain may follow ${MOST_LINKS} references at most`);

  const key = parseKey(keyText);
  const dates = fieldsOf(context.release, query.type)
    .filter(({ type }) => type === 'date')
    .map(({ names }) => names);
  const position = dates.findIndex((names) => names.includes(key.name));
  if (keyText === '_count') {
    if (!/^\d+$/.test(value)) throw new BridgeError(102, `${quote(value)} is not a whole number`);
    query.count = Math.min(Number(value), MOST_COUNT);
  } else if (key.name === '_sort') {
    if (query.sort !== undefined || values.length > 1)
      throw new BridgeError(103, 'results can be sorted by one parameter only');
    query.sort = parseSort(key, value, dates);
  } else if (key.name === '_lastUpdated' || position >= 0) {
    checkModifier(key);
    checkUnchained(key);
    const anyOf = values.flatMap(parseDate);
    if (position >= 0) query.date.push({ position, anyOf });
    else query.updated.push(anyOf);
  } else {
    query.terms.push(parameterMatches(context, query.type, keyText, values));
  }
  if (sizeOf(query) > MOST_VALUES) throw tooMany();
}

function tooMany(): BridgeError {
  return new BridgeError(
    104,
    `the search compares more than ${MOST_VALUES} values; split it, or name the type in a chain`,
  );
}

function sizeOf({ terms, date, updated }: PartialQuery): number {
  const count = (matches: readonly Match[]): number =>
    matches.reduce((sum, match) => sum + (match.is === 'chain' ? count(match.anyOf) : 1), 0);
  return terms.reduce(
    (sum, matches) => sum + (count(matches) || 1),
    [...date.map(({ anyOf }) => anyOf), ...updated].flat().length,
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

/** Reads `_sort:desc=date`, as written up to DSTU2, or `_sort=-date`, as written since. */
function parseSort(key: Key, value: string, dates: readonly (readonly string[])[]): Sort {
  checkModifier(key, ['asc', 'desc']);
  checkUnchained(key);
  const name = key.modifier === undefined ? value.replace(/^-/, '') : value;
  const descending = key.modifier === 'desc' || name !== value;
  if (name === '_lastUpdated') return { by: 'updated', descending };
  const position = dates.findIndex((names) => names.includes(name));
  if (position >= 0) return { by: 'date', position, descending };
  throw new BridgeError(
    103,
    `results can be sorted by ${['_lastUpdated', ...dates.flat()].join(' or ')}, not by ${quote(name)}`,
  );
}

/** With no `_sort`, results come in the order of the index that suits the search. */
function naturalSort({ date: [date], updated }: PartialQuery): Sort {
  if (updated.length > 0) return { by: 'updated', descending: false };
  if (date !== undefined) return { by: 'date', position: date.position, descending: false };
  return { by: 'created', descending: false };
}
