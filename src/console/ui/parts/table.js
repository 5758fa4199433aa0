import { h } from '../dom.js';
import { sentence } from '../format.js';
import { notify } from './dialogs.js';

/**
 * A column is `{ name, cell(item), kind }`, where the kind is a class such as `figure`.
 * A click anywhere on a row follows the row's `rowLink`. What `below(item)` gives has the whole width.
 */
export function table(columns, items, below) {
  const names = columns.map(({ name, kind }) => h('th', { scope: 'col', class: kind }, name));
  return h(
    'table.list',
    h('thead', h('tr', names)),
    h('tbody', { onclick: followRow }, rows(columns, items, below)),
  );
}

export function rowLink(href, ...content) {
  return h('a.row-link', { href }, content);
}

/** `load(cursor)` gives a page: `{ items, next }`. */
export async function pagedTable(columns, load, whenEmpty) {
  const first = await load();
  if (first.items.length === 0) return whenEmpty;
  const list = table(columns, first.items);
  return [
    list,
    moreButton(first.next, load, (items) => list.tBodies[0].append(...rows(columns, items))),
  ];
}

export function moreButton(cursor, load, add) {
  if (cursor === undefined) return undefined;
  let isLoading = false;
  async function onclick() {
    if (isLoading) return;
    isLoading = true;
    try {
      const page = await load(cursor);
      add(page.items);
      cursor = page.next;
      if (cursor === undefined) more.remove();
    } catch (error) {
      if (more.isConnected) notify('bad', sentence(error.message));
    }
    isLoading = false;
  }
  const more = h('div.more', h('button', { onclick }, 'Show more'));
  return more;
}

function rows(columns, items, below) {
  const cellOf = ({ name, cell, kind }, item) =>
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

function followRow({ target }) {
  if (target.closest('a, button') || !getSelection().isCollapsed) return;
  target.closest('tr')?.querySelector('.row-link')?.click();
}
