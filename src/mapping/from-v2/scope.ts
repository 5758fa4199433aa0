/** Resolves a row's paths and conditions from its place in a message. */
import { extended } from '../../common/extended.js';
import type { Element } from '../../fhir/resource.js';
import { piece } from '../../v2/delimiters.js';
import type { Group } from '../../v2/groups.js';
import type { Segment } from '../../v2/message.js';
import type { Clause, Condition, Path, ResourceTable, Rule, Variables } from '../plan.js';
import { conditionTest, ruleSearch } from './codegen/decisions.js';
import { Cursor, repetitionsOf } from './cursor.js';
import type { Run } from './run.js';
import { viewFrom } from './steps.js';

const NOTHING: readonly never[] = [];

/** What rows know of the order that a resource is being made for. */
export interface Context {
  readonly variables: Variables;
  /** The variables of each iteration of `each: $document`. */
  readonly documents?: readonly Variables[];
  /** References to the resources that the table makes from here. They will be made too. */
  references(table: ResourceTable, scope: Scope): readonly Element[];
}

/** A context with variables alone, for rows that read the message and make no resource. */
export function bareContext(variables: Variables): Context {
  return { variables, references: noReferences };
}

const noReferences = (): readonly Element[] => NOTHING;

/** A context with further variables. `$document` is set if there are documents. */
export function withVariables(
  base: Context,
  variables: Variables,
  documents: readonly Variables[] = [],
): Context {
  const document = documents.length > 0 ? 'yes' : undefined;
  return {
    variables: extended(extended(base.variables, { document }), variables),
    documents,
    references: (table, scope) => base.references(table, scope),
  };
}

/**
 * One iteration of `each`, with the repetitions of the twins: the fields listed after the chosen
 * one.
 */
interface Iteration {
  readonly index: number;
  readonly count: number;
  readonly twins: readonly { readonly path: Path; readonly repetitions: readonly Cursor[] }[];
}

/** A place in a message: a group of segments, and perhaps one value in it. */
export class Scope {
  constructor(
    readonly run: Run,
    readonly context: Context,
    readonly group: Group,
    /** The value that a data type's table takes apart, or the repetition that `each` is at. */
    readonly cursor: Cursor | undefined,
    readonly system: string,
    private readonly iteration?: Iteration,
  ) {}

  /** The view from another group. */
  in(group: Group, context = this.context): Scope {
    return new Scope(this.run, context, group, undefined, '');
  }

