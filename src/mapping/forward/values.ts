/** Runs a table's rows forwards: from where a scope stands to the elements of a resource. */
import type { Element, Value } from '../../fhir/resource.js';
import { pathOf, type Input, type Path, type ReadProducer, type Row, type Shape } from '../plan.js';
import { Cursor } from './cursor.js';
import { primitiveNamed } from './primitives.js';
import { put } from './put.js';
import type { Scope } from './scope.js';

/**
 * Sets the shape's elements on `target`, and tells whether the message gave any.
 * `cleared` collects the paths that the message empties.
 */
export function fill(shape: Shape, scope: Scope, target: Element, cleared?: string[]): boolean {
  const { run } = scope;
  const taken: boolean[] = [];
  let said = false;
  let nulls: Row[] | undefined;
  for (const row of shape.rows) {
    if (row.slot >= 0 && taken[row.slot]) continue;
    if (cleared !== undefined) run.sawNull = false;
    const view = row.under === undefined ? scope : scope.under(row.under);
    if (view === undefined) continue;
    const gave = row.each === undefined ? apply(row, view, target) : applyEach(row, view, target);
    if (gave) said ||= row.producer.kind !== 'constant';
    else if (row.otherwise !== undefined && scope.holds(row.when)) {
      put(target, row, row.otherwise, run.trace);
    } else {
      if (cleared !== undefined && (run.sawNull || (row.clear && scope.holds(row.clear)))) {
        (nulls ??= []).push(row);
      }
      continue;
    }
    if (row.slot >= 0) taken[row.slot] = true;
  }
  for (const row of nulls ?? []) {
    if (!taken[row.slot]) cleared?.push(...clearedBy(row, target));
  }
  return said && shape.needs.every((name) => target[name] !== undefined);
}

/** Gives each required element that has no value its stand-in. */
export function complete(shape: Shape, target: Element): void {
  for (const { names, standIn } of shape.required) {
    if (names.every((name) => target[name] === undefined)) Object.assign(target, standIn);
  }
}

/** Several rows may feed one list, and one `""` clears it only if none of them gave anything. */
function clearedBy(row: Row, target: Element): string[] {
  const { within, anchor } = row;
  if (anchor.url !== undefined) return within.length === 0 ? [pathOf(row)] : [];
  const path = [...within, anchor.element.name];
  const held = path.reduce<Value | undefined>(
    (at, name) => (at as Element | undefined)?.[name],
    target,
  );
  return held === undefined ? [path.join('.')] : [];
}

function applyEach(row: Row, scope: Scope, target: Element): boolean {
  const each = row.each as Path;
  const views =
    each.kind === 'segment'
      ? scope.segments(each).map((segment) => scope.in(scope.group.groupOf(segment)))
      : scope.select(each).map((cursor) => scope.at(cursor, scope.system));
  // "when: OBX-5 repeats" is about the whole field; any other condition is about each item.
  const isAboutAll = row.when?.some((clauses) => clauses.some(({ test }) => test === 'repeats'));
  if (views.length === 0 || (isAboutAll && !scope.holds(row.when))) return false;
  let gave = false;
  for (const view of views) {
    if ((isAboutAll || view.holds(row.when)) && produce(row, view, target)) gave = true;
    if (gave && !row.anchor.element.repeats) break;
  }
  return gave;
}

function apply(row: Row, scope: Scope, target: Element): boolean {
  return scope.holds(row.when) && produce(row, scope, target);
}

function produce(row: Row, scope: Scope, target: Element): boolean {
  const { producer } = row;
  const { trace } = scope.run;
  switch (producer.kind) {
    case 'read':
      return read(row, producer, scope, target);
    case 'constant':
      put(target, row, producer.value, trace);
      return true;
    case 'elements': {
      const value = build(producer.shape, scope);
      if (value !== undefined) put(target, row, value, trace);
      return value !== undefined;
    }
    case 'follow': {
      const references = new Set<Element>();
      for (const table of producer.tables) {
        for (const reference of scope.context.references(table, scope)) references.add(reference);
        if (references.size > 0 && !row.anchor.element.repeats) break;
      }
      for (const reference of references) {
        put(target, row, reference, trace);
        if (!row.anchor.element.repeats) break;
      }
      return references.size > 0;
    }
  }
}

