/** Compiles the table `clinical-values`: the fields whose values must never be lost in silence. */
import type { Condition, Path } from '../plan.js';
import { entriesOf, fail, textOf, type Entries } from './node.js';
import { conditionOf } from './shapes.js';
import { parsePath } from './syntax.js';

/** One row of the table: a field, or a part of one. */
export interface ClinicalValue {
  readonly path: Path;
  /** What it holds, such as "dose". Warnings use the word, and equal words make fields twins. */
  readonly meaning: string;
  /** Where this does not hold, the value need not be written. */
  readonly when: Condition | undefined;
  /** Tells it from the other values of its field, in a set of bits. */
  readonly bit: number;
}

/** The clinical values of one field. */
export interface ClinicalField {
  readonly number: number;
  /** Its place among the clinical fields of all segments. */
  readonly index: number;
  readonly values: readonly ClinicalValue[];
}

/** The clinical fields of each segment, by the segment's id. */
export type ClinicalFields = ReadonlyMap<string, readonly ClinicalField[]>;

const MAX_VALUES_PER_FIELD = 30;

/** Checks the table's rows, and sorts them by segment and field. */
export function compileClinicalFields(rows: Entries): ClinicalFields {
  const bySegment = new Map<string, (ClinicalField & { values: ClinicalValue[] })[]>();
  let count = 0;
  for (const [key, node] of rows) {
    const path = parsePath(key, node, undefined);
    if (path.kind !== 'field' || path.filterField > 0) {
      fail(node, `name a field or a part of one, as in OBX-5 or ORC-7.2, and not ${key}`);
    }
    const settings =
      typeof node.value === 'string' ? undefined : entriesOf(node, key, ['is', 'when']);
    const fields = bySegment.get(path.name) ?? [];
    bySegment.set(path.name, fields);
    let field = fields.find(({ number }) => number === path.field);
    if (field === undefined)
      fields.push((field = { number: path.field, index: count++, values: [] }));
    if (field.values.length === MAX_VALUES_PER_FIELD) {
      fail(node, `at most ${MAX_VALUES_PER_FIELD} parts of one field can be listed`);
    }
    field.values.push({
      path,
      meaning: textOf(settings?.get('is') ?? node, `what ${key} holds ("is")`),
      when: conditionOf(settings?.get('when')),
      bit: 1 << field.values.length,
    });
  }
  return bySegment;
}
