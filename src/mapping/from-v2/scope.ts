/** Where a row stands in a message, and what its paths and conditions come to from there. */
import type { Element } from '../../fhir/resource.js';
import { piece } from '../../v2/delimiters.js';
import type { Group } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';
import type { Clause, Condition, Path, ResourceTable, Variables } from '../plan.js';
import { Cursor, repetitionsOf } from './cursor.js';
import type { Guard } from './guard.js';
import type { Run } from './run.js';
import { viewFrom } from './steps.js';

const NOTHING: readonly Cursor[] = [];

/** The order that a resource is being made for. */
export interface Context {
  readonly variables: Variables;
  /** The variables of each turn of `each: $document`. */
  readonly documents?: readonly Variables[];
  /** References to the resources that the table makes from here. They will be made too. */
  references(table: ResourceTable, scope: Scope): readonly Element[];
}

/** For rows that read the message and make no resource. */
export function bareContext(variables: Variables): Context {
  return { variables, references: () => [] };
}

/** A context with further variables. `$document` is set if there are documents. */
export function withVariables(
  base: Context,
  variables: Variables,
  documents: readonly Variables[] = [],
): Context {
  const document = documents.length > 0 ? 'yes' : undefined;
  return {
    variables: { ...base.variables, document, ...variables },
    documents,
    references: (table, scope) => base.references(table, scope),
  };
}

/** Where `each` is, and the repetitions of the fields that it would have run over otherwise. */
interface Turn {
  readonly index: number;
  readonly count: number;
  readonly twins: readonly { readonly path: Path; readonly repetitions: readonly Cursor[] }[];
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

  /**
   * A view from each segment or repetition at one of the paths of an `each`. The paths after that
   * one are its twins.
   */
  each(paths: readonly Path[], chosen: number): readonly Scope[] {
    const { run, context, group, system } = this;
    const path = paths[chosen] as Path;
    if (path.text === '$document') {
      return context.documents?.map((each) => this.in(group, withVariables(context, each))) ?? [];
    }
    const isSegment = path.kind === 'segment';
    const items = isSegment ? this.segments(path) : this.select(path);
    if (items.length === 0) return [];
    const twins = paths
      .slice(chosen + 1)
      .map((path) => ({ path, repetitions: this.#ofOneSegment(path) }));
    const count = isSegment || twins.length === 0 ? items.length : this.#ofOneSegment(path).length;
    return items.map((item, index) => {
      const turn = twins.length > 0 ? { index, count, twins } : undefined;
      return item instanceof Cursor
        ? new Scope(run, context, group, item, system, turn)
        : new Scope(run, context, group.groupOf(item), undefined, '', turn);
    });
  }

  segments({ name, filterField, filterValue }: Path): readonly Segment[] {
    const segments = this.group.find(name);
    if (segments.length > 1) this.run.budget.spendOnReading(segments.length);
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

  /** The fields that made a condition hold, by having one of the codes that it lists. */
  matchedBy(condition: Condition): Cursor[] {
    const clauses = condition.find((each) => each.every((clause) => this.#passes(clause))) ?? [];
    return clauses
      .filter(({ path, values, negated }) => path.kind === 'field' && values.length > 0 && !negated)
      .flatMap(({ path }) => this.#selectField(path, false, true)[0]?.first() ?? []);
  }

  #passes({ path, test, negated, values, other }: Clause): boolean {
    if (path.kind === 'segment') {
      return this.segments(path).length > (test === 'repeats' ? 1 : 0) !== negated;
    }
    const found = path.kind === 'field' ? this.#selectField(path, false, true) : this.select(path);
    if (test === 'repeats') return found.length > 1 !== negated;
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

  #selectField(path: Path, blanks: boolean, isTest = false): readonly Cursor[] {
    const { cursor, turn } = this;
    if (
      cursor?.field === path.field &&
      cursor.component === 0 &&
      cursor.segment?.id === path.name
    ) {
      const bound = this.#descend(cursor, path);
      return bound === undefined ? NOTHING : [bound];
    }
    const twin = turn?.twins.find(
      (each) => each.path.field === path.field && each.path.name === path.name,
    );
    if (turn !== undefined && twin !== undefined) {
      const bound = this.#descend(inTurn(turn, twin.repetitions, isTest), path);
      return bound === undefined ? NOTHING : [bound];
    }
    let found: Cursor[] | undefined;
    for (const segment of this.segments(path)) {
      const text = segment.field(path.field);
      if (text === '' && !blanks) continue;
      this.run.budget.spendOnField(segment, path.field, text);
      for (const whole of repetitionsOf(segment, path.field)) {
        const value =
          this.#descend(whole, path) ?? (blanks ? Cursor.literal('', whole) : undefined);
        if (found !== undefined && value !== undefined) found.push(value);
        else if (value !== undefined) found = [value];
      }
    }
    return found ?? NOTHING;
  }

  #ofOneSegment(path: Path): readonly Cursor[] {
    const all = path.kind === 'field' ? this.select(path) : NOTHING;
    return all.filter(({ segment }) => segment === all[0]?.segment);
  }

  #descend(from: Cursor | undefined, path: Path): Cursor | undefined {
    const cursor = from?.descend(path);
    if (cursor === undefined || cursor.raw === '') return undefined;
    if (!cursor.isNull) return cursor;
    this.run.sawNull = true;
    this.run.trace?.read(cursor);
    return undefined;
  }
}

/**
 * Twins such as ORC-7 and OBR-27 repeat in step. One that does not repeat gives its values to the
 * first turn, though a condition sees it in all. Any other cannot be matched with a turn.
 */
function inTurn(
  { index, count }: Turn,
  repetitions: readonly Cursor[],
  isTest: boolean,
): Cursor | undefined {
  if (repetitions.length === count) return repetitions[index];
  return repetitions.length === 1 && (index === 0 || isTest) ? repetitions[0] : undefined;
}

/** `values` are in upper case, as nearly every code is when it comes. */
function isAmong(code: string, values: readonly string[]): boolean {
  for (const value of values) {
    if (value.length === code.length && (value === code || value === code.toUpperCase()))
      return true;
  }
  return false;
}
