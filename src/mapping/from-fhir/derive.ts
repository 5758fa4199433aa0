/**
 * Makes a resource that an order needs and a FHIR client did not write, such as the pending
 * response of a new order. An element is copied from a resource whose row maps the same v2 field.
 */
import { toJson } from '../../fhir/json.js';
import type { Element, Value } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import type { Input, ResourceTable, Row, Shape, Variables } from '../plan.js';
import { rowPathsOf, valuesWithin } from '../roles.js';
import { withItems } from '../to-v2/items.js';
import { holdsFor } from '../to-v2/status.js';
import type { MatchedResource } from '../to-v2/resource-index.js';

/** What a derived resource is made from. */
export interface Derivation {
  /** The resources to copy from. The first that has a value gives it. */
  readonly sources: readonly MatchedResource[];
  readonly variables: Variables;
  /** Values by field, such as `ORC-2`, that stand in place of the sources' own. */
  readonly given: ReadonlyMap<string, readonly Value[]>;
  /** References to the order's parts that one of these tables makes; undefined for other tables. */
  references(tables: readonly ResourceTable[]): readonly Element[] | undefined;
}

const TIME_TYPES = new Set(['dateTime', 'instant']);

/** The elements that the rows can fill. The status is not among them: see `Mapper.restate`. */
export function derive(shape: Shape, derivation: Derivation): Element {
  let element: Element = {};
  const filledSlots = new Set<number>();
  for (const row of shape.rows) {
    if (row.each || filledSlots.has(row.slot) || !holdsFor(row.when, derivation.variables))
      continue;
    const values = valuesFor(row, derivation);
    if (values.length === 0) continue;
    element = withItems(element, row, values);
    if (row.slot >= 0) filledSlots.add(row.slot);
  }
  return element;
}

function valuesFor(row: Row, derivation: Derivation): readonly Value[] {
  const { producer } = row;
  switch (producer.kind) {
    case 'constant':
      return [producer.value];
    case 'elements': {
      const { shape } = producer;
      const element = derive(shape, derivation);
      const isSaid = shape.rows.some(
        (each) => each.producer.kind !== 'constant' && each.anchor.element.name in element,
      );
      return isSaid && shape.needs.every((name) => name in element) ? [element] : [];
    }
    case 'follow':
      return (
        derivation.references(producer.tables) ??
        copied(derivation, (other) => linksAlike(other, producer.tables))
      );
    case 'read':
      for (const input of producer.source.flatMap(({ paths }) => paths)) {
        const values =
          derivation.given.get(input.path.text) ??
          copied(derivation, (other) => mapsAlike(other, row, input));
        if (values.length > 0) return values;
      }
      return [];
  }
}

/** The values of the first row of a source that fits and has any. */
function copied({ sources }: Derivation, fits: (row: Row) => boolean): Value[] {
  for (const { resource, table } of sources) {
    for (const path of rowPathsOf(table.shape)) {
      if (!fits(path.at(-1) as Row)) continue;
      const values = path.reduce<Value[]>(valuesWithin, [resource]).filter(isPortable);
      if (values.length > 0) return values;
    }
  }
  return [];
}

/** A reference to a contained resource means nothing outside its container. */
function isPortable(value: Value): boolean {
  return !isElement(value) || !toJson(value).includes('"reference":"#');
}

function linksAlike({ producer }: Row, tables: readonly ResourceTable[]): boolean {
  return producer.kind === 'follow' && producer.tables.some((table) => tables.includes(table));
}

/** Whether `other` writes the input's field from the kind of value that `row` reads from it. */
function mapsAlike(other: Row, row: Row, { path, reader }: Input): boolean {
  if (!other.writes || other.producer.kind !== 'read' || path.kind !== 'field') return false;
  const [ours, theirs] = [row, other].map(
    (each) => (each.inner.at(-1) ?? each.anchor).element.type,
  );
  // Every instant is a dateTime, but a dateTime may be only a date.
  if (ours !== theirs && !(ours === 'dateTime' && TIME_TYPES.has(theirs ?? ''))) return false;
  return other.producer.back.some(({ paths }) =>
    paths.some((input) => input.path.text === path.text && nameOf(input.reader) === nameOf(reader)),
  );
}

function nameOf(reader: Input['reader']): string {
  if (reader.kind === 'primitive') return '';
  return reader.kind === 'codes' ? reader.codes.name : reader.table.shape.type.name;
}
