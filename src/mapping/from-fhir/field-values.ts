/**
 * The ledger knows orders, tests and patients by a few v2 fields, such as ORC-2 and OBR-4.
 * This gives the values that FHIR resources have for those fields, by the rows that map them.
 */
import type { Element, Value } from '../../fhir/resource.js';
import type { Authority, Identifier } from '../../ledger/facts.js';
import { parseTime, type V2Time } from '../../v2/time.js';
import { DEFAULT_VERSION } from '../../v2/version.js';
import { authorityOf } from '../from-v2/fact-reader.js';
import type { CompiledTables, FactName, Path, ResourceTable, Row, Shape } from '../plan.js';
import type { Source, Variables } from '../plan.js';
import { GroupBuilder } from '../to-v2/group-builder.js';
import { firstText, partAt, type Part } from '../to-v2/part.js';
import type { MatchedResource, ResourceIndex } from '../to-v2/resource-index.js';
import { RowWriter, type RowContext } from '../to-v2/rows.js';
import type { Level, Structure } from '../to-v2/structure.js';
import { UndoLog } from '../to-v2/undo-log.js';
import { limitsOf } from '../to-v2/version-limits.js';
import { WriteCursor } from '../to-v2/write-cursor.js';

/** The v2 fields that some resources would fill, read by the names of the ledger's facts. */
export class FieldValues implements RowContext {
  readonly cursor: WriteCursor;
  readonly #rows = new RowWriter(this);
  readonly #deferred: (() => void)[] = [];

  /** Only the segments of `structure` can have values, as in the message that would be sent. */
  constructor(
    private readonly index: ResourceIndex,
    structure: Structure,
    variables: Variables = {},
  ) {
    const builder = new GroupBuilder(
      segmentsOf(structure),
      limitsOf(DEFAULT_VERSION),
      new UndoLog(),
    );
    this.cursor = new WriteCursor(builder, variables);
  }

  /** Takes the values of these resources. Where two state one field, the earlier counts. */
  add(resources: readonly MatchedResource[]): this {
    for (const { resource, table } of resources) {
      const shape = identifyingRows(this.index.plan, table.shape);
      this.#rows.write(shape, resource, this.cursor.under(table.per));
    }
    // The request comes last, and its untyped identifier has the first claim to the placer's number.
    for (const write of this.#deferred.splice(0).reverse()) write();
    return this;
  }

  /** Takes a resource that fills one field, as a Practitioner does an XCN, and gives that field. */
  addAsField({ resource, table }: MatchedResource): WriteCursor {
    const cursor = this.cursor.into({ part: undefined });
    this.#rows.write(table.shape, resource, cursor);
    return cursor;
  }

  text(fact: FactName): string {
    return textAt(this.index.plan.facts[fact].source, this.cursor);
  }

  /** Each text of the first alternative that has any. */
  texts(fact: FactName): string[] {
    return this.#parts(fact).map(trimmed).filter(Boolean);
  }

  /** What the fact's code table makes of the value. A code that it lacks stands for itself. */
  code(fact: FactName): string {
    const text = this.text(fact).toUpperCase();
    const value = this.index.plan.facts[fact].codes?.lookUp(text);
    return typeof value === 'string' ? value : text;
  }

  time(fact: FactName): V2Time | undefined {
    const time = parseTime(this.text(fact));
    return typeof time === 'string' ? undefined : time;
  }

  /** Of an HD. */
  authority(fact: FactName): Authority {
    return authorityIn(this.#parts(fact)[0], 1);
  }

  /** Of an EI. */
  orderNumber(fact: FactName): Identifier | undefined {
    const [part] = this.#parts(fact);
    return part && { value: trimmed(part), authority: authorityIn(part, 2), type: '' };
  }

  /** Of each CX. */
  identifiers(fact: FactName): Identifier[] {
    return this.#parts(fact).map((part) => ({
      value: trimmed(part),
      authority: authorityIn(partAt(part, 4), 1),
      type: trimmed(partAt(part, 5)).toUpperCase(),
    }));
  }

  resolve(reference: Value, table: ResourceTable): Element | undefined {
    return this.index.resolve(reference, table.shape.type.name);
  }

  /** Only a part of the linking resource is followed, such as the Medication of a request. */
  follow(reference: Value, tables: readonly ResourceTable[], cursor: WriteCursor): boolean {
    const resource = this.index.resolve(reference);
    const table = resource && this.index.tableFor(resource, tables);
    if (resource === undefined || table?.per !== 'link') return false;
    return this.#rows.write(identifyingRows(this.index.plan, table.shape), resource, cursor);
  }

  use(value: Value): void {
    this.index.budget.useValue(value);
  }

  defer(write: () => void): void {
    this.#deferred.push(write);
  }

  /** The values of the fact's first alternative that has any, in every segment and repetition. */
  #parts(fact: FactName): Part[] {
    for (const { paths } of this.index.plan.facts[fact].source) {
      const parts = paths.flatMap(({ name, field, component, subcomponent }) =>
        this.cursor.builder
          .all(name)
          .flatMap(({ fields }) => fields[field] ?? [])
          .map((whole) => partAt(partAt(whole, component), subcomponent)),
      );
      const filled = parts.filter(
        (part): part is Part => part !== undefined && isFilled(fact, part),
      );
      if (filled.length > 0) return filled;
    }
    return [];
  }
}