  /** The view from inside one value. */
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
    if (path.kind === 'variable' && path.name === 'document') {
      return (
        context.documents?.map((each) => this.in(group, withVariables(context, each))) ?? NOTHING
      );
    }
    const isSegment = path.kind === 'segment';
    const items = isSegment ? this.segments(path) : this.select(path);
    if (items.length === 0) return NOTHING;
    const twins = paths
      .slice(chosen + 1)
      .map((path) => ({ path, repetitions: this.ofOneSegment(path) }));
    const count = isSegment || twins.length === 0 ? items.length : this.ofOneSegment(path).length;
    return items.map((item, index) => {
      const iteration = twins.length > 0 ? { index, count, twins } : undefined;
      return item instanceof Cursor
        ? new Scope(run, context, group, item, system, iteration)
        : new Scope(run, context, group.groupOf(item), undefined, '', iteration);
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
    if (path.kind === 'field') return this.selectField(path, blanks, false);
    return path.kind === 'variable' ? this.variable(path) : this.part(path);
  }

  /** These two are `select` for a caller that knows the path's kind. */
  field(path: Path): readonly Cursor[] {
    return this.selectField(path, false, false);
  }

  part(path: Path): readonly Cursor[] {
    const found = this.descend(this.cursor, path);
    return found === undefined ? NOTHING : [found];
  }

  private variable(path: Path): readonly Cursor[] {
    const { name } = path;
    const text = name === 'system' ? this.system : this.context.variables[name as keyof Variables];
    return this.run.fields.variable(path, text ?? '');
  }

  holds(condition: Condition | undefined): boolean {
    return condition === undefined || conditionTest(condition, this.run.variant)(this) === 0;
  }

  /** The first of the rules whose condition holds. */
  firstRule(rules: readonly Rule[]): Rule | undefined {
    const index = ruleSearch(rules, this.run.variant)(this);
    return index < 0 ? undefined : rules[index];
  }

  /** How many segments or values a condition finds at a path. */
  count(path: Path): number {
    return path.kind === 'segment' ? this.segments(path).length : this.tested(path).length;
  }

  /** The code that a condition finds at a path, or ''. */
  code(path: Path): string {
    const found = this.tested(path);
    return found.length > 0 ? this.run.text((found[0] as Cursor).first()) : '';
  }

  hasSameCode(path: Path, other: Path): boolean {
    const code = this.tested(path)[0]?.first();
    return code !== undefined && code.raw === this.select(other)[0]?.first()?.raw;
  }

  /** Tells the trace that the code at this path has matched a condition. */
  traceCode(path: Path): true {
    const code = this.tested(path)[0]?.first();
    if (code !== undefined) this.run.trace?.read(code);
    return true;
  }

  /** Notes as written the fields that made these clauses hold, by having a code that they list. */
  noteMatched(clauses: readonly Clause[]): void {
    for (const { path, values, negated } of clauses) {
      if (path.kind !== 'field' || values.length === 0 || negated) continue;
      const code = this.tested(path)[0]?.first();
      if (code !== undefined) this.run.coverage.note(code);
    }
  }

  private tested(path: Path): readonly Cursor[] {
    return path.kind === 'field' ? this.selectField(path, false, true) : this.select(path);
  }

  private selectField(path: Path, blanks: boolean, isTest: boolean): readonly Cursor[] {
    if (this.cursor !== undefined || this.iteration !== undefined) {
      const bound = this.selectBound(path, isTest);
      if (bound !== undefined) return bound;
    }
    const segments = this.segments(path);
    if (segments.length === 0) return NOTHING;
    if (blanks) return this.selectWithBlanks(path, segments);
    const { values, nulls } = this.run.fields.select(path, segments);
    if (nulls.length > 0) for (const cursor of nulls) this.noteNull(cursor);
    return values;
  }

  /** Under `each`, a path into its field, or into a twin of it, reads the current repetition. */
  private selectBound(path: Path, isTest: boolean): readonly Cursor[] | undefined {
    const { cursor, iteration } = this;
    let repetition = cursor;
    if (cursor?.field !== path.field || cursor.component > 0 || cursor.segment?.id !== path.name) {
      const twin = iteration?.twins.find(
        (each) => each.path.field === path.field && each.path.name === path.name,
      );
      if (iteration === undefined || twin === undefined) return undefined;
      repetition = inIteration(iteration, twin.repetitions, isTest);
    }
    const found = this.descend(repetition, path);
    return found === undefined ? NOTHING : [found];
  }

  private selectWithBlanks(path: Path, segments: readonly Segment[]): readonly Cursor[] {
    const found: Cursor[] = [];
    for (const segment of segments) {
      this.run.budget.spendOnField(segment, path.field, segment.field(path.field));
      for (const whole of repetitionsOf(segment, path.field)) {
        found.push(this.descend(whole, path) ?? Cursor.literal('', whole));
      }
    }
    return found;
  }

  private ofOneSegment(path: Path): readonly Cursor[] {
    const all = path.kind === 'field' ? this.select(path) : NOTHING;
    return all.filter(({ segment }) => segment === all[0]?.segment);
  }

  private descend(from: Cursor | undefined, path: Path): Cursor | undefined {
    const cursor = from?.descend(path);
    if (cursor === undefined || cursor.raw === '') return undefined;
    if (!cursor.isNull) return cursor;
    this.noteNull(cursor);
    return undefined;
  }

  private noteNull(cursor: Cursor): void {
    this.run.sawNull = true;
    this.run.trace?.read(cursor);
  }
}

/**
 * The repetition of a twin that goes with this iteration. ORC-7 and OBR-27 repeat in step. A twin
 * that does not repeat is read in the first iteration only, though conditions see it in all. One
 * with another number of repetitions cannot be matched.
 */
function inIteration(
  { index, count }: Iteration,
  repetitions: readonly Cursor[],
  isTest: boolean,
): Cursor | undefined {
  if (repetitions.length === count) return repetitions[index];
  return repetitions.length === 1 && (index === 0 || isTest) ? repetitions[0] : undefined;
}
