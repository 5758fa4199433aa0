/** The resources of one input, found by the references to them and matched with their tables. */
import { entriesOf } from '../../fhir/bundle.js';
import { toJson } from '../../fhir/json.js';
import type { Resource, Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf, splitResourceUrl, textOf } from '../../fhir/values.js';
import type { Plan, ResourceTable } from '../plan.js';
import { agrees, itemsOf } from './items.js';

export interface Matched {
  readonly resource: Resource;
  readonly table: ResourceTable;
}

export class Pool {
  readonly resources: Resource[] = [];
  readonly #byUrl = new Map<string, Resource>();
  /** By the reference element itself, since `#1` means another resource in each container. */
  readonly #contained = new Map<Value, Resource>();
  /** What stands for each identifier that a reference gives in place of a URL. */
  readonly #logical = new Map<string, Resource>();
  #linked: Set<Resource> | undefined;

  /** Bundles are opened. */
  constructor(
    readonly plan: Plan,
    inputs: readonly Resource[],
  ) {
    for (const input of inputs) this.#add(input);
  }

  /** A reference that has only an identifier stands for a resource that has only that. */
  resolve(reference: Value, type?: string): Resource | undefined {
    if (!isElement(reference)) return undefined;
    const url = textOf(reference.reference) ?? '';
    const parts = splitResourceUrl(url);
    const found =
      this.#contained.get(reference) ??
      this.#byUrl.get(url) ??
      (parts && this.#byUrl.get(`${parts.type}/${parts.id}`));
    if (found !== undefined)
      return (type ?? found.resourceType) === found.resourceType ? found : undefined;
    const { identifier } = reference;
    const stated = textOf(reference.type) ?? parts?.type ?? type;
    if (type === undefined || stated !== type || identifier === undefined) return undefined;
    const key = type + toJson(identifier);
    const logical = this.#logical.get(key) ?? { resourceType: type, identifier: [identifier] };
    this.#logical.set(key, logical);
    return logical;
  }

  /** Of the tables that make this type, the one whose fixed values the resource has most of. */
  tableFor(resource: Resource, tables: readonly ResourceTable[]): ResourceTable | undefined {
    const fitting = tables.filter(({ shape }) => shape.type.name === resource.resourceType);
    if (fitting.length < 2) return fitting[0];
    const scores = fitting.map((table) => likeness(table, resource));
    return fitting[scores.indexOf(Math.max(...scores))];
  }

  /** What a resource's links lead to, in the order of its table. */
  linked({ resource, table }: Matched): Matched[] {
    return this.links({ resource, table }).flatMap(({ reference, tables }) => {
      const target = tables
        .map((each) => this.resolve(reference, each.shape.type.name))
        .find(Boolean);
      const matched = target && this.tableFor(target, tables);
      return target && matched ? [{ resource: target, table: matched }] : [];
    });
  }

  links({ resource, table }: Matched): { reference: Value; tables: readonly ResourceTable[] }[] {
    return table.shape.rows.flatMap((row) => {
      const { producer } = row;
      if (producer.kind !== 'follow') return [];
      const references = itemsOf(row, resource).flatMap(({ values }) => values);
      return references.map((reference) => ({ reference, tables: producer.tables }));
    });
  }

  /** Every resource that another of the input refers to. */
  linkedResources(): Set<Resource> {
    const found = new Set<Resource>();
    const visit = (value: Value | undefined): void => {
      if (!Array.isArray(value) && !isElement(value)) return;
      const target = this.resolve(value);
      if (target !== undefined) found.add(target);
      Object.values(value).forEach(visit);
    };
    if (this.#linked === undefined) this.resources.forEach(visit);
    return (this.#linked ??= found);
  }

  #add(resource: Resource, fullUrl?: string): void {
    if (resource.resourceType === 'Bundle') {
      for (const entry of entriesOf(resource, this.plan.release)) {
        if (entry.resource !== undefined) this.#add(entry.resource, entry.fullUrl);
      }
      return;
    }
    this.resources.push(resource);
    if (resource.id !== undefined)
      this.#byUrl.set(`${resource.resourceType}/${resource.id}`, resource);
    if (fullUrl !== undefined) this.#byUrl.set(fullUrl, resource);
    const contained = listOf(resource.contained).filter(isResource);
    if (contained.length > 0)
      this.#bind(resource, new Map(contained.map((each) => [`#${each.id}`, each])));
  }

  #bind(value: Value | undefined, contained: ReadonlyMap<string, Resource>): void {
    if (!Array.isArray(value) && !isElement(value)) return;
    const target = isElement(value) ? contained.get(textOf(value.reference) ?? '') : undefined;
    if (target !== undefined) this.#contained.set(value, target);
    for (const child of Object.values(value)) this.#bind(child, contained);
  }
}

/** A fixed value that the resource has counts for the table; one that it lacks, against. */
function likeness({ shape }: ResourceTable, resource: Resource): number {
  let score = 0;
  for (const row of shape.rows) {
    const { producer } = row;
    if (producer.kind !== 'constant' || row.when !== undefined) continue;
    const values = itemsOf(row, resource).flatMap((item) => item.values);
    score += agrees(producer.value, values) ? 1 : -1;
  }
  return score;
}
