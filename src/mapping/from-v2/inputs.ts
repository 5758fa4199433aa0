/** Reads the values at one path of a row, converts them, and hands them to the row's setter. */
import type { Element, Value } from '../../fhir/resource.js';
import type { CodeMap } from '../code-map.js';
import type { DatatypeTable, Input, Path, ResourceTable, Row, Shape } from '../plan.js';
import { Conversion } from './conversions.js';
import { convertText } from './convert-text.js';
import { Cursor } from './cursor.js';
import { primitiveNamed, type Primitive } from './primitives.js';
import { put, type Setter } from './put.js';
import type { Scope } from './scope.js';

/** Makes the element of a data type's table, or of a row that has `elements`. */
export interface Builder {
  /** Undefined if the message gives nothing for it. */
  build(scope: Scope): Element | undefined;
}

/** Gives the builder for a table's rows. */
export type BuilderOf = (shape: Shape) => Builder;

/** Before 2.6 a time is a TS, whose second component is not part of it. */
const TIMES = new Set(['date', 'dateTime', 'timeOfDay', 'instant']);
/** By the table or the reader, and then by what else the result depends on. */
const conversions = new WeakMap<object, Map<string, Conversion>>();

/** One path of a row, and how its text becomes a value. Exactly one of the four readers is set. */
export class InputReader {
  readonly path: Path;
  readonly primitive: Primitive | undefined = undefined;
  readonly codes: CodeMap | undefined = undefined;
  readonly datatype: DatatypeTable | undefined = undefined;
  readonly link: ResourceTable | undefined = undefined;
  /** Which part of a value it reads. In free text, an unescaped ^ or & is part of what was said. */
  readonly reads: 'whole' | 'first' | 'label' = 'whole';
  readonly allowed: readonly string[] | undefined = undefined;
  /** Remembers its results. Undefined if they must not be remembered, or that gains nothing. */
  private readonly conversion: Conversion | undefined = undefined;
  private readonly builder: Builder | undefined = undefined;
  private readonly isField: boolean;

  constructor(
    { path, reader }: Input,
    private readonly system: string,
    /** Whether the row's element is a list. */
    private readonly repeats: boolean,
    builderOf: BuilderOf,
  ) {
    this.path = path;
    this.isField = path.kind === 'field';
    if (reader.kind === 'primitive') {
      const isTime = TIMES.has(reader.name);
      this.primitive = primitiveNamed(reader.name);
      if (reader.name === 'label') this.reads = 'label';
      else if (reader.name !== 'text' && (path.composite || isTime)) this.reads = 'first';
      this.allowed = reader.leaf.codes;
      this.conversion = isTime ? conversionOf(this.primitive) : undefined;
    } else if (reader.kind === 'codes') {
      this.codes = reader.codes;
      this.conversion = conversionOf(reader.codes);
      this.reads = 'first';
    } else if (reader.kind === 'link') {
      this.link = reader.table;
      this.conversion = new Conversion(false);
    } else {
      const { table } = reader;
      this.datatype = table;
      this.builder = builderOf(table.shape);
      if (table.pure)
        this.conversion = conversionOf(table, `${path.text} ${system}`, isCoded(table));
    }
  }

  /** The part of a value that the reader takes. */
  partRead(cursor: Cursor): Cursor | undefined {
    if (this.reads === 'whole') return cursor;
    return this.reads === 'first' ? cursor.first() : cursor.label();
  }

  /** Sets what the cursors convert to, and tells whether there was anything to set. */
  read(cursors: readonly Cursor[], scope: Scope, target: Element, set: Setter): boolean {
    if (cursors.length === 1) return this.readOne(cursors[0] as Cursor, scope, target, set);
    return cursors.length > 1 && this.readDistinct(cursors, scope, target, set);
  }

  /** The value for one field or part. It is a reference, an element, or a primitive or code. */
  convert(cursor: Cursor, scope: Scope): Value | undefined {
    const { datatype, builder, link, system } = this;
    if (link !== undefined) return scope.context.references(link, scope.at(cursor, system))[0];
    if (builder === undefined) return convertText(this, cursor, scope.run);
    const inside = scope.at(cursor, system);
    return inside.holds(datatype?.when) ? builder.build(inside) : undefined;
  }

  private readOne(cursor: Cursor, scope: Scope, target: Element, set: Setter): boolean {
    const { conversion } = this;
    const value =
      conversion === undefined || scope.run.trace !== undefined
        ? this.convert(cursor, scope)
        : this.convertOnce(conversion, cursor, scope);
    if (!put(value, scope, target, set, cursor)) return false;
    this.noteWritten(cursor, scope);
    return true;
  }

