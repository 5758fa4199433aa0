/** Runs a table's rows backwards: from the elements of a resource to fields. */
import type { Element, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import { SPREAD, type Path, type ResourceTable, type Row, type Shape } from '../plan.js';
import { FieldWriter, writeFill, writeJointCode } from './fields.js';
import { agrees, fixesMeasure, hasOtherMeasure, isMarkedFor, itemsOf, type Item } from './items.js';
import type { WriteCursor, Slot } from './write-cursor.js';
import { sequenceOf } from './sequence.js';

/** What a RowWriter needs from outside the one resource that it writes. */
export interface RowContext {
  resolve(reference: Value, table: ResourceTable): Element | undefined;
  /** Writes the resource that a link leads to. */
  follow(
    reference: Value,
    tables: readonly ResourceTable[],
    cursor: WriteCursor,
    strict: boolean,
  ): boolean;
  /** Accounts for a value that is about to be written. */
  use(value: Value): void;
  /** Runs when all else of the order group is written. */
  defer(write: () => void): void;
}

/** Writes one resource or element by its table. */
export class RowWriter {
  readonly #fields = new FieldWriter((reader, value, cursor) => {
    const element = reader.kind === 'link' ? this.context.resolve(value, reader.table) : value;
    return isElement(element) && this.write(reader.table.shape, element, cursor);
  });

  constructor(private readonly context: RowContext) {}

  /**
   * Writes an element by a table's rows, and returns whether anything was written. With `strict` it
   * also fails if a required element could not be written.
   */
  write(shape: Shape, element: Element, cursor: WriteCursor, strict = false): boolean {
    const { undoLog } = cursor;
    const { writingRows, numbers, joint, measures } = sequenceOf(shape);
    if (measures.some((row) => hasOtherMeasure(row, element))) return false;
    // Without these the field would be read back as nothing, as for an attachment that has only a URL.
    if (shape.needs.some((name) => element[name] === undefined)) return false;
    const claimed = new Set<string>();
    const before = undoLog.score;
    const present = Object.keys(element);
    for (const { row, alternatives, name: head } of writingRows) {
      if (head !== SPREAD && !present.includes(head)) continue;
      const items = without(itemsOf(row, element), claimed);
      if (items.length === 0) continue;
      const { conflicts } = undoLog;
      const keys = this.#writeRow(this.#bestRow(row, alternatives, items, cursor), items, cursor);
      for (const key of keys) claimed.add(key);
      if (keys.length > 0) continue;
      const { name, required } = row.anchor.element;
      // A number must not stand beside the units of another, nor units beside another's number.
      const isVital = name === SPREAD || shape.needs.includes(name);
      if ((strict && required) || (isVital && undoLog.conflicts > conflicts)) return false;
    }
    for (const rows of joint) writeJointCode(rows, element, cursor);
    this.#writeUntypedNumbers(numbers, element, cursor, claimed);
    if (undoLog.score === before) return false;
    for (const fill of shape.fills) writeFill(fill, cursor);
    return true;
  }

  /**
   * The row that writes most of the value. A quantity fits an NM, but only an SN can hold its
   * comparator.
   */
  #bestRow(
    row: Row,
    alternatives: readonly Row[],
    items: readonly Item[],
    cursor: WriteCursor,
  ): Row {
    if (alternatives.length === 0) return row;
    const rows = [row, ...alternatives];
    const gains = rows.map((each) =>
      cursor.undoLog.trial(() => this.#writeRow(each, items, cursor).length > 0),
    );
    return rows[gains.indexOf(Math.max(...gains))] ?? row;
  }

  /** An identifier that does not say what it is goes to the first number that is still free. */
  #writeUntypedNumbers(
    numbers: readonly Row[],
    element: Element,
    cursor: WriteCursor,
    claimed: ReadonlySet<string>,
  ): void {
    if (numbers[0] === undefined) return;
    for (const item of without(itemsOf(numbers[0], element), claimed)) {
      if (!isElement(item.anchored) || item.anchored.type !== undefined) continue;
      this.context.defer(() => {
        numbers.some(
          (row) => this.#writeRow({ ...row, with: undefined }, [item], cursor).length > 0,
        );
      });
    }
  }

  /** Writes a row's items, and returns the keys of those that it wrote. */
  #writeRow(row: Row, items: readonly Item[], from: WriteCursor): string[] {
    const { producer, under } = row;
    const each = row.each?.[0];
    const step = under?.find((path) => from.reaches(path));
    if (under !== undefined && step === undefined) return [];
    const cursor = step === undefined ? from : from.under(step.name);
    const spare = each?.kind === 'segment' ? cursor.builder.started(each.name) : [];
    // Notes belong to the first resource that wrote one.
    if (each?.name === 'NTE' && spare.length > 0) return [];

    // An order and its request may both state one timing, whose repetitions are written once.
    const isFirst = each?.kind === 'field' && cursor.read(each) === undefined;
    const keys: string[] = [];
    const writeValue = (value: Value): boolean => {
      if (each === undefined) return this.#writeValue(row, value, cursor, keys.length);
      if (each.kind !== 'segment') return this.#writeRepetition(row, each, value, cursor, isFirst);
      // Another row may have started the segment, as a priority does the first TQ1.
      const n = spare.findIndex((builder) =>
        cursor.undoLog.attempt(() => this.#writeValue(row, value, cursor.on(builder), 0)),
      );
      if (n >= 0) return spare.splice(0, n + 1).length > 0;
      const builder = cursor.builder.another(each.name);
      return builder !== undefined && this.#writeValue(row, value, cursor.on(builder), 0);
    };
    for (const item of items) {
      if (!isMarkedFor(row, item)) continue;
      if (!cursor.undoLog.attempt(() => item.values.map(writeValue).includes(true))) continue;
      keys.push(item.key);
      // Fixed fields hold one item. The next row for the list takes the next.
      if (producer.kind === 'elements' && each === undefined) break;
    }
    return keys;
  }

  #writeRepetition(
    row: Row,
    field: Path,
    value: Value,
    cursor: WriteCursor,
    exact: boolean,
  ): boolean {
    const slot: Slot = { part: undefined, field };
    const asRepetition = (): boolean =>
      this.#writeValue(row, value, cursor.into(slot), 0, true) &&
      slot.part !== undefined &&
      cursor.append(field, [slot.part], exact);
    if (cursor.undoLog.attempt(asRepetition)) return true;
    // It has a code or type of its own, as the two parts of a blood pressure have.
    const sibling = cursor.builder.enter(field.name);
    if (sibling === undefined || !this.#writeValue(row, value, cursor.on(sibling), 0)) return false;
    this.context.defer(() => sibling.inherit(cursor.builder, field));
    return true;
  }

  #writeValue(
    row: Row,
    value: Value,
    cursor: WriteCursor,
    position: number,
    strict = false,
  ): boolean {
    const { producer } = row;
    this.context.use(producer.kind === 'read' && !isElement(value) ? value : null);
    const isSaid = producer.kind === 'constant' && cursor.holds(row.when);
    if (!isSaid && !cursor.satisfy(row.when)) return false;
    switch (producer.kind) {
      case 'follow':
        return this.context.follow(value, producer.tables, cursor, strict);
      case 'read':
        return this.#fields.write(row, producer, value, cursor, position);
      case 'elements':
        return isElement(value) && this.write(producer.shape, value, cursor, strict);
      case 'constant':
        cursor.undoLog.score++;
        // A quantity was compared before any row of its table ran.
        return fixesMeasure(row) || agrees(producer.value, value);
    }
  }
}

function without(items: readonly Item[], keys: ReadonlySet<string>): readonly Item[] {
  return items.filter(({ key }) => !keys.has(key));
}
