/**
 * Runs a table's rows from v2 to FHIR: it reads the message at a scope, and sets a resource's
 * elements.
 */
import type { Element, Value } from '../../fhir/resource.js';
import { pathOf, type ResourceTable, type Row, type Shape } from '../plan.js';
import { convertText } from './convert-text.js';
import { Cursor } from './cursor.js';
import {
  programOf,
  type Alternative,
  type Operation,
  type Program,
  type InputReader,
} from './program.js';
import { put } from './put.js';
import type { Run } from './run.js';
import type { Scope } from './scope.js';

/** About how long a reference such as `Coverage/ID` is. */
const REFERENCE_LENGTH = 40;

/**
 * Sets the shape's elements on `target`, and tells whether the message gave any.
 * `cleared` collects the paths that the message empties.
 */
export function fill(shape: Shape, scope: Scope, target: Element, cleared?: string[]): boolean {
  return execute(programOf(shape), scope, target, cleared);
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
  execute(programOf(shape), scope, target, undefined, ({ within, anchor }) => {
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

/** Runs the rows in order, and tells whether the message gave a value and all that they need. */
function execute(
  program: Program,
  scope: Scope,
  target: Element,
  cleared?: string[],
  afterRow?: (row: Row) => void,
): boolean {
  const { run } = scope;
  /** The row that has filled each slot. */
  let taken: Row[] | undefined;
  let nulls: Operation[] | undefined;
  let hasValue = false;
  const operations = admitted(program, run);
  for (let n = 0; n < operations.length; n++) {
    const operation = operations[n] as Operation;
    const { row, slot, neededParts } = operation;
    const lacksParts = neededParts !== 0 && ((scope.cursor?.filledParts ?? 0) & neededParts) === 0;
    if (lacksParts && run.trace === undefined) continue;
    const rival = slot >= 0 ? taken?.[slot] : undefined;
    if (rival !== undefined) {
      run.trace?.gaveNothing(row, scope, rival);
      continue;
    }
    if (cleared !== undefined) run.sawNull = false;
    const view = row.under === undefined ? scope : scope.under(row.under);
    if (view === undefined) {
      run.trace?.gaveNothing(row, scope);
      continue;
    }
    const gave =
      row.each === undefined
        ? view.holds(row.when) && produce(operation, view, target)
        : produceEach(operation, view, target);
    if (gave) afterRow?.(row);
    if (gave) hasValue ||= operation.kind !== 'constant';
    else if (row.otherwise !== undefined && scope.holds(row.when)) {
      put(target, operation, row.otherwise, run);
    } else {
      if (cleared !== undefined && (run.sawNull || (row.clear && scope.holds(row.clear)))) {
        (nulls ??= []).push(operation);
      }
      run.trace?.gaveNothing(row, scope);
      continue;
    }
    if (slot >= 0) (taken ??= [])[slot] = row;
  }
  if (nulls !== undefined) {
    for (const { row, slot } of nulls) {
      if ((slot < 0 || !taken?.[slot]) && isCleared(row, target)) cleared?.push(pathOf(row));
    }
  }
  if (hasValue) for (const check of program.checks) check(target, scope);
  for (const name of program.needs) hasValue &&= target[name] !== undefined;
  return hasValue;
}

/** The rows whose guards the message passes. A trace hears of every row. */
function admitted(program: Program, { filled, admitted }: Run): readonly Operation[] {
  if (filled === undefined || !program.hasFieldGuards) return program.operations;
  let operations = admitted.get(program);
  if (operations === undefined) {
    operations = program.operations.filter(
      ({ guard }) => guard === undefined || guard.parts !== 0 || filled.hasAny(guard.fields),
    );
    admitted.set(program, operations);
  }
  return operations;
}

/** Several rows may feed one list, and one `""` clears it only if none of them gave anything. */
function isCleared({ within, anchor }: Row, target: Element): boolean {
  if (anchor.url !== undefined) return within.length === 0;
  let holder: Element | undefined = target;
  for (const name of within) holder = holder?.[name] as Element | undefined;
  return holder?.[anchor.element.name] === undefined;
}

/** Runs a row over the first of its `each` paths at which it gives anything. */
function produceEach(operation: Operation, scope: Scope, target: Element): boolean {
  const { when, each = [] } = operation.row;
  if (operation.testsWholeField && !scope.holds(when)) return false;
  let gave = false;
  for (let n = 0; n < each.length && !gave; n++) {
    for (const view of scope.each(each, n)) {
      if (!operation.testsWholeField && !view.holds(when)) continue;
      if (produce(operation, view, target)) gave = true;
      if (gave && !operation.repeats) break;
    }
  }
  return gave;
}

/** Sets a row's values on the target, and tells whether there were any. */
function produce(operation: Operation, scope: Scope, target: Element): boolean {
  if (operation.kind === 'read') {
    for (const alternative of operation.alternatives) {
      const gave =
        operation.join === undefined
          ? read(operation, alternative, scope, target)
          : readJoined(operation, alternative, scope, target);
      if (gave) return true;
    }
    return false;
  }
  const { producer, when } = operation.row;
  if (producer.kind === 'follow') return follow(operation, producer.tables, scope, target);
  if (producer.kind === 'constant' && when !== undefined) {
    // `asNeeded: true` says all that its condition `TQ1-9 = PRN` read.
    for (const cursor of scope.matchedBy(when)) scope.run.coverage.note(cursor);
  }
  const value =
    producer.kind === 'constant' ? producer.value : build(operation.program as Program, scope);
  if (value !== undefined) put(target, operation, value, scope.run);
  return value !== undefined;
}

/** Sets the references of a row that has `link` and no `from`. */
function follow(
  operation: Operation,
  tables: readonly ResourceTable[],
  scope: Scope,
  target: Element,
): boolean {
  let references: Set<Element> | undefined;
  for (const table of tables) {
    for (const reference of scope.context.references(table, scope)) {
      if (references?.has(reference)) continue;
      scope.run.budget.spendOnValue(REFERENCE_LENGTH);
      put(target, operation, reference, scope.run);
      if (!operation.repeats) return true;
      (references ??= new Set()).add(reference);
    }
  }
  return references !== undefined;
}

/** The element that a program makes; undefined if the message gives nothing for it. */
function build(program: Program, scope: Scope): Element | undefined {
  const value: Element = {};
  const { position } = scope.run.coverage;
  if (!execute(program, scope, value)) return void scope.run.coverage.rollBack(position);
  complete(program, value);
  return value;
}

/** Sets the values of one alternative of a source, and tells whether there were any. */
function read(
  operation: Operation,
  { inputs, all }: Alternative,
  scope: Scope,
  target: Element,
): boolean {
  let gave = false;
  for (const input of inputs) {
    const cursors = scope.select(input.path);
    if (cursors.length === 1) {
      gave = readOne(operation, input, cursors[0] as Cursor, scope, target) || gave;
    } else if (cursors.length > 1) {
      gave = readDistinct(operation, input, cursors, scope, target) || gave;
    }
    if (gave && !(all && operation.repeats)) return true;
  }
  return gave;
}

function readOne(
  operation: Operation,
  input: InputReader,
  cursor: Cursor,
  scope: Scope,
  target: Element,
): boolean {
  const value = convertOnce(input, cursor, scope, operation.system);
  if (value === undefined) return false;
  put(target, operation, value, scope.run, cursor);
  noteWritten(input, cursor, scope);
  return true;
}

/** Equal values are written once: the groups of one order repeat its numbers and its doctor. */
function readDistinct(
  operation: Operation,
  input: InputReader,
  cursors: readonly Cursor[],
  scope: Scope,
  target: Element,
): boolean {
  const written = new Map<string, boolean>();
  let gave = false;
  for (const cursor of cursors) {
    const wasWritten = written.get(cursor.raw);
    if (wasWritten === true) noteWritten(input, cursor, scope);
    if (wasWritten !== undefined || (gave && !operation.repeats)) continue;
    const isWritten = readOne(operation, input, cursor, scope, target);
    written.set(cursor.raw, isWritten);
    gave ||= isWritten;
  }
  return gave;
}

/** The parts that a data type's rows read need no note: their field gets one. */
function noteWritten(input: InputReader, cursor: Cursor, { run }: Scope): void {
  if (input.path.kind === 'field') run.coverage.note(input.partRead(cursor) ?? cursor);
}

/** As `read`, for a row with `join`: all the values make one text. */
function readJoined(
  operation: Operation,
  { inputs }: Alternative,
  scope: Scope,
  target: Element,
): boolean {
  const { run } = scope;
  // Between lines, an empty one is a blank line, and indentation is part of the text.
  const isLines = operation.join === '\n';
  let cursors: readonly Cursor[] = [];
  for (const { path } of inputs) cursors = cursors.concat(scope.select(path, isLines));
  if (inputs[0]?.reads === 'label') cursors = cursors.flatMap((cursor) => cursor.label() ?? []);
  const [first] = cursors;
  if (first === undefined || inputs[0] === undefined) return false;
  const texts = cursors.map((cursor) => {
    run.trace?.read(cursor);
    return isLines && !cursor.literal ? run.unescape(cursor.raw) : run.text(cursor);
  });
  const whole = Cursor.literal(texts.join(operation.join), first);
  const value = convert(inputs[0], whole, scope, operation.system);
  if (value === undefined) return false;
  put(target, operation, value, run, whole);
  for (const cursor of cursors) if (!cursor.literal) run.coverage.note(cursor);
  return true;
}

/** As `convert`, but it reuses the result for a text that has been converted before. */
function convertOnce(
  input: InputReader,
  cursor: Cursor,
  scope: Scope,
  system: string,
): Value | undefined {
  const { run } = scope;
  const { conversion } = input;
  if (conversion === undefined || run.trace !== undefined) {
    return convert(input, cursor, scope, system);
  }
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
  const value = convert(input, cursor, scope, system);
  // What drew a warning is converted again, so that the warning names each place.
  if (run.warnings.count !== count) return value;
  const converted = { raw: cursor.raw, value, bytes: run.budget.output - output };
  run.remembered.set(conversion, converted);
  if (conversion.isCoded) conversion.keep(cursor, converted);
  return value;
}

/** The value for one field or part. It is a reference, an element, or a primitive or code. */
function convert(
  input: InputReader,
  cursor: Cursor,
  scope: Scope,
  system: string,
): Value | undefined {
  const { datatype, link } = input;
  if (link !== undefined) return scope.context.references(link, scope.at(cursor, system))[0];
  if (datatype !== undefined) {
    const inside = scope.at(cursor, system);
    return inside.holds(datatype.when) ? build(input.program, inside) : undefined;
  }
  return convertText(input, cursor, scope.run);
}
