/** Where a row stands in a message, and what its paths and conditions come to from there. */
import type { Element } from '../../fhir/resource.js';
import { piece } from '../../v2/delimiters.js';
import type { Group } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';
import type { Clause, Condition, Path, ResourceTable, Variables } from '../plan.js';
import { Cursor } from './cursor.js';
import type { Guard } from './guard.js';
import type { Run } from './run.js';
import { viewFrom } from './steps.js';

const NOTHING: readonly Cursor[] = [];

/** The order that a resource is being made for. */
export interface Context {
  readonly variables: Variables;
  /** References to the resources that the table makes from here. They will be made too. */
  references(table: ResourceTable, scope: Scope): readonly Element[];
}

/** For rows that read the message and make no resource. */
export function bareContext(variables: Variables): Context {
  return { variables, references: () => [] };
}

/** Where `each` is, for the fields that it would have run over otherwise. */
interface Turn {
  readonly others: readonly Path[];
  readonly repetition: number;
}

export class Scope {
  constructor(
    readonly run: Run,
    readonly context: Context,
    readonly group: Group,
    /** The value that a data type's table takes apart, or the repetition that `each` is at. */
    readonly cursor: Cursor | undefined,
    readonly system: string,
    private readonly turn?: Turn,
  ) {}

  in(group: Group, context = this.context): Scope {
    return new Scope(this.run, context, group, undefined, '');
  }

  at(cursor: Cursor, system: string): Scope {
    return new Scope(this.run, this.context, this.group, cursor, system);
  }

  /** The view from the first of these segments that is there. */
  under(paths: readonly Path[]): Scope | undefined {
    const [segment] = paths.flatMap((path) => this.segments(path));
    return segment && this.in(viewFrom(this.group, segment));
  }

  /** A view from each segment or repetition of the first of these that has any. */
  each(paths: readonly Path[]): readonly Scope[] {
    const { run, context, group, system } = this;
    const turn = (repetition: number): Turn | undefined =>
      paths.length > 1 ? { others: paths, repetition } : undefined;
    for (const path of paths) {
      const views =
        path.kind === 'segment'
          ? this.segments(path).map(
              (segment, n) =>
                new Scope(run, context, group.groupOf(segment), undefined, '', turn(n + 1)),
            )
          : this.select(path).map(
              (cursor) => new Scope(run, context, group, cursor, system, turn(cursor.repetition)),
            );
      if (views.length > 0) return views;
    }
    return [];
  }

  segments({ name, filterField, filterValue }: Path): readonly Segment[] {
    const segments = this.group.find(name);
    if (filterField === 0 || segments.length === 0) return segments;
    return segments.filter((segment) => {
      const role = piece(segment.field(filterField), segment.delimiters.component, 1);
      return role.trim().toUpperCase() === filterValue;
    });
  }

  /** The values at a path, in each segment and repetition. With `blanks`, the empty ones too. */
  select(path: Path, blanks = false): readonly Cursor[] {
    if (path.kind === 'field') return this.#selectField(path, blanks);
    const found = path.kind === 'part' ? this.#descend(this.cursor, path) : this.#variable(path);
    return found === undefined ? NOTHING : [found];
  }

  /** False if the row with this guard has nothing to read here. */
  admits(guard: Guard | undefined): boolean {
    const { filled } = this.run;
    if (guard === undefined || filled === undefined) return true;
    if (guard.parts !== 0 && ((this.cursor?.filledParts ?? 0) & guard.parts) !== 0) return true;
    return filled.hasAny(guard.fields);
  }

  holds(condition: Condition | undefined): boolean {
    if (condition === undefined) return true;
    for (const clauses of condition) {
      let all = true;
      for (let n = 0; all && n < clauses.length; n++) all = this.#passes(clauses[n] as Clause);
      if (all) return true;
    }
    return false;
  }

  #passes({ path, test, negated, values, other }: Clause): boolean {
    if (path.kind === 'segment') {
      return this.segments(path).length > (test === 'repeats' ? 1 : 0) !== negated;
    }
    const found = this.select(path);
    if (test === 'repeats') return found.length > 1;
    const first = found.length > 0 ? found[0] : undefined;
    if (first === undefined) return negated;
    if (test === 'filled') return !negated;
    const code = first.first();
    if (other !== undefined) {
      return (code !== undefined && code.raw === this.select(other)[0]?.first()?.raw) !== negated;
    }
    const matches = isAmong(this.run.text(code), values);
    if (matches && code !== undefined) this.run.trace?.read(code);
    return matches !== negated;
  }

  #variable({ name }: Path): Cursor | undefined {
    const text = name === 'system' ? this.system : this.context.variables[name as keyof Variables];
    return text ? Cursor.literal(text) : undefined;
  }

  #selectField(path: Path, blanks: boolean): readonly Cursor[] {
    const { cursor } = this;
    if (
      cursor?.field === path.field &&
      cursor.component === 0 &&
      cursor.segment?.id === path.name
    ) {
      const bound = this.#descend(cursor, path);
      return bound === undefined ? NOTHING : [bound];
    }
    let found: Cursor[] | undefined;
    for (const segment of this.segments(path)) {
      const field = segment.field(path.field);
      if (field === '' && !blanks) continue;
      const separator = segment.delimiters.repetition;
      for (let start = 0, repetition = 1; start <= field.length; repetition++) {
        const next = field.indexOf(separator, start);
        const end = next < 0 ? field.length : next;
        const raw = field.slice(start, end);
        const whole = new Cursor(raw, segment, path.field, repetition, 0, 0, false);
        const value =
          this.#descend(whole, path) ?? (blanks ? Cursor.literal('', whole) : undefined);
        if (found !== undefined && value !== undefined) found.push(value);
        else if (value !== undefined) found = [value];
        start = end + 1;
      }
    }
    if (found === undefined) return NOTHING;
    return this.turn === undefined ? found : inTurn(found, path, this.turn);
  }

  #descend(from: Cursor | undefined, { component, subcomponent }: Path): Cursor | undefined {
    let cursor = from;
    if (cursor?.isNull === false && component > 0) cursor = cursor.part(component);
    if (cursor?.isNull === false && subcomponent > 0) cursor = cursor.part(subcomponent);
    if (cursor === undefined || cursor.raw === '') return undefined;
    if (!cursor.isNull) return cursor;
    this.run.sawNull = true;
    this.run.trace?.read(cursor);
    return undefined;
  }
}

/** Twins such as ORC-7 and OBR-27 repeat in step. One that does not repeat holds for every turn. */
function inTurn(found: Cursor[], { name, field }: Path, { others, repetition }: Turn): Cursor[] {
  if (!others.some((other) => other.name === name && other.field === field)) return found;
  return found.filter(
    ({ segment, repetition: own }) =>
      own === repetition || !segment?.field(field).includes(segment.delimiters.repetition),
  );
}

/** `values` are in upper case, as nearly every code is when it comes. */
function isAmong(code: string, values: readonly string[]): boolean {
  for (const value of values) {
    if (value.length === code.length && (value === code || value === code.toUpperCase()))
      return true;
  }
  return false;
}
