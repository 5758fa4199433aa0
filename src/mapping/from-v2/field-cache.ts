/** Takes each field apart once, however many rows, conditions and facts read it. */
import type { Segment } from '../../v2/message.js';
import type { Path } from '../plan.js';
import { pathCount } from '../tables/syntax.js';
import type { Budget } from './budget.js';
import { Cursor, repetitionsOf } from './cursor.js';

/** The values at one path in some segments. */
export interface Selection {
  /** What they were taken from: a list of segments, or the text of a variable. */
  readonly source: readonly Segment[] | string;
  /** Those that are neither empty nor null. */
  values: readonly Cursor[];
  /** Those that are `""`. */
  nulls: readonly Cursor[];
  /** The characters in `values`. */
  length: number;
}

const NONE: readonly Cursor[] = [];
const EMPTY: Selection = { source: '', values: NONE, nulls: NONE, length: 0 };
/** A longer list is made again when it is needed, so that it does not stay in memory. */
const MAX_KEPT_VALUES = 100;

/** For one message: the latest selection at each path. Rows read one segment after another. */
export class FieldCache {
  private readonly selections = new Array<Selection | undefined>(pathCount());

  constructor(private readonly budget: Budget) {}

  /** The values at a field's path in these segments. */
  select(path: Path, segments: readonly Segment[]): Selection {
    const known = this.selections[path.index];
    if (known !== undefined && known.source === segments) {
      this.budget.spendOnReading(known.values.length, known.length);
      return known;
    }
    if (segments.length === 1 && (segments[0] as Segment).field(path.field) === '') return EMPTY;
    const selection: Selection = { source: segments, values: NONE, nulls: NONE, length: 0 };
    if (path.whole === undefined) this.addFields(selection, path.field, segments);
    else addParts(selection, path, this.select(path.whole, segments));
    if (selection.values.length + selection.nulls.length <= MAX_KEPT_VALUES) {
      this.selections[path.index] = selection;
    }
    return selection;
  }

  /** The value of a variable, as a list of one or of none. */
  variable(path: Path, text: string): readonly Cursor[] {
    if (text === '') return NONE;
    const known = this.selections[path.index];
    if (known?.source === text) return known.values;
    const values = [Cursor.literal(text)];
    this.selections[path.index] = { source: text, values, nulls: NONE, length: 0 };
    return values;
  }

  private addFields(selection: Selection, field: number, segments: readonly Segment[]): void {
    for (let n = 0; n < segments.length; n++) {
      const segment = segments[n] as Segment;
      const text = segment.field(field);
      if (text === '') continue;
      if (this.budget.spendOnField(segment, field, text) === 1) {
        add(selection, new Cursor(text, segment, field, 1, 0, 0, false));
      } else {
        for (const cursor of repetitionsOf(segment, field)) add(selection, cursor);
      }
    }
  }
}

function addParts(selection: Selection, path: Path, { values, nulls }: Selection): void {
  for (let n = 0; n < nulls.length; n++) add(selection, nulls[n]);
  for (let n = 0; n < values.length; n++) add(selection, values[n]?.descend(path));
}

function add(selection: Selection, cursor: Cursor | undefined): void {
  if (cursor === undefined || cursor.raw === '') return;
  if (cursor.isNull) {
    selection.nulls = appended(selection.nulls, cursor);
  } else {
    selection.values = appended(selection.values, cursor);
    selection.length += cursor.raw.length;
  }
}

function appended(list: readonly Cursor[], cursor: Cursor): readonly Cursor[] {
  if (list === NONE) return [cursor];
  (list as Cursor[]).push(cursor);
  return list;
}
