/** Where a row stands in a message that is being written, and what it can put at a path. */
import { STANDARD_DELIMITERS } from '../../v2/delimiters.js';
import { fieldInfo } from '../../v2/dictionary.js';
import { STEPS } from '../../v2/grouping.js';
import type { Clause, Condition, Path, Variables } from '../plan.js';
import type { UndoLog } from './undo-log.js';
import { encodePart, firstText, isSame, partAt, placedAt, mergeParts, type Part } from './part.js';
import type { GroupBuilder } from './group-builder.js';

/** The one value that a data type's table builds, or the repetition that `each` is at. */
export interface Slot {
  part: Part | undefined;
  /** For a repetition: the field, as `OBX-5`. */
  readonly field?: Path;
}

/** Sender and receiver. The rest of the header is the envelope's. */
const HEADER_FIELDS = [3, 4, 5, 6];

/** For each field, the texts of its repetitions after the first. */
const laterRepetitions = new WeakMap<readonly Part[], Set<string>>();

/** Reads and writes fields from one position in a message. Every write can be undone. */
export class WriteCursor {
  readonly undoLog: UndoLog;

  constructor(
    readonly builder: GroupBuilder,
    readonly variables: Variables,
    readonly slot?: Slot,
    /**
     * The step's segment, such as RXE, that the row is under. It cannot write to other steps'
     * segments.
     */
    private readonly step?: string,
  ) {
    this.undoLog = builder.undoLog;
  }

  on(builder: GroupBuilder): WriteCursor {
    return new WriteCursor(builder, this.variables, undefined, this.step);
  }

  under(segment: string): WriteCursor {
    return STEPS.has(segment)
      ? new WriteCursor(this.builder, this.variables, this.slot, segment)
      : this;
  }

  into(slot: Slot, system = this.variables.system): WriteCursor {
    const { variables } = this;
    const inside = system === variables.system ? variables : { ...variables, system };
    return new WriteCursor(this.builder, inside, slot, this.step);
  }

