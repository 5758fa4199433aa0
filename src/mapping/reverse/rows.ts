/** Runs a table's rows backwards: from the elements of a resource to fields. */
import type { Element, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import type { Fill, Input, ReadProducer, ResourceTable, Row, Shape } from '../plan.js';
import { isMarkedFor, itemsOf, type Item } from './items.js';
import { firstText, isSame, type Part } from './part.js';
import type { Pen, Slot } from './pen.js';
import { primitivePart } from './primitives.js';

/** What lies beyond one resource. */
export interface Neighbours {
  resolve(reference: Value, table: ResourceTable): Element | undefined;
  /** Writes the resource that a link leads to, in segments of its own. */
  follow(reference: Value, tables: readonly ResourceTable[], pen: Pen): boolean;
  /** Runs when all else of the order group is written. */
  later(write: () => void): void;
}

export class RowWriter {
  constructor(private readonly neighbours: Neighbours) {}

  /** Tells whether anything was written. With `strict`, that nothing was contradicted, too. */
  write(shape: Shape, element: Element, pen: Pen, strict = false): boolean {
    const claimed = new Set<string>();
    const rows = shape.rows.filter((row) => row.writes && row.producer.kind !== 'constant');
    const before = pen.journal.score;
    for (const [n, row] of rows.entries()) {
      const items = itemsOf(row, element).filter(({ key }) => !claimed.has(key));
      if (items.length === 0) continue;
      const attempt = (each: Row): string[] => this.#row(each, items, pen);
      const rivals = rows.slice(n).filter((other) => isRival(row, other));
      // A quantity fits an NM, but only an SN can hold its comparator.
      const gains =
        rivals.length < 2
          ? []
          : rivals.map((each) => pen.journal.trial(() => attempt(each).length > 0));
      const keys = attempt(rivals[gains.indexOf(Math.max(...gains))] ?? row);
      for (const key of keys) claimed.add(key);
      if (strict && keys.length === 0 && row.anchor.element.required) return false;
    }
    this.#unmarked(rows, element, pen, claimed);
    if (pen.journal.score === before) return false;
    for (const fill of shape.fills) writeFill(fill, pen);
    return true;
  }

  /** An identifier that does not say what it is goes to the first number that is still free. */
  #unmarked(rows: readonly Row[], element: Element, pen: Pen, claimed: Set<string>): void {
    const marking = rows.filter(
      (row) => row.with?.type && row.anchor.element.type === 'Identifier',
    );
    if (marking[0] === undefined) return;
    for (const { key, anchored } of itemsOf(marking[0], element)) {
      if (claimed.has(key) || !isElement(anchored) || anchored.type !== undefined) continue;
      const item = { key, anchored, values: [anchored] };
      this.neighbours.later(() => {
        marking.some((row) => this.#row({ ...row, with: undefined }, [item], pen).length > 0);
      });
    }
  }

  /** The keys of the items that it wrote. */
  #row(row: Row, items: readonly Item[], pen: Pen): string[] {
    const { producer, each } = row;
    // A segment that repeats belongs to the first resource that wrote one.
    if (each?.kind === 'segment' && producer.kind === 'elements' && isTaken(row, pen)) return [];
    const keys: string[] = [];
    for (const item of items) {
      if (!isMarkedFor(row, item)) continue;
      const write = (): boolean => {
        const results = item.values.map((value) => this.#each(row, value, pen, keys.length));
        return results.includes(true);
      };
      if (!pen.journal.attempt(write)) continue;
      keys.push(item.key);
      // Fixed fields hold one item. The next row for the list takes the next.
      if (producer.kind === 'elements' && each === undefined) break;
    }
    return keys;
  }

  #each(row: Row, value: Value, pen: Pen, position: number): boolean {
    const { each } = row;
    if (each === undefined) return this.#value(row, value, pen, position);
    if (each.kind === 'segment') {
      const sheet = pen.sheet.enter(each.name);
      return sheet !== undefined && this.#value(row, value, pen.on(sheet), 0);
    }
    const slot: Slot = { part: undefined, field: each };
    const asRepetition = (): boolean =>
      this.#value(row, value, pen.into(slot), 0, true) &&
      slot.part !== undefined &&
      pen.append(each, [slot.part], true);
    if (pen.journal.attempt(asRepetition)) return true;
    // It has a code or type of its own, as the two parts of a blood pressure have.
    const sibling = pen.sheet.enter(each.name);
    if (sibling === undefined || !this.#value(row, value, pen.on(sibling), 0)) return false;
    this.neighbours.later(() => sibling.inherit(pen.sheet, each));
    return true;
  }

  #value(row: Row, value: Value, pen: Pen, position: number, strict = false): boolean {
    const { producer } = row;
    if (!pen.satisfy(row.when)) return false;
    if (producer.kind === 'follow') return this.neighbours.follow(value, producer.tables, pen);
    if (producer.kind === 'read') return this.#read(row, producer, value, pen, position);
    return (
      producer.kind === 'elements' &&
      isElement(value) &&
      this.write(producer.shape, value, pen, strict)
    );
  }

  #read(row: Row, producer: ReadProducer, value: Value, pen: Pen, position: number): boolean {
    const isList = row.anchor.element.repeats;
    const alternatives = producer.back
      .map(({ paths, all }) => ({ all, inputs: paths.filter(({ path }) => pen.reaches(path)) }))
      .filter(({ inputs }) => inputs.length > 0);
    if (!isList && this.#isImplied(producer, alternatives[0]?.inputs[0], value, pen)) return true;

    const isOwnChoice = producer.back !== producer.source;
    for (const { inputs, all } of alternatives) {
      // Of "a + b", each takes one item and the last takes the rest; twins both take each.
      const first = inputs[0] as Input;
      const spread = all && !pen.repeatsAt(first.path) && producer.join === undefined;
      const chosen = all ? [spread ? (inputs[position] ?? inputs.at(-1) ?? first) : first] : inputs;
      const isOverflow = spread && position >= inputs.length;
      let converted = false;
      const written = pen.journal.attempt(() => {
        const results = chosen.map((input) => {
          const part = this.#partFor(input, value, pen, producer);
          converted ||= part !== undefined;
          if (part === undefined) return false;
          if (isOverflow) return pen.extend(input.path, ` ${firstText(part)}`);
          return place(input, part, pen, isList, producer.join);
        });
        return results[0] === true;
      });
      // A later source is what to read when the first is empty, not a spare place to write.
      if (written || (converted && !isOwnChoice)) return written;
    }
    return false;
  }

  /** A fallback beside the field already says the same, so the field can stay empty. */
  #isImplied(producer: ReadProducer, first: Input | undefined, value: Value, pen: Pen): boolean {
    if (first === undefined || pen.read(first.path) !== undefined) return false;
    const holder = ({ path }: Input): unknown =>
      path.kind === 'field' && pen.sheet.holderOf(path.name);
    return producer.back
      .flatMap(({ paths }) => paths)
      .filter((input) => input.path.kind === 'variable' || holder(input) === holder(first))
      .filter(({ reader }) => reader.kind === 'codes' || reader.kind === 'primitive')
      .some((input) => {
        const held = pen.read(input.path);
        return (
          held &&
          pen.journal.attempt(() => isSame(held, this.#partFor(input, value, pen, producer)))
        );
      });
  }

  #partFor(
    { path, reader }: Input,
    value: Value,
    pen: Pen,
    producer: ReadProducer,
  ): Part | undefined {
    if (reader.kind === 'primitive') {
      // Only text that is read as lines has a proper way to break one.
      const isBroken =
        producer.join === undefined && typeof value === 'string' && value.includes('\n');
      pen.journal.score += isBroken ? 0.5 : 1;
      return primitivePart(reader.name, value, pen.read(path));
    }
    if (reader.kind === 'codes') {
      const text = reader.codes.codeFor(value);
      pen.journal.score++;
      return text === undefined ? undefined : { text };
    }
    const { table } = reader;
    const element = reader.kind === 'link' ? this.neighbours.resolve(value, reader.table) : value;
    const slot: Slot = { part: undefined };
    const inside = pen.into(slot, producer.system);
    if (!isElement(element) || !this.write(table.shape, element, inside)) return undefined;
    if (!inside.satisfy(table.when)) return undefined;
    const isPlain = path.type !== '' && !path.composite && path.component + path.field > 0;
    return isPlain && firstText(slot.part) !== '' ? { text: firstText(slot.part) } : slot.part;
  }
}

