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
/** A longer list is made again when it is needed, so that it does not stay in memory. */
const MAX_KEPT_VALUES = 100;

/** For one message: the latest selection at each path. Rows read one segment after another. */
export class FieldCache {
  private readonly selections = new Array<Selection | undefined>(pathCount());

  constructor(private readonly budget: Budget) {}

  /** The values at a field's path in these segments. */
  select(path: Path, segments: readonly Segment[]): Selection {
    const known = this.selections[path.index];
    if (known?.source !== segments) return this.keep(path, this.selectAnew(path, segments));
    this.budget.spendOnReading(known.values.length, known.length);
    return known;
  }

  /** The value of a variable, as a list of one. */
  variable(path: Path, text: string): readonly Cursor[] {
    const known = this.selections[path.index];
    if (known?.source === text) return known.values;
    const values = [Cursor.literal(text)];
    return this.keep(path, { source: text, values, nulls: NONE, length: 0 }).values;
  }

  private keep(path: Path, selection: Selection): Selection {
    if (selection.values.length + selection.nulls.length <= MAX_KEPT_VALUES) {
      this.selections[path.index] = selection;
    }
    return selection;
  }

  private selectAnew(path: Path, segments: readonly Segment[]): Selection {
    const selection: Selection = { source: segments, values: NONE, nulls: NONE, length: 0 };
    if (path.whole !== undefined) {
      const whole = this.select(path.whole, segments);
      for (const cursor of whole.nulls) add(selection, cursor);
      for (const cursor of whole.values) add(selection, cursor.descend(path));
      return selection;
    }
    for (const segment of segments) {
      const text = segment.field(path.field);
      if (text === '') continue;
      if (this.budget.spendOnField(segment, path.field, text) === 1) {
        add(selection, new Cursor(text, segment, path.field, 1, 0, 0, false));
      } else {
        for (const cursor of repetitionsOf(segment, path.field)) add(selection, cursor);
      }
    }
    return selection;
  }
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
