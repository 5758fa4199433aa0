/** A page of the results of one or more searches, taken one after another. */
import { quote } from '../../common/problem.js';
import type { Query } from '../../fhir/search/query.js';
import { PAGE_BYTES } from '../../store/api/page.js';
import type { SearchPage, Store, StoredResource } from '../../store/store.js';
import { HttpError } from '../error.js';

/** Where a page starts: in which of the searches, and at which of the store's cursors. */
interface Position {
  readonly index: number;
  readonly cursor?: string;
}

/**
 * Reads one page. Counting is slow, so the total is counted for the first page and kept in the
 * cursor.
 */
export async function resultsPage(
  store: Store,
  queries: readonly Query[],
  options: { readonly cursor: string | null; readonly total: boolean },
): Promise<SearchPage> {
  const from = options.cursor === null ? undefined : readCursor(options.cursor, queries.length);
  const size = queries[0]?.count ?? 0;
  if (size === 0) return { items: [], total: await countAll(store, queries) };
  const { items, next } = await collect(store, queries, from ?? { index: 0 }, size);
  let total = from?.total;
  if (options.total && from === undefined) {
    total = next === undefined ? items.length : await countAll(store, queries);
  }
  return { items, total, next: next && `${total ?? ''}.${next.index}.${next.cursor ?? ''}` };
}

async function collect(
  store: Store,
  queries: readonly Query[],
  from: Position,
  size: number,
): Promise<{ items: StoredResource[]; next?: Position }> {
  const items: StoredResource[] = [];
  for (const [index, query] of queries.entries()) {
    if (index < from.index) continue;
    const bytes = items.reduce((sum, { json = '' }) => sum + json.length, 0);
    const room = bytes < PAGE_BYTES ? size - items.length : 0;
    const cursor = index === from.index ? from.cursor : undefined;
    // With the page full, one more result is sought, so that no link leads to an empty page.
    const page = await store.search({ ...query, count: Math.max(room, 1) }, { cursor });
    if (room === 0 && page.items.length > 0) return { items, next: { index } };
    items.push(...page.items);
    if (page.next !== undefined) return { items, next: { index, cursor: page.next } };
  }
  return { items };
}

async function countAll(store: Store, queries: readonly Query[]): Promise<number> {
  let total = 0;
  for (const query of queries) {
    total += (await store.search({ ...query, count: 0 }, { total: true })).total ?? 0;
  }
  return total;
}

function readCursor(text: string, searches: number): Position & { total?: number } {
  const [, total, index, cursor] = /^(\d{1,9})?\.(\d+)\.(.+)?$/.exec(text) ?? [];
  if (index === undefined || Number(index) >= searches) {
    throw new HttpError(
      400,
      'invalid',
      `_cursor ${quote(text)} is not from a next link of this search`,
    );
  }
  return { total: total === undefined ? undefined : Number(total), index: Number(index), cursor };
}
