/**
 * Finds elements by their role, so that code names neither an element nor a release.
 * The table `roles` ties each role to v2 fields, and the resource tables tie those to elements.
 */
import type { ElementInfo } from '../fhir/model.js';
import type { Element, Resource, Value } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';
import type { CompiledTables, ResourceTable, Row, Shape } from './plan.js';
import { isMarkedFor, itemsOf, withItems } from './to-v2/items.js';

/** A value that plays a role, with the element of the resource that holds it. */
export interface RoleValue {
  /** The name of the resource's own element, such as `valueQuantity` or `extension`. */
  readonly element: string;
  /** The item of that element, such as the whole Quantity. */
  readonly item: Value;
  /** What the row reads into, such as the Quantity's number. Often it is the item itself. */
  readonly value: Value;
}

/** The rows that lead from a resource down to an element. There are several if `elements` nest. */
export type RowPath = readonly [Row, ...Row[]];

const known = new WeakMap<CompiledTables, Roles>();

/** The roles of a set of tables. They remember what they have looked up, so they are shared. */
export function rolesOf(plan: CompiledTables): Roles {
  const roles = known.get(plan) ?? new Roles(plan);
  known.set(plan, roles);
  return roles;
}

export class Roles {
  readonly #paths = new Map<string, readonly RowPath[]>();

  constructor(private readonly plan: CompiledTables) {}

  /** Every resource type that the tables make, a site's own included. */
  get resourceTypes(): string[] {
    return typesOf(this.plan.resources);
  }

  /** The types that the tables make for one `per`, such as `response`, `test` or `report`. */
  typesOf(per: string): string[] {
    return typesOf(this.plan.resources.filter((table) => table.per === per));
  }

  /** Whether a table with this `per` makes resources of this type. */
  is({ resourceType }: Pick<Resource, 'resourceType'>, per: string): boolean {
    return this.tablesOf(resourceType).some((table) => table.per === per);
  }

  tablesOf(resourceType: string): ResourceTable[] {
    return this.plan.resources.filter(({ shape }) => shape.type.name === resourceType);
  }

  /** Everything in the resource that plays the role, each once, the preferred first. */
  find(resource: Resource, role: string): RoleValue[] {
    const found = new Map<string, RoleValue[]>();
    for (const [row, ...inner] of this.paths(resource.resourceType, role)) {
      const element = row.within[0] ?? row.anchor.element.name;
      for (const item of itemsOf(row, resource)) {
        if (found.has(item.key) || !isMarkedFor(row, item)) continue;
        const values = inner.reduce(valuesWithin, item.values);
        const own = values.map((value) => ({ element, item: item.anchored, value }));
        if (own.length > 0) found.set(item.key, own);
      }
    }
    return [...found.values()].flat();
  }

  values(resource: Resource, role: string): Value[] {
    return this.find(resource, role).map(({ value }) => value);
  }

  /** The first value in words: a text as it is, and a concept by its text, display or code. */
  text(resource: Resource, role: string): string | undefined {
    const [value] = this.values(resource, role);
    if (!isElement(value)) return textOf(value);
    const [coding] = listOf(value.coding).filter(isElement);
    return textOf(value.text ?? value.display ?? coding?.display ?? coding?.code);
  }

  /**
   * A copy with the value in the role's preferred element, or in the first of the data type `as`.
   * It is the same resource if its type has no such element.
   */
  with<R extends Resource>(resource: R, role: string, value: Value, as?: string): R {
    return this.withAll(resource, role, [value], as);
  }

  /** As `with`. A list gains all the values, and any other element takes the first. */
  withAll<R extends Resource>(resource: R, role: string, values: readonly Value[], as?: string): R {
    const path = this.paths(resource.resourceType, role).find(
      (each) => as === undefined || (each.length === 1 && leafOf(each).type === as),
    );
    return path && values.length > 0 ? (withValues(resource, path, values) as R) : resource;
  }

  /** Whether the release lets the role's element refer to a resource of this type. */
  mayReferTo({ resourceType }: Resource, role: string, type: string): boolean {
    const [path] = this.paths(resourceType, role);
    return path !== undefined && (leafOf(path).targets?.includes(type) ?? true);
  }

  /** The rows of a type's tables that play the role. Rows that are only read come last. */
  paths(resourceType: string, role: string): readonly RowPath[] {
    const key = `${resourceType} ${role}`;
    let paths = this.#paths.get(key);
    if (paths === undefined) {
      const sources = textOf(this.plan.roles.lookUp(role));
      if (sources === undefined) throw new Error(`the table "roles" has no role "${role}"`);
      const all = this.tablesOf(resourceType).flatMap(({ shape }) => rowPathsOf(shape));
      paths = sources
        .split('|')
        .flatMap((source) =>
          all
            .filter((path) => sourcesOf(path.at(-1) as Row).includes(source.trim()))
            .sort((a, b) => Number(b[0].writes) - Number(a[0].writes)),
        );
      this.#paths.set(key, paths);
    }
    return paths;
  }
}

/** The path to each row of a table that gives a value, through any nested `elements`. */
export function rowPathsOf({ rows }: Shape): RowPath[] {
  return rows.flatMap((row): RowPath[] =>
    row.producer.kind === 'elements'
      ? rowPathsOf(row.producer.shape).map((inner) => [row, ...inner])
      : [[row]],
  );
}

/** What a row reads, spelt as in the table `roles`. A component counts for its field too. */
function sourcesOf({ producer, key }: Row): string[] {
  if (producer.kind === 'follow') return producer.tables.map(({ per }) => `link ${per}`);
  if (producer.kind !== 'read') return [`row ${key}`];
  const fields = producer.source.flatMap(({ paths }) =>
    paths.flatMap(({ path }) => [path.text, `${path.name}-${path.field}`]),
  );
  return [...fields, `row ${key}`];
}

/** What a row finds in each of these elements. */
export function valuesWithin(holders: readonly Value[], row: Row): Value[] {
  return holders
    .filter(isElement)
    .flatMap((holder) => itemsOf(row, holder).filter((item) => isMarkedFor(row, item)))
    .flatMap(({ values }) => values);
}

/** The element at the end of a path. */
function leafOf(path: RowPath): ElementInfo {
  const row = path.at(-1) as Row;
  return (row.inner.at(-1) ?? row.anchor).element;
}

function withValues(
  holder: Element,
  [row, next, ...rest]: RowPath,
  values: readonly Value[],
): Element {
  return withItems(holder, row, next ? [withValues({}, [next, ...rest], values)] : values);
}

function typesOf(tables: readonly ResourceTable[]): string[] {
  return [...new Set(tables.map(({ shape }) => shape.type.name))];
}
