/**
 * Prepares a table's rows for running. Whatever does not depend on the message is worked out here
 * once, and kept in objects of one shape, which V8 reads fastest.
 */
import type { CodeMap } from '../code-map.js';
import { SPREAD } from '../plan.js';
import type { DatatypeTable, Input, Path, ResourceTable, Row, Shape } from '../plan.js';
import { Conversion } from './conversions.js';
import type { Cursor } from './cursor.js';
import { guardOf, type Guard } from './guard.js';
import { primitiveNamed, type Primitive } from './primitives.js';
import { checksOf, type ValueCheck } from './value-checks.js';

const programs = new WeakMap<Shape, Program>();

/**
 * The prepared rows of a table. They are made on first use, since a message needs few of the
 * tables.
 */
export function programOf(shape: Shape): Program {
  let program = programs.get(shape);
  if (program === undefined) programs.set(shape, (program = new Program(shape)));
  return program;
}

/** The rows of one table, or of one row with `elements`, ready to run. */
export class Program {
  readonly operations: readonly Operation[];
  readonly needs: Shape['needs'];
  readonly required: Shape['required'];
  readonly checks: readonly ValueCheck[];
  /** Whether a message's empty fields can rule out any of its rows. */
  readonly hasFieldGuards: boolean;

  constructor(shape: Shape) {
    const { rows, needs, required } = shape;
    const slots = rows.map(({ slot }) => slot);
    const contested = [...new Set(slots.filter((slot, n) => slot >= 0 && slots.indexOf(slot) < n))];
    this.operations = rows.map((row) => new Operation(row, contested.indexOf(row.slot)));
    this.needs = needs;
    this.required = required;
    this.checks = checksOf(shape);
    this.hasFieldGuards = this.operations.some(({ guard }) => guard?.parts === 0);
  }
}

/** One row, ready to run. */
export class Operation {
  readonly guard: Guard | undefined;
  /** If it is not 0, the row needs one of these parts of the value that its table takes apart. */
  readonly neededParts: number;
  readonly kind: Row['producer']['kind'];
  readonly name: string;
  readonly repeats: boolean;
  /** The value is set at `name` directly, with no outer element, extension URL or `with`. */
  readonly isPlain: boolean;
  /** With `each`, a condition such as "OBX-5 repeats" is tested once. Any other is, for each item. */
  readonly testsWholeField: boolean;
  /** Of a row that reads. */
  readonly alternatives: readonly Alternative[] = [];
  readonly join: string | undefined;
  readonly system: string = '';
  /** Of a row that has elements of its own. */
  readonly program: Program | undefined;

  constructor(
    readonly row: Row,
    /** Rows with the same slot exclude each other. It is -1 for a row that has no rival. */
    readonly slot: number,
  ) {
    const { producer, anchor, within, inner } = row;
    this.guard = guardOf(row);
    this.neededParts = this.guard?.fields.length === 0 ? this.guard.parts : 0;
    this.kind = producer.kind;
    this.name = anchor.element.name;
    this.repeats = anchor.element.repeats;
    const isBare = row.with === undefined && anchor.url === undefined && this.name !== SPREAD;
    this.isPlain = isBare && within.length + inner.length === 0;
    this.testsWholeField = row.when?.flat().some(({ test }) => test === 'repeats') ?? false;
    if (producer.kind === 'elements') this.program = programOf(producer.shape);
    if (producer.kind !== 'read') return;
    this.join = producer.join;
    this.system = producer.system;
    this.alternatives = producer.source.map(({ paths, all }) => ({
      inputs: paths.map((input) => new InputReader(input, producer.system)),
      all,
    }));
  }
}

/**
 * One of the alternatives that `|` separates in a source. With `all`, each of its paths is read.
 */
export interface Alternative {
  readonly inputs: readonly InputReader[];
  readonly all: boolean;
}

/** Before 2.6 a time is a TS, whose second component is not part of it. */
const TIMES = new Set(['date', 'dateTime', 'timeOfDay', 'instant']);
/** By the table or the reader, and then by what else the result depends on. */
const conversions = new WeakMap<object, Map<string, Conversion>>();

/** One path of a row, and how its text becomes a value. Exactly one of the four readers is set. */
export class InputReader {
  readonly path: Path;
  readonly primitive: Primitive | undefined;
  readonly codes: CodeMap | undefined;
  readonly datatype: DatatypeTable | undefined;
  readonly link: ResourceTable | undefined;
  /** Which part of a value it reads. In free text, an unescaped ^ or & is part of what was said. */
  readonly reads: 'whole' | 'first' | 'label' = 'whole';
  readonly allowed: readonly string[] | undefined;
  /** Null until a data type is first read, since its table may not be compiled yet. */
  #conversion: Conversion | undefined | null;
  #program: Program | undefined;

  constructor(
    { path, reader }: Input,
    private readonly system: string,
  ) {
    this.path = path;
    if (reader.kind === 'primitive') {
      const isTime = TIMES.has(reader.name);
      this.primitive = primitiveNamed(reader.name);
      if (reader.name === 'label') this.reads = 'label';
      else if (reader.name !== 'text' && (path.composite || isTime)) this.reads = 'first';
      this.allowed = reader.leaf.codes;
      this.#conversion = isTime ? conversionOf(this.primitive) : undefined;
    } else if (reader.kind === 'codes') {
      this.codes = reader.codes;
      this.#conversion = conversionOf(reader.codes);
      this.reads = 'first';
    } else if (reader.kind === 'link') {
      this.link = reader.table;
      this.#conversion = new Conversion(false);
    } else {
      this.datatype = reader.table;
      this.#conversion = null;
    }
  }

  /** The part of a value that the reader takes. */
  partRead(cursor: Cursor): Cursor | undefined {
    if (this.reads === 'whole') return cursor;
    return this.reads === 'first' ? cursor.first() : cursor.label();
  }

  /**
   * The key under which its results are remembered; undefined if they must not be, or gain nothing.
   */
  get conversion(): Conversion | undefined {
    if (this.#conversion !== null) return this.#conversion;
    const table = this.datatype as DatatypeTable;
    return (this.#conversion = table.pure
      ? conversionOf(table, `${this.path.text} ${this.system}`, isCoded(table))
      : undefined);
  }

  /** Of a data type. */
  get program(): Program {
    return (this.#program ??= programOf((this.datatype as DatatypeTable).shape));
  }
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
