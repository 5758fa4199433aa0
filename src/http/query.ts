/** Reads the parameters and preferences of a request. */
import type { FastifyRequest } from 'fastify';
import { quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import type { Page, Paging } from '../store/store.js';
import { HttpError } from './error.js';

const LARGEST_PAGE = 1000;

/** A request's parameters in order, repeats included: those of its URL, then of a posted form. */
export function parametersOf({ url, body }: FastifyRequest): URLSearchParams {
  const start = url.indexOf('?');
  const parameters = new URLSearchParams(start === -1 ? '' : url.slice(start));
  if (body instanceof URLSearchParams) {
    body.forEach((value, name) => parameters.append(name, value));
  }
  return parameters;
}

/**
 * Refuses unknown and repeated parameters. Ignoring one could give the client more data than it
 * asked for.
 * @throws HttpError 400
 */
export function allowOnly(parameters: URLSearchParams, known: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of parameters.keys()) {
    if (!known.includes(name)) {
      const reason = `unknown parameter ${quote(name)}${suggest(name, known)}`;
      throw new HttpError(400, 'not-supported', reason);
    }
    if (seen.has(name)) throw new HttpError(400, 'invalid', `${name} is given twice`);
    seen.add(name);
  }
}

/**
 * Reads `_count` and `_cursor`.
 * @throws HttpError 400
 */
export function pagingOf(parameters: URLSearchParams): Paging {
  const count = parameters.get('_count');
  if (count !== null && !/^[1-9]\d*$/.test(count)) {
    throw new HttpError(400, 'invalid', `_count ${quote(count)} is not a whole number above 0`);
  }
  return {
    limit: count === null ? undefined : Math.min(Number(count), LARGEST_PAGE),
    cursor: parameters.get('_cursor') ?? undefined,
  };
}

/**
 * One page of a list that is in memory and sorted by id. A cursor is the last id of the page
 * before.
 */
export function pageById<Item>(
  all: readonly Item[],
  idOf: (item: Item) => string,
  parameters: URLSearchParams,
): Page<Item> {
  const { limit, cursor = '' } = pagingOf(parameters);
  const rest = all.filter((item) => idOf(item) > cursor);
  const items = rest.slice(0, limit);
  const last = items.at(-1);
  return { items, next: last && items.length < rest.length ? idOf(last) : undefined };
}

interface PageLinks {
  readonly self: string;
  readonly next?: string;
}

/** The `self` and `next` links of a page. `next` is the store's cursor, absent on the last page. */
export function pageLinks(url: string, parameters: URLSearchParams, next?: string): PageLinks {
  const self = withQuery(url, parameters);
  if (next === undefined) return { self };
  const following = new URLSearchParams(parameters);
  following.set('_cursor', next);
  return { self, next: withQuery(url, following) };
}

/** A URL with the parameters as its query, if there are any. */
export function withQuery(url: string, parameters: URLSearchParams): string {
  return parameters.size === 0 ? url : `${url}?${parameters.toString()}`;
}

/** The number in a path such as `/messages/12`, if it is one that a store could have given. */
export function serialNumber(text: string): number | undefined {
  return /^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined;
}

/** A parameter that has one of a few values. @throws HttpError 400 for any other. */
export function choiceOf<Choice extends string>(
  parameters: URLSearchParams,
  name: string,
  choices: readonly Choice[],
): Choice | undefined {
  const value = parameters.get(name);
  const choice = choices.find((each) => each === value);
  if (value === null || choice !== undefined) return choice;
  const reason = `${name} ${quote(value)} is not one of ${choices.join(', ')}`;
  throw new HttpError(400, 'not-supported', reason);
}

/** The value of one preference in the Prefer header (RFC 7240), in lower case. */
export function preferenceOf(
  { headers }: FastifyRequest,
  name: 'return' | 'handling',
): string | undefined {
  const pattern = new RegExp(`\\b${name}\\s*=\\s*"?(\\w+)`, 'i');
  return pattern.exec(headers.prefer?.toString() ?? '')?.[1]?.toLowerCase();
}