function build(shape: Shape, scope: Scope): Element | undefined {
  const value: Element = {};
  if (!fill(shape, scope, value)) return undefined;
  complete(shape, value);
  return value;
}

function read(row: Row, producer: ReadProducer, scope: Scope, target: Element): boolean {
  const { trace } = scope.run;
  for (const { paths, all } of producer.source) {
    if (producer.join !== undefined) {
      if (readJoined(row, producer, paths, scope, target)) return true;
      continue;
    }
    let gave = false;
    for (const input of paths) {
      const cursors = scope.select(input.path);
      // The groups of one order repeat its numbers and its doctor.
      const seen = cursors.length > 1 ? new Set<string>() : undefined;
      for (const cursor of cursors) {
        if (seen?.has(cursor.raw)) continue;
        seen?.add(cursor.raw);
        const value = convertOnce(row, input, cursor, scope, producer.system);
        if (value === undefined) continue;
        put(target, row, value, trace, cursor);
        if (!row.anchor.element.repeats) return true;
        gave = true;
      }
      if (gave && !all) return true;
    }
    if (gave) return true;
  }
  return false;
}

function readJoined(
  row: Row,
  { join = '', system }: ReadProducer,
  inputs: readonly Input[],
  scope: Scope,
  target: Element,
): boolean {
  const { run } = scope;
  // Between lines, an empty one is a blank line, and indentation is part of the text.
  const isLines = join === '\n';
  const cursors = inputs.flatMap(({ path }) => scope.select(path, isLines));
  const [first] = cursors;
  if (first === undefined || inputs[0] === undefined) return false;
  const texts = cursors.map((cursor) => {
    run.trace?.read(cursor);
    return isLines && !cursor.literal ? run.unescape(cursor.raw) : run.text(cursor);
  });
  const whole = Cursor.literal(texts.join(join), first);
  const value = convert(inputs[0], whole, scope, system);
  if (value !== undefined) put(target, row, value, run.trace, whole);
  return value !== undefined;
}

function convertOnce(
  row: Row,
  input: Input,
  cursor: Cursor,
  scope: Scope,
  system: string,
): Value | undefined {
  const { run } = scope;
  const { reader } = input;
  const isImpure = reader.kind === 'datatype' && !reader.table.pure;
  if (run.trace !== undefined || isImpure) return convert(input, cursor, scope, system);
  const last = run.remembered.get(row.number);
  if (last?.raw === cursor.raw && last.reader === reader) return last.value;
  const { faults } = run;
  const value = convert(input, cursor, scope, system);
  // What drew a warning is converted again, so that each place gets its own.
  if (run.faults === faults) run.remembered.set(row.number, { raw: cursor.raw, reader, value });
  return value;
}

function convert(input: Input, cursor: Cursor, scope: Scope, system: string): Value | undefined {
  const { reader, path } = input;
  const { run } = scope;
  if (reader.kind === 'datatype' || reader.kind === 'link') {
    const inside = scope.at(cursor, system);
    if (reader.kind === 'link') return scope.context.references(reader.table, inside)[0];
    return inside.holds(reader.table.when) ? build(reader.table.shape, inside) : undefined;
  }
  // In free text, a sender's unescaped ^ or & is part of what was said.
  const isWhole =
    reader.kind === 'primitive' &&
    (reader.name === 'text' || !(path.composite || TIMES.has(reader.name)));
  const source = isWhole ? cursor : cursor.first();
  const text = run.text(source);
  if (source === undefined || !/\S/.test(text)) return undefined;
  const value =
    reader.kind === 'primitive'
      ? primitiveNamed(reader.name)(text, source, run)
      : reader.codes.lookUp(text);
  if (reader.kind === 'codes' && value === undefined && !reader.codes.open) {
    return run.leaveOut(source, `is not in the table ${reader.codes.name}`, 103);
  }
  const allowed = reader.kind === 'primitive' ? reader.leaf.codes : undefined;
  if (allowed?.includes(value as string) === false) {
    return run.leaveOut(source, `is none of ${allowed.join(', ')}`, 103);
  }
  if (value !== undefined) run.trace?.read(source);
  return value;
}

/** Before 2.6 a time is a TS, whose second component is not part of it. */
const TIMES = new Set(['date', 'dateTime', 'timeOfDay', 'instant']);