  /** Whether this structure and version have the place. */
  reaches({ kind, name, field, component }: Path): boolean {
    const { limits } = this.builder;
    if (kind === 'part') return component <= limits.components(name);
    if (kind === 'variable' || this.#isHidden(name) || !this.builder.holderOf(name)) return false;
    return name === 'MSH' ? HEADER_FIELDS.includes(field) : field <= limits.fields(name);
  }

  /** Whether a list can have a repetition for each item there. */
  repeatsAt(path: Path): boolean {
    if (path.kind !== 'field' || path.component > 0 || this.#isSlot(path)) return false;
    return fieldInfo(path.name, path.field)?.repeats ?? true;
  }

  read(path: Path): Part | undefined {
    if (path.kind === 'variable') {
      const text = this.variables[path.name as keyof Variables];
      return text ? { text } : undefined;
    }
    if (this.#isHidden(path.name)) return undefined;
    const whole = this.#isSlot(path)
      ? this.slot?.part
      : this.builder.find(path)?.fields[path.field]?.[0];
    return partAt(partAt(whole, path.component), path.subcomponent);
  }

  /** Writes a value at a path. False if another value is there already. */
  write(path: Path, part: Part): boolean {
    const placed = placedAt(placedAt(part, path.subcomponent), path.component);
    if (this.#isSlot(path)) {
      const both = this.slot && mergeParts(this.slot.part, placed);
      if (this.slot !== undefined && both !== undefined) this.undoLog.set(this.slot, 'part', both);
      return both !== undefined;
    }
    if (this.#isInLaterSegment(path, part)) return true;
    const segment = this.builder.open(path);
    const repetitions = segment?.fields[path.field];
    const first = repetitions?.[0];
    const both = mergeParts(first, placed);
    if (both === undefined && firstText(first) !== firstText(placed)) this.undoLog.conflicts++;
    if (segment === undefined || both === undefined) return false;
    if (repetitions && first) this.undoLog.set(repetitions, 0, both);
    else this.undoLog.set(segment.fields, path.field, [both]);
    return true;
  }

  /** Adds to the text of a value's part. */
  extend(path: Path, text: string): boolean {
    const { slot } = this;
    if (slot === undefined || !Array.isArray(slot.part) || path.subcomponent > 0) return false;
    const longer = { text: firstText(this.read(path)) + text };
    this.undoLog.set(slot, 'part', (slot.part as Part[]).with(path.component - 1, longer));
    return true;
  }

  /** Adds repetitions. Unless they are `exact`, those that are there already are not repeated. */
  append(path: Path, parts: readonly Part[], exact = false): boolean {
    const segment = this.builder.open(path);
    if (segment === undefined) return false;
    const { undoLog } = this;
    const held = segment.fields[path.field] ?? [];
    undoLog.set(segment.fields, path.field, held);
    // The first repetition may still change, so it is compared as it stands.
    const later = laterRepetitions.get(held) ?? new Set<string>();
    laterRepetitions.set(held, later);
    for (const part of parts) {
      const text = encodePart(part, STANDARD_DELIMITERS);
      if (!exact && (later.has(text) || isSame(held[0], part))) continue;
      if (held.length > 0 && !later.has(text)) undoLog.add(later, text);
      undoLog.push(held, part);
    }
    return true;
  }

  /** Makes a condition true by writing the codes that it asks for; false if it cannot be. */
  satisfy(condition: Condition | undefined): boolean {
    return (condition ?? [[]]).some((clauses) =>
      this.undoLog.attempt(() => clauses.every((clause) => this.#satisfy(clause))),
    );
  }

  /** Whether what has been written makes a condition true. */
  holds(condition: Condition | undefined): boolean {
    return (condition ?? [[]]).some((clauses) => clauses.every((clause) => this.#holds(clause)));
  }

  #holds({ path, test, negated, values, other }: Clause): boolean {
    if (path.kind === 'segment') {
      return (!this.#isHidden(path.name) && this.builder.find(path) !== undefined) !== negated;
    }
    if (test === 'repeats' && negated) {
      return (this.builder.find(path)?.fields[path.field]?.length ?? 0) < 2;
    }
    const held = this.read(path);
    if (held === undefined || test !== 'equals') return (held !== undefined) !== negated;
    const text = firstText(held);
    const found = other
      ? text === firstText(this.read(other))
      : values.includes(text.toUpperCase());
    return found !== negated;
  }

  #satisfy(clause: Clause): boolean {
    const { path, test, negated, written, values, other } = clause;
    if (path.kind === 'variable' || negated) return this.#holds(clause);
    // A test that a field is filled counts as met: it is usually the field that the row is about to fill.
    if (test !== 'equals' || this.#holds(clause)) return true;
    const { limits } = this.builder;
    const text = limits.lacks(written) ? values.find((each) => !limits.lacks(each)) : undefined;
    const part = other === undefined ? { text: text ?? written } : this.read(other);
    return part !== undefined && this.reaches(path) && this.write(path, part);
  }

  /**
   * Whether a later segment of this id has the value already. A row with no `each` reads any TQ1
   * that has the field.
   */
  #isInLaterSegment(path: Path, part: Part): boolean {
    if (path.filterField > 0) return false;
    const segments = this.builder.holderOf(path.name)?.all(path.name) ?? [];
    return segments.some(({ fields }, n) => {
      const whole = n === 0 ? undefined : fields[path.field]?.[0];
      return isSame(partAt(partAt(whole, path.component), path.subcomponent), part);
    });
  }

  /** A row under one step of an order, such as RXE, writes to no other step, such as RXD. */
  #isHidden(segment: string): boolean {
    return this.step !== undefined && segment !== this.step && STEPS.has(segment);
  }

  #isSlot({ kind, name, field }: Path): boolean {
    const bound = this.slot?.field;
    return kind === 'part' || (bound?.name === name && bound.field === field);
  }
}
