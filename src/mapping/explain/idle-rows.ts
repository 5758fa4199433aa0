/** Says which rows of a site's overlay gave nothing for a message, and why. */
import { quote } from '../../common/problem.js';
import type { Scope } from '../from-v2/scope.js';
import type { CompiledTables, Condition, Input, Path, Row, Shape } from '../plan.js';
import type { Origin } from '../tables/node.js';
import type { IdleRow } from './explanation.js';
import { conditionText } from './notation.js';

/** Why a row gave nothing in one place. A row runs in many, and the furthest that it got counts. */
interface Reason {
  readonly progress: number;
  readonly text: string;
}

const PROGRESS = { noSegment: 0, condition: 1, empty: 2, outranked: 3, unusable: 4, dropped: 5 };

/** Watches the overlay's rows run. */
export class OverlayWatcher {
  readonly #reasons = new Map<string, Reason>();

  constructor(private readonly plan: CompiledTables) {}

  /** `rival` is the earlier row that has already given this row's element, if any has. */
  gaveNothing(row: Row, scope: Scope, rival: Row | undefined): void {
    if (this.plan.isFromOverlay(row.origin)) this.#note(row, reasonFor(row, scope, rival));
  }

  gave(row: Row): void {
    if (!this.plan.isFromOverlay(row.origin)) return;
    const text = 'it gave a value, but the element or resource that would hold it was dropped';
    this.#note(row, { progress: PROGRESS.dropped, text });
  }

  /** The overlay's rows that are not among `used`: the rows whose values stand in the resources. */
  idleRows(used: Iterable<Row>): IdleRow[] {
    const passed = new Set(Array.from(used, idOf));
    const idle = new Map<string, IdleRow>();
    for (const { row, table } of overlayRowsOf(this.plan)) {
      if (passed.has(idOf(row)) || idle.has(idOf(row))) continue;
      const reason =
        this.#reasons.get(idOf(row))?.text ?? `nothing in the message leads to ${table}`;
      idle.set(idOf(row), { ...row.origin, key: row.key, reason });
    }
    return [...idle.values()];
  }

  #note(row: Row, reason: Reason): void {
    const known = this.#reasons.get(idOf(row));
    if (reason.progress > (known?.progress ?? -1)) this.#reasons.set(idOf(row), reason);
  }
}

/** A row is compiled once for each table that includes or extends its own. */
function idOf({ origin, key }: Row): string {
  return idleRowId({ key, ...origin });
}

/** What tells one row of an overlay from the others: its place and its name. */
export function idleRowId(row: Omit<IdleRow, 'reason'>): string {
  return `${placeOf(row)} ${row.key}`;
}

function placeOf({ file, line }: Origin): string {
  return `${file}:${line}`;
}

const overlayRows = new WeakMap<CompiledTables, { row: Row; table: string }[]>();

function overlayRowsOf(plan: CompiledTables): { row: Row; table: string }[] {
  const rowsIn = ({ rows }: Shape, table: string): { row: Row; table: string }[] =>
    rows.flatMap((row) => [
      ...(plan.isFromOverlay(row.origin) ? [{ row, table }] : []),
      ...(row.producer.kind === 'elements'
        ? rowsIn(row.producer.shape, `${table} › ${row.key}`)
        : []),
    ]);
  const found =
    overlayRows.get(plan) ??
    [...plan.resources, ...plan.datatypes].flatMap(({ shape, name }) => rowsIn(shape, name));
  overlayRows.set(plan, found);
  return found;
}

function reasonFor(row: Row, scope: Scope, rival: Row | undefined): Reason {
  const { under, each, when, producer } = row;
  if (rival !== undefined) {
    const earlier = `the row ${quote(rival.key)} (${placeOf(rival.origin)}) gave this element first`;
    return { progress: PROGRESS.outranked, text: `${earlier}; add "before: ${rival.key}"` };
  }
  const outer = under === undefined ? scope : scope.under(under);
  const view = outer && (each ? each.flatMap((_, n) => outer.each(each, n))[0] : outer);
  if (view === undefined) {
    const missing = (outer === undefined ? under : each) ?? [];
    return { progress: PROGRESS.noSegment, text: describeAll(missing, scope) };
  }
  if (when !== undefined && !view.holds(when)) {
    const text = `its condition ${conditionText(when)} does not hold: ${describeAll(pathsIn(when), view)}`;
    return { progress: PROGRESS.condition, text };
  }
  if (producer.kind === 'read') {
    const inputs = producer.source.flatMap(({ paths }) => paths);
    const filled = inputs.find(({ path }) => view.select(path).length > 0);
    if (filled === undefined) {
      const paths = inputs.map(({ path }) => path);
      return { progress: PROGRESS.empty, text: describeAll(paths, view) };
    }
    const text = `${describe(filled.path, view)}, ${whyUnusable(filled)}`;
    return { progress: PROGRESS.unusable, text };
  }
  if (producer.kind === 'follow') {
    const names = producer.tables.map(({ name }) => name).join(' or ');
    return { progress: PROGRESS.empty, text: `there is no ${names} to link to` };
  }
  const needs = producer.kind === 'elements' ? producer.shape.needs : [];
  const text = `the message gave ${needs.length > 0 ? `no ${needs.join(' and ')}, which it needs` : 'none of its elements'}`;
  return { progress: PROGRESS.empty, text };
}

function whyUnusable({ reader }: Input): string {
  if (reader.kind === 'codes') return `which is not in the table ${reader.codes.name}`;
  if (reader.kind === 'primitive') return `which cannot be read as ${reader.name}`;
  return `of which the table ${reader.table.name} makes nothing`;
}

function pathsIn(condition: Condition): Path[] {
  return condition.flat().flatMap(({ path, other }) => (other ? [path, other] : [path]));
}

function describeAll(paths: readonly Path[], scope: Scope): string {
  return [...new Set(paths.map((path) => describe(path, scope)))].join('; ');
}

/** What stands at a path, or why nothing does. */
function describe(path: Path, scope: Scope): string {
  const isInSegment = path.kind === 'field' || path.kind === 'segment';
  if (isInSegment && scope.segments(path).length === 0) {
    const segment = path.text.replace(/-.*/, '');
    const isElsewhere = scope.run.message.segments.some(({ id }) => id === path.name);
    return isElsewhere
      ? `no ${segment} belongs to this part of the message`
      : `there is no ${segment}`;
  }
  if (path.kind === 'segment') return `there is a ${path.text}`;
  const [cursor] = scope.select(path);
  return `${path.text} is ${cursor === undefined ? 'empty' : quote(cursor.raw)}`;
}
