/** Where a row stands in a message that is being written, and what it can put at a path. */
import { componentCountOf, fieldCountOf, fieldInfo } from '../../v2/dictionary.js';
import type { Clause, Condition, Path, Variables } from '../plan.js';
import type { Journal } from './journal.js';
import { firstText, isSame, partAt, placedAt, united, type Part } from './part.js';
import type { Sheet } from './sheet.js';

/** The one value that a data type's table builds, or the repetition that `each` is at. */
export interface Slot {
  part: Part | undefined;
  /** For a repetition: the field, as `OBX-5`. */
  readonly field?: Path;
}

/** Sender and receiver. The rest of the header is the envelope's. */
const HEADER_FIELDS = [3, 4, 5, 6];

export class Pen {
  readonly journal: Journal;

  constructor(
    readonly sheet: Sheet,
    readonly variables: Variables,
    readonly slot?: Slot,
  ) {
    this.journal = sheet.journal;
  }

  on(sheet: Sheet): Pen {
    return new Pen(sheet, this.variables);
  }

  into(slot: Slot, system = this.variables.system): Pen {
    return new Pen(this.sheet, { ...this.variables, system }, slot);
  }

  /** Whether this structure and version have the place. */
  reaches({ kind, name, field, component }: Path): boolean {
    const { version } = this.sheet;
    if (kind === 'part') return component <= (componentCountOf(name, version) ?? component);
    if (kind !== 'field' || this.sheet.holderOf(name) === undefined) return false;
    if (name === 'MSH') return HEADER_FIELDS.includes(field);
    return field <= (fieldCountOf(name, version) ?? field);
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
    const whole = this.#isSlot(path)
      ? this.slot?.part
      : this.sheet.find(path)?.fields[path.field]?.[0];
    return partAt(partAt(whole, path.component), path.subcomponent);
  }

  /** False if something else is there already. */
  write(path: Path, part: Part): boolean {
    const placed = placedAt(placedAt(part, path.subcomponent), path.component);
    if (this.#isSlot(path)) {
      const both = this.slot && united(this.slot.part, placed);
      if (this.slot !== undefined && both !== undefined) this.journal.set(this.slot, 'part', both);
      return both !== undefined;
    }
    const segment = this.sheet.open(path);
    const [first, ...rest] = segment?.fields[path.field] ?? [];
    const both = united(first, placed);
    if (segment === undefined || both === undefined) return false;
    this.journal.set(segment.fields, path.field, [both, ...rest]);
    return true;
  }

  /** Adds to the text of a value's part. */
  extend(path: Path, text: string): boolean {
    const { slot } = this;
    if (slot === undefined || !Array.isArray(slot.part) || path.subcomponent > 0) return false;
    const longer = { text: firstText(this.read(path)) + text };
    this.journal.set(slot, 'part', (slot.part as Part[]).with(path.component - 1, longer));
    return true;
  }

  /** Adds repetitions. Unless they are `exact`, those that are there already are not repeated. */
  append(path: Path, parts: readonly Part[], exact = false): boolean {
    const segment = this.sheet.open(path);
    if (segment === undefined) return false;
    const held = segment.fields[path.field] ?? [];
    const added = exact ? parts : parts.filter((part) => !held.some((each) => isSame(each, part)));
    this.journal.set(segment.fields, path.field, held.concat(added));
    return true;
  }

  /** Makes a condition true by writing the codes that it asks for; false if it cannot be. */
  satisfy(condition: Condition | undefined): boolean {
    return (condition ?? [[]]).some((clauses) =>
      this.journal.attempt(() => clauses.every((clause) => this.#satisfy(clause))),
    );
  }

  /** Whether what has been written makes a condition true. */
  holds(condition: Condition | undefined): boolean {
    return (condition ?? [[]]).some((clauses) => clauses.every((clause) => this.#holds(clause)));
  }

  #holds({ path, test, negated, values }: Clause): boolean {
    if (path.kind === 'segment') return (this.sheet.find(path) !== undefined) !== negated;
    const held = this.read(path);
    const found =
      test === 'equals' ? values.includes(firstText(held).toUpperCase()) : held !== undefined;
    return found !== negated;
  }

  #satisfy(clause: Clause): boolean {
    const { path, test, negated, written } = clause;
    if (path.kind === 'variable' || negated) return this.#holds(clause);
    // A field that must be filled is, as a rule, the one that the row is about to fill.
    if (test !== 'equals' || this.#holds(clause)) return true;
    return this.reaches(path) && this.write(path, { text: written });
  }

  #isSlot({ kind, name, field }: Path): boolean {
    const bound = this.slot?.field;
    return kind === 'part' || (bound?.name === name && bound.field === field);
  }
}