function isRival(row: Row, other: Row): boolean {
  const pathOf = ({ within, anchor }: Row): string => [...within, anchor.element.name].join('.');
  if (row.anchor.element.repeats || row.slot < 0 || row.producer.kind === 'follow') return false;
  return other.slot === row.slot && pathOf(other) === pathOf(row);
}

function isTaken({ each }: Row, pen: Pen): boolean {
  return each !== undefined && pen.sheet.hasSeveral(each.name);
}

function place({ path }: Input, part: Part, pen: Pen, isList: boolean, join?: string): boolean {
  if (!pen.repeatsAt(path)) return pen.write(path, part);
  if (join !== '\n') return isList ? pen.append(path, [part]) : pen.write(path, part);
  const lines = firstText(part).split('\n');
  return (
    pen.read(path) === undefined &&
    pen.append(
      path,
      lines.map((text) => ({ text })),
      true,
    )
  );
}

export function writeFill({ path, when, value }: Fill, pen: Pen): void {
  if (!pen.reaches(path) || pen.read(path) !== undefined || !pen.holds(when)) return;
  if (typeof value === 'string') return void pen.write(path, { text: value });
  const paths = value.from.flatMap((alternative) => alternative.paths);
  const source = paths.map((each) => pen.read(each)).find(Boolean);
  const code = source && value.codes?.lookUp(firstText(source));
  const part = value.codes === undefined ? source : typeof code === 'string' && { text: code };
  if (part) pen.write(path, part);
}
