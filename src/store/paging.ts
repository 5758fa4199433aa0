import type { Page, Paging } from './store.js';

const READ_AT_A_TIME = 500;

type ReadPage<Item> = (paging: Paging) => Promise<Page<Item>>;

/** The items of one of the store's listings, a page at a time. */
export async function* eachPage<Item>(list: ReadPage<Item>): AsyncGenerator<Item[]> {
  let cursor: string | undefined;
  do {
    const page = await list({ cursor, limit: READ_AT_A_TIME });
    yield page.items;
    cursor = page.next;
  } while (cursor !== undefined);
}

/** Every item of one of the store's listings. Only one page is in memory at a time. */
export async function* eachItem<Item>(list: ReadPage<Item>): AsyncGenerator<Item> {
  for await (const items of eachPage(list)) yield* items;
}
