/** Merges the files of a release, and a site's overlays after them, into one set of tables. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import { entriesOf, fail, isEntries, textOf, type Entries, type Node } from './node.js';

/** The parts of a table that change row by row. Any other part is replaced whole. */
const ROW_SETS = new Set(['elements', 'codes', 'rules', 'facts', 'fields', 'types', 'back']);
const REMOVE = 'none';
/** This table is no table of codes: it gives other names by which tables may be referred to. */
const FORMER_NAMES = 'former-names';

/** The tables once all the files are merged. */
export interface Layered {
  readonly tables: Entries;
  /** Tables that another `replaces`, with the name that links to them now lead to. */
  readonly successors: ReadonlyMap<string, string>;
}

/** Merges files in order, a later one over the earlier, and then resolves `extends`. */
export function layer(files: readonly Entries[]): Layered {
  const changes = new Map<string, Node[]>();
  const successors = new Map<string, string>();
  const known = (name: string, at: Node): Node[] =>
    changes.get(name) ??
    fail(at, `there is no table ${quote(name)}${suggest(name, changes.keys())}`);

  for (const [name, table] of files.flatMap((file) => [...file])) {
    if (table.value === REMOVE) {
      known(name, table);
      changes.delete(name);
      continue;
    }
    if (name === FORMER_NAMES) {
      for (const [former, node] of entriesOf(entriesOf(table, name).get('codes'), 'codes')) {
        successors.set(former, textOf(node, "a table's name"));
      }
      continue;
    }
    const replaces = entriesOf(table, `table ${name}`).get('replaces');
    if (replaces !== undefined) {
      const former = textOf(replaces, 'replaces');
      changes.set(name, known(former, replaces));
      changes.delete(former);
      successors.set(former, name);
    }
    changes.set(name, [...(changes.get(name) ?? []), table]);
  }

  const resolve = (name: string, at: Node, chain: readonly string[]): Node => {
    if (chain.includes(name)) fail(at, `table ${name} extends itself`);
    const own = known(name, at);
    const base = own.map((table) => entriesOf(table, name).get('extends')).findLast(Boolean);
    if (base === undefined) return own.reduce(overlay, { ...(own[0] ?? at), value: new Map() });
    const baseName = successorOf(textOf(base, 'extends'), successors);
    const inherited = new Map(entriesOf(resolve(baseName, base, [...chain, name]), name));
    if (!inherited.has('resource') && !inherited.has('type')) {
      inherited.set('resource', { ...base, value: baseName });
    }
    return own.reduce(overlay, { ...(own[0] ?? at), value: inherited });
  };

  const tables = new Map<string, Node>();
  for (const [name, [first]] of changes) if (first) tables.set(name, resolve(name, first, []));
  return { tables, successors };
}

/** The present name of a table that may have been replaced. */
export function successorOf(name: string, successors: Layered['successors']): string {
  const next = successors.get(name);
  return next === undefined || next === name ? name : successorOf(next, successors);
}

/** A table with one change to it applied. */
function overlay(table: Node, change: Node): Node {
  const merged = new Map(entriesOf(table, 'a table'));
  const changed = entriesOf(change, 'a table');
  const elements = merged.get('elements');
  if (elements !== undefined) merged.set('elements', renamed(elements, changed.get('rename')));
  for (const [part, node] of changed) {
    const before = merged.get(part);
    if (['rename', 'replaces', 'extends'].includes(part)) continue;
    else if (node.value === REMOVE) merged.delete(part);
    else if (!ROW_SETS.has(part)) merged.set(part, node);
    else merged.set(part, overlayRows(part, before, node));
  }
  return { ...table, value: merged };
}

function overlayRows(part: string, before: Node | undefined, change: Node): Node {
  const rows = new Map(rowsOf(before, part));
  const added = new Map<string, Node>();
  for (const [key, row] of rowsOf(change, part)) {
    if (row.value !== REMOVE) (rows.has(key) ? rows : added).set(key, row);
    else {
      const removed = [...rows.keys()].filter((each) => covers(key, each, part));
      if (removed.length === 0) {
        fail(row, `there is no row ${quote(key)} to remove${suggest(key, rows.keys())}`);
      }
      for (const each of removed) rows.delete(each);
    }
  }
  // The first rule that matches decides, so new rules go first.
  if (part === 'rules') return { ...change, value: new Map([...added, ...rows]) };
  const all = [...rows];
  for (const row of added) all.splice(placeFor(row[1], all), 0, row);
  return { ...change, value: new Map(all) };
}

/** A new row comes last, unless it names the row that it comes `before`. */
function placeFor(row: Node, rows: readonly [string, Node][]): number {
  const before = isEntries(row.value) ? row.value.get('before') : undefined;
  if (before === undefined) return rows.length;
  const key = textOf(before, 'before');
  const keys = rows.map(([each]) => each);
  const place = keys.findIndex((each) => covers(key, each));
  return place >= 0 ? place : fail(before, `there is no row ${quote(key)}${suggest(key, keys)}`);
}

/** The rows of one part of a table. Codes that stand for themselves may be given as a list. */
function rowsOf(node: Node | undefined, part: string): Entries {
  if (node === undefined || typeof node.value === 'string' || isEntries(node.value)) {
    return entriesOf(node, part);
  }
  return new Map(node.value.map((item) => [textOf(item, 'a code'), item]));
}

/**
 * Whether a name stands for a row's key: `name` covers `name (alias)`, `name.family` and
 * `name(url)`.
 */
function covers(element: string, key: string, part = 'elements'): boolean {
  if (key === element) return true;
  return (
    part === 'elements' && key.startsWith(element) && ' .('.includes(key[element.length] ?? '')
  );
}

function renamed(elements: Node, rename: Node | undefined): Node {
  let rows = [...entriesOf(elements, 'elements')];
  for (const [from, to] of entriesOf(rename, 'rename')) {
    const keys = rows.map(([key]) => key);
    if (!keys.some((key) => covers(from, key))) {
      fail(to, `there is no row ${quote(from)} to rename${suggest(from, keys)}`);
    }
    const name = textOf(to, 'a new name');
    rows = rows.map(([key, row]) => [covers(from, key) ? name + key.slice(from.length) : key, row]);
  }
  return { ...elements, value: new Map(rows) };
}
