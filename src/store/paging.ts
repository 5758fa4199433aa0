import type { Page, Paging } from './store.js';

const READ_AT_A_TIME = 500;

/** Every item of one of the store's listings. Only one page is in memory at a time. */
export async function* eachItem<Item>(
  list: (paging: Paging) => Promise<Page<Item>>,
): AsyncGenerator<Item> {
  let cursor: string | undefined;
  do {
    const page = await list({ cursor, limit: READ_AT_A_TIME });
    yield* page.items;
    cursor = page.next;
  } while (cursor !== undefined);
}