  /** Equal values are written once: the groups of one order repeat its numbers and its doctor. */
  private readDistinct(
    cursors: readonly Cursor[],
    scope: Scope,
    target: Element,
    set: Setter,
  ): boolean {
    const written = new Map<string, boolean>();
    let gave = false;
    for (const cursor of cursors) {
      const wasWritten = written.get(cursor.raw);
      if (wasWritten === true) this.noteWritten(cursor, scope);
      if (wasWritten !== undefined || (gave && !this.repeats)) continue;
      const isWritten = this.readOne(cursor, scope, target, set);
      written.set(cursor.raw, isWritten);
      gave ||= isWritten;
    }
    return gave;
  }

  /** The parts that a data type's rows read need no note: their field gets one. */
  private noteWritten(cursor: Cursor, { run }: Scope): void {
    if (this.isField) run.coverage.note(this.partRead(cursor) ?? cursor);
  }

  /** As `convert`, but it reuses the result for a text that has been converted before. */
  private convertOnce(conversion: Conversion, cursor: Cursor, scope: Scope): Value | undefined {
    const { run } = scope;
    let known = run.remembered.get(conversion);
    if (known?.raw !== cursor.raw) {
      known = conversion.isCoded ? conversion.recall(cursor) : undefined;
      if (known !== undefined) run.remembered.set(conversion, known);
    }
    if (known !== undefined) {
      run.budget.spendOnValue(known.bytes);
      return known.value;
    }
    const { output } = run.budget;
    const { count } = run.warnings;
    const value = this.convert(cursor, scope);
    // What drew a warning is converted again, so that the warning names each place.
    if (run.warnings.count !== count) return value;
    const converted = { raw: cursor.raw, value, bytes: run.budget.output - output };
    run.remembered.set(conversion, converted);
    if (conversion.isCoded) conversion.keep(cursor, converted);
    return value;
  }
}

/** As `InputReader.read`, for a row with `join`: all the values of these inputs make one text. */
export function readJoined(
  inputs: readonly InputReader[],
  separator: string,
  scope: Scope,
  target: Element,
  set: Setter,
): boolean {
  const { run } = scope;
  // Between lines, an empty one is a blank line, and indentation is part of the text.
  const isLines = separator === '\n';
  let cursors: readonly Cursor[] = [];
  for (const { path } of inputs) cursors = cursors.concat(scope.select(path, isLines));
  if (inputs[0]?.reads === 'label') cursors = cursors.flatMap((cursor) => cursor.label() ?? []);
  const [first] = cursors;
  if (first === undefined || inputs[0] === undefined) return false;
  const texts = cursors.map((cursor) => {
    run.trace?.read(cursor);
    return isLines && !cursor.literal ? run.unescape(cursor.raw) : run.text(cursor);
  });
  const whole = Cursor.literal(texts.join(separator), first);
  if (!put(inputs[0].convert(whole, scope), scope, target, set, whole)) return false;
  for (const cursor of cursors) if (!cursor.literal) run.coverage.note(cursor);
  return true;
}

function conversionOf(reader: object, key = '', coded = false): Conversion {
  const known = conversions.get(reader) ?? new Map<string, Conversion>();
  conversions.set(reader, known);
  if (!known.has(key)) known.set(key, new Conversion(coded));
  return known.get(key) as Conversion;
}

/** Whether a pure table reads a CWE, and nothing that differs between senders, such as a time zone. */
function isCoded({ reads, when, shape }: DatatypeTable): boolean {
  const isFixed = ({ text }: Path): boolean => text !== '$authority';
  const isFixedCondition = (condition: Row['when']): boolean =>
    (condition ?? []).flat().every(({ path }) => isFixed(path));
  const isFixedInput = ({ path, reader }: Input): boolean =>
    isFixed(path) &&
    (reader.kind === 'codes' || (reader.kind === 'primitive' && !TIMES.has(reader.name)));
  const isFixedRow = ({ when, producer }: Row): boolean => {
    if (!isFixedCondition(when)) return false;
    if (producer.kind === 'elements') return producer.shape.rows.every(isFixedRow);
    return (
      producer.kind !== 'read' || producer.source.every(({ paths }) => paths.every(isFixedInput))
    );
  };
  return reads.includes('CWE') && isFixedCondition(when) && shape.rows.every(isFixedRow);
}
