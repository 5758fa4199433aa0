/** Runs a table's rows backwards: from the elements of a resource to fields. */
import type { Element, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import { SPREAD, type Path, type ResourceTable, type Row, type Shape } from '../plan.js';
import { FieldWriter, writeFill, writeJointCode } from './fields.js';
import { agrees, fixesMeasure, hasOtherMeasure, isMarkedFor, itemsOf, type Item } from './items.js';
import type { Pen, Slot } from './write-cursor.js';
import { sequenceOf } from './sequence.js';

/** What lies beyond one resource. */
export interface Neighbours {
  resolve(reference: Value, table: ResourceTable): Element | undefined;
  /** Writes the resource that a link leads to. */
  follow(reference: Value, tables: readonly ResourceTable[], pen: Pen, strict: boolean): boolean;
  /** Runs when all else of the order group is written. */
  later(write: () => void): void;
}

export class RowWriter {
  readonly #fields = new FieldWriter((reader, value, pen) => {
    const element = reader.kind === 'link' ? this.neighbours.resolve(value, reader.table) : value;
    return isElement(element) && this.write(reader.table.shape, element, pen);
  });

  constructor(private readonly neighbours: Neighbours) {}

  /** Tells whether anything was written. With `strict`, that nothing was contradicted, too. */
  write(shape: Shape, element: Element, pen: Pen, strict = false): boolean {
    const { journal } = pen;
    const { turns, numbers, joint, measures } = sequenceOf(shape);
    if (measures.some((row) => hasOtherMeasure(row, element))) return false;
    const claimed = new Set<string>();
    const before = journal.score;
    const present = Object.keys(element);
    for (const { row, rivals, name: head } of turns) {
      if (head !== SPREAD && !present.includes(head)) continue;
      const items = without(itemsOf(row, element), claimed);
      if (items.length === 0) continue;
      const { clashes } = journal;
      const keys = this.#row(this.#best(row, rivals, items, pen), items, pen);
      for (const key of keys) claimed.add(key);
      if (keys.length > 0) continue;
      const { name, required } = row.anchor.element;
      // A number must not stand beside the units of another, nor units beside another's number.
      const isVital = name === SPREAD || shape.needs.includes(name);
      if ((strict && required) || (isVital && journal.clashes > clashes)) return false;
    }
    for (const rows of joint) writeJointCode(rows, element, pen);
    this.#untyped(numbers, element, pen, claimed);
    if (journal.score === before) return false;
    for (const fill of shape.fills) writeFill(fill, pen);
    return true;
  }

  /** The row that says most: a quantity fits an NM, but only an SN can hold its comparator. */
  #best(row: Row, rivals: readonly Row[], items: readonly Item[], pen: Pen): Row {
    if (rivals.length === 0) return row;
    const rows = [row, ...rivals];
    const gains = rows.map((each) =>
      pen.journal.trial(() => this.#row(each, items, pen).length > 0),
    );
    return rows[gains.indexOf(Math.max(...gains))] ?? row;
  }

  /** An identifier that does not say what it is goes to the first number that is still free. */
  #untyped(
    numbers: readonly Row[],
    element: Element,
    pen: Pen,
    claimed: ReadonlySet<string>,
  ): void {
    if (numbers[0] === undefined) return;
    for (const item of without(itemsOf(numbers[0], element), claimed)) {
      if (!isElement(item.anchored) || item.anchored.type !== undefined) continue;
      this.neighbours.later(() => {
        numbers.some((row) => this.#row({ ...row, with: undefined }, [item], pen).length > 0);
      });
    }
  }

  /** The keys of the items that it wrote. */
  #row(row: Row, items: readonly Item[], from: Pen): string[] {
    const { producer, under } = row;
    const each = row.each?.[0];
    const step = under?.find((path) => from.reaches(path));
    if (under !== undefined && step === undefined) return [];
    const pen = step === undefined ? from : from.under(step.name);
    const spare = each?.kind === 'segment' ? pen.sheet.started(each.name) : [];
    // Notes belong to the first resource that wrote one.
    if (each?.name === 'NTE' && spare.length > 0) return [];

    const keys: string[] = [];
    const writeValue = (value: Value): boolean => {
      if (each === undefined) return this.#value(row, value, pen, keys.length);
      if (each.kind !== 'segment') return this.#repetition(row, each, value, pen);
      // Another row may have started the segment, as a priority does the first TQ1.
      const n = spare.findIndex((sheet) =>
        pen.journal.attempt(() => this.#value(row, value, pen.on(sheet), 0)),
      );
      if (n >= 0) return spare.splice(0, n + 1).length > 0;
      const sheet = pen.sheet.another(each.name);
      return sheet !== undefined && this.#value(row, value, pen.on(sheet), 0);
    };
    for (const item of items) {
      if (!isMarkedFor(row, item)) continue;
      if (!pen.journal.attempt(() => item.values.map(writeValue).includes(true))) continue;
      keys.push(item.key);
      // Fixed fields hold one item. The next row for the list takes the next.
      if (producer.kind === 'elements' && each === undefined) break;
    }
    return keys;
  }

  #repetition(row: Row, field: Path, value: Value, pen: Pen): boolean {
    const slot: Slot = { part: undefined, field };
    const asRepetition = (): boolean =>
      this.#value(row, value, pen.into(slot), 0, true) &&
      slot.part !== undefined &&
      pen.append(field, [slot.part], true);
    if (pen.journal.attempt(asRepetition)) return true;
    // It has a code or type of its own, as the two parts of a blood pressure have.
    const sibling = pen.sheet.enter(field.name);
    if (sibling === undefined || !this.#value(row, value, pen.on(sibling), 0)) return false;
    this.neighbours.later(() => sibling.inherit(pen.sheet, field));
    return true;
  }

  #value(row: Row, value: Value, pen: Pen, position: number, strict = false): boolean {
    const { producer } = row;
    const isSaid = producer.kind === 'constant' && pen.holds(row.when);
    if (!isSaid && !pen.satisfy(row.when)) return false;
    switch (producer.kind) {
      case 'follow':
        return this.neighbours.follow(value, producer.tables, pen, strict);
      case 'read':
        return this.#fields.write(row, producer, value, pen, position);
      case 'elements':
        return isElement(value) && this.write(producer.shape, value, pen, strict);
      case 'constant':
        pen.journal.score++;
        // A quantity was compared before any row of its table ran.
        return fixesMeasure(row) || agrees(producer.value, value);
    }
  }
}

function without(items: readonly Item[], keys: ReadonlySet<string>): readonly Item[] {
  return items.filter(({ key }) => !keys.has(key));
}