/** The first text that a source gives. Parts that are joined with + are all given. */
export function textAt(source: Source, cursor: WriteCursor): string {
  for (const { paths, all } of source) {
    const texts = paths.map((path) => trimmed(cursor.read(path)));
    if (texts.some(Boolean)) return all ? texts.join('^') : (texts.find(Boolean) as string);
  }
  return '';
}

function trimmed(part: Part | undefined): string {
  return firstText(part).trim();
}

/** An application or a facility may have a universal id and no name. */
function isFilled(fact: FactName, part: Part): boolean {
  return /^(sender|receiver)/.test(fact) || trimmed(part) !== '';
}

/** A name, a universal id and its type, from part `first` on. */
function authorityIn(part: Part | undefined, first: number): Authority {
  const [name = '', id, type] = [0, 1, 2].map((n) => trimmed(partAt(part, first + n)));
  return authorityOf(name, id, type);
}

const segments = new WeakMap<Structure, Level>();

/** The structure's segments side by side, without its groups. */
function segmentsOf(structure: Structure): Level {
  const idsIn = (level: Level): string[] =>
    level.flatMap(({ id, inner }) => (inner ? idsIn(inner) : id));
  const level =
    segments.get(structure) ??
    [...new Set(idsIn(structure.level))].map((id) => {
      return { id, repeats: true, required: false, inner: undefined };
    });
  segments.set(structure, level);
  return level;
}

const identifyingShapes = new WeakMap<Shape, Shape>();

/** The table with only the rows that give a field which the ledger reads or an id is made from. */
function identifyingRows(plan: CompiledTables, shape: Shape): Shape {
  let identifying = identifyingShapes.get(shape);
  if (identifying === undefined) {
    const sources = [
      ...Object.values(plan.facts).map(({ source }) => source),
      ...plan.resources.flatMap(({ id }) => id),
    ];
    const wanted = new Set(sources.flat().flatMap(({ paths }) => paths.map(fieldOf)));
    const identifies = ({ producer, when }: Row): boolean => {
      if (producer.kind === 'follow') return producer.tables.some(({ per }) => per === 'link');
      if (producer.kind === 'elements') return producer.shape.rows.some(identifies);
      const written =
        producer.kind === 'read' ? producer.back.flatMap(({ paths }) => paths) : when?.flat();
      return written?.some(({ path }) => wanted.has(fieldOf(path))) ?? false;
    };
    identifying = { ...shape, rows: shape.rows.filter(identifies) };
    identifyingShapes.set(shape, identifying);
  }
  return identifying;
}

function fieldOf({ name, field }: Path): string {
  return `${name}-${field}`;
}
