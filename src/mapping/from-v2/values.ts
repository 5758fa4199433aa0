/** Runs a table's rows from v2 to FHIR: it reads the message at a scope, and sets elements. */
import type { Element } from '../../fhir/resource.js';
import type { Shape } from '../plan.js';
import type { Variant } from './codegen/reads.js';
import { generateRows, type RunRows } from './codegen/rows.js';
import type { Cursor } from './cursor.js';
import { either, guardOf, isRuledOut, type Guard } from './guard.js';
import type { Builder } from './inputs.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';

/**
 * Sets the shape's elements on `target`, and tells whether the message gave any.
 * `cleared` collects the paths that the message empties.
 */
export function fill(shape: Shape, scope: Scope, target: Element, cleared?: string[]): boolean {
  return programOf(shape).rowsFor(scope)(scope, target, cleared);
}

/** As `fill`, but it commits nothing to the coverage. It gives the values read for each element. */
export function fillTentatively(
  shape: Shape,
  scope: Scope,
  target: Element,
): Map<string, readonly Cursor[]> {
  const sources = new Map<string, readonly Cursor[]>();
  const { coverage } = scope.run;
  const { position } = coverage;
  programOf(shape).rowsFor(scope)(scope, target, undefined, ({ within, anchor }) => {
    const name = within[0] ?? anchor.element.name;
    sources.set(name, [...(sources.get(name) ?? []), ...coverage.rollBack(position)]);
  });
  return sources;
}

/** Gives each required element that has no value its stand-in. */
export function complete({ required }: Pick<Shape, 'required'>, target: Element): void {
  for (const { names, standIn } of required) {
    if (!hasAny(target, names)) Object.assign(target, standIn);
  }
}

function hasAny(element: Element, names: readonly string[]): boolean {
  for (const name of names) if (element[name] !== undefined) return true;
  return false;
}

/** The generated code of one shape. It is made on first use, since a message needs few of the tables. */
class Program implements Builder {
  #plain: RunRows | undefined;
  /** The guard of the rows that `#plain` leaves out, if it leaves out any. */
  #leftOut: Guard | undefined;
  /** The filled fields of the latest message that was found to need none of those rows. */
  #checked: Run['filled'] | undefined;
  readonly #others = new Map<Variant, RunRows>();
  /** A copy of `shape.required`, which is slow to read since a shape may be compiled lazily. */
  #required: Pick<Shape, 'required'> | undefined;

  constructor(private readonly shape: Shape) {}

  rowsFor({ run: { variant, filled } }: Scope): RunRows {
    if (variant === 'plain') {
      const isChecked = this.#leftOut === undefined || this.#checked === filled;
      return (isChecked && this.#plain) || (this.#plain = this.#plainRowsFor(filled));
    }
    const rows = this.#others.get(variant) ?? generateRows(this.shape, variant, programOf);
    this.#others.set(variant, rows);
    return rows;
  }

  /**
   * A short run would spend most of its time on generating rows that never apply. So the first code
   * has only the rows that its message can use, until a message comes that needs another.
   */
  #plainRowsFor(filled: Run['filled']): RunRows {
    const { shape } = this;
    this.#checked = filled;
    if (this.#plain === undefined) {
      const unused = new Set(shape.rows.filter((row) => isRuledOut(guardOf(row), filled)));
      if (unused.size > 0) this.#leftOut = either([...unused].map(guardOf));
      return generateRows(shape, 'plain', programOf, unused);
    }
    if (isRuledOut(this.#leftOut, filled)) return this.#plain;
    this.#leftOut = undefined;
    return generateRows(shape, 'plain', programOf);
  }

  build(scope: Scope): Element | undefined {
    const value: Element = {};
    const { coverage } = scope.run;
    const { position } = coverage;
    if (!this.rowsFor(scope)(scope, value)) return void coverage.rollBack(position);
    complete((this.#required ??= { required: this.shape.required }), value);
    return value;
  }
}

/** Generating takes time, so a caller that derives a shape from a table's must keep that shape. */
const programs = new WeakMap<Shape, Program>();

function programOf(shape: Shape): Program {
  let program = programs.get(shape);
  if (program === undefined) programs.set(shape, (program = new Program(shape)));
  return program;
}
