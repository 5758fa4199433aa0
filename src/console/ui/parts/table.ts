/** Tables, and lists that load a page at a time. */
import type { Page } from '../../routes/common.js';
import { append, closest, h, type Content } from '../dom.js';
import { count, errorText } from '../format.js';
import { notify } from './dialogs.js';

export interface Column<Item> {
  readonly name: string;
  readonly cell: (item: Item) => Content;
  /** The class of its cells: the row's main cell, a name, a long text, a number or a checkbox. */
  readonly kind?: 'lead' | 'name' | 'prose' | 'figure' | 'choice';
}

/** Loads the page at a cursor, or the first page. */
export type PageLoader<Item> = (cursor?: string) => Promise<Page<Item>>;

/**
 * A table with a row for each item. A click anywhere on a row follows the row's `rowLink`.
 * What `below` gives for an item goes under its row, across all columns.
 */
export function table<Item>(
  columns: readonly Column<Item>[],
  items: readonly Item[],
  below?: (item: Item) => Content,
): HTMLTableElement {
  const names = columns.map(({ name, kind }) => h('th', { scope: 'col', class: kind }, name));
  return h(
    'table.list',
    h('thead', h('tr', names)),
    h('tbody', { onclick: followRow }, rows(columns, items, below)),
  );
}

export function rowLink(href: string, ...content: Content[]): HTMLElement {
  return h('a.row-link', { href }, content);
}

/** Says how many items a list leaves off, if it leaves off any. */
export function omission(omitted: number, noun: string): Content {
  return omitted > 0 && h('p.minor.omission', `and ${count(omitted, noun)}`);
}

/** A table of the first page, with a button that adds the next. */
export async function pagedTable<Item>(
  columns: readonly Column<Item>[],
  load: PageLoader<Item>,
  whenEmpty: Content,
): Promise<Content> {
  return pagedList(columns, await load(), load, whenEmpty);
}

/** As `pagedTable`, for a first page that is already loaded. */
export function pagedList<Item>(
  columns: readonly Column<Item>[],
  first: Page<Item>,
  load: PageLoader<Item>,
  whenEmpty: Content,
): Content {
  if (first.items.length === 0) return whenEmpty;
  const list = table(columns, first.items);
  return [
    list,
    moreButton(first.next, load, (items) => append(list.tBodies[0] ?? list, rows(columns, items))),
  ];
}

/** A button that loads the page at `cursor` and hands it to `add`, until there is no next page. */
export function moreButton<Item>(
  cursor: string | undefined,
  load: PageLoader<Item>,
  add: (items: Item[]) => unknown,
  label = 'Show more',
): Content {
  if (cursor === undefined) return undefined;
  let isLoading = false;
  async function onclick(): Promise<void> {
    if (isLoading) return;
    isLoading = true;
    try {
      const page = await load(cursor);
      add(page.items);
      cursor = page.next;
      if (cursor === undefined) more.remove();
    } catch (error) {
      if (more.isConnected) notify('bad', errorText(error));
    }
    isLoading = false;
  }
  const more = h('div.more', h('button', { onclick }, label));
  return more;
}

function rows<Item>(
  columns: readonly Column<Item>[],
  items: readonly Item[],
  below?: (item: Item) => Content,
): Content {
  const cellOf = ({ name, cell, kind }: Column<Item>, item: Item): Content =>
    h('td', { 'data-name': name, class: kind }, cell(item));
  return items.flatMap((item) => {
    const cells = columns.map((column) => cellOf(column, item));
    const wide = below?.(item);
    return [
      h('tr', cells),
      ...(wide ? [h('tr.below', h('td', { colspan: cells.length }, wide))] : []),
    ];
  });
}

function followRow(event: Event): void {
  if (closest(event, 'a, button, summary, .choice') || getSelection()?.isCollapsed === false) {
    return;
  }
  closest(event, 'tr')?.querySelector<HTMLElement>('.row-link')?.click();
}
