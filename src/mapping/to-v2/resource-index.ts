/** The resources of one input, found by the references to them and matched with their tables. */
import { entriesOf } from '../../fhir/bundle.js';
import { toJson } from '../../fhir/json.js';
import type { Element, Resource, Value } from '../../fhir/resource.js';
import { isElement, isResource, listOf, splitResourceUrl, textOf } from '../../fhir/values.js';
import type { CompiledTables, ResourceTable, Row, Shape } from '../plan.js';
import { rolesOf, rowPathsOf, valuesWithin, type Roles } from '../roles.js';
import { Budget } from './budget.js';
import { agrees, itemsOf } from './items.js';
import { isOrderPart } from './sequence.js';

const SERVER = /^https?:\/\/(.+?)\/[A-Z]\w+\/[^/]+(?:\/_history\/[^/]+)?$/;

/** A resource, with the table that would have made it. */
export interface MatchedResource {
  readonly resource: Resource;
  readonly table: ResourceTable;
}

/** Whom something is about: a resource, or the text of a link that leads out of the input. */
export type Subject = Resource | string;

/** Resolves references among the resources of one input. */
export class ResourceIndex {
  readonly resources: Resource[] = [];
  readonly #byUrl = new Map<string, Resource>();
  /**
   * Contained resources, by the Reference element itself, since `#1` means another resource in each
   * container.
   */
  readonly #contained = new Map<Value, Resource>();
  /** What stands for each identifier that a reference gives in place of a URL. */
  readonly #logical = new Map<string, Resource>();
  readonly #fullUrls = new Map<Resource, string>();
  readonly #links = new Map<Resource, Map<ResourceTable, MatchedResource[]>>();
  #byIdentifier: Map<string, Resource> | undefined;
  #unlinked: Map<Subject | undefined, MatchedResource[]> | undefined;
  readonly budget: Budget;
  readonly roles: Roles;

  /** Bundles are opened. */
  constructor(
    readonly plan: CompiledTables,
    inputs: readonly Resource[],
  ) {
    for (const input of inputs) this.#add(input);
    this.budget = new Budget(this.resources);
    this.roles = rolesOf(plan);
  }

  /** Puts changed copies in the place of some resources. */
  replace(changes: ReadonlyMap<Resource, Resource>): void {
    if (changes.size === 0) return;
    const now = (resource: Resource): Resource => changes.get(resource) ?? resource;
    this.resources.forEach((each, n) => (this.resources[n] = now(each)));
    for (const [url, each] of this.#byUrl) this.#byUrl.set(url, now(each));
    for (const [reference, each] of this.#contained) this.#contained.set(reference, now(each));
    for (const [old, changed] of changes) {
      const fullUrl = this.#fullUrls.get(old);
      if (fullUrl !== undefined) this.#fullUrls.set(changed, fullUrl);
    }
    this.#links.clear();
  }

  /** A new reference that resolves to this resource, whether or not it has an id. */
  referenceTo(resource: Resource): Element {
    const reference = { reference: '#' };
    this.#contained.set(reference, resource);
    return reference;
  }

  /**
   * The resource that a reference leads to. A bare identifier leads to the resource that has it,
   * else to a stand-in with only that identifier.
   */
  resolve(reference: Value, type?: string): Resource | undefined {
    if (!isElement(reference)) return undefined;
    const url = textOf(reference.reference) ?? '';
    const found = this.#contained.get(reference) ?? this.#byUrl.get(url) ?? this.#byId(url);
    if (found !== undefined)
      return (type ?? found.resourceType) === found.resourceType ? found : undefined;
    const { identifier } = reference;
    const stated = textOf(reference.type) ?? splitResourceUrl(url)?.type ?? type;
    if (type === undefined || stated !== type || !isElement(identifier)) return undefined;
    const key = type + identifierKey(identifier);
    const logical = this.#logical.get(key) ??
      this.#withIdentifier(key) ?? { resourceType: type, identifier: [identifier] };
    this.#logical.set(key, logical);
    return logical;
  }

  /**
   * Picks the table that matches the resource best. A tie goes to the one that maps more of its
   * elements, then to the first.
   */
  tableFor(resource: Resource, tables: readonly ResourceTable[]): ResourceTable | undefined {
    const fitting = tables.filter(({ shape }) => shape.type.name === resource.resourceType);
    if (fitting.length < 2) return fitting[0];
    const scores = fitting.map(
      ({ per, shape }) => matchScore(per, shape, resource) + coverage(shape, resource),
    );
    return fitting[scores.indexOf(Math.max(...scores))];
  }

  /** What a resource's links lead to, in the order of its table. */
  linked(matched: MatchedResource): readonly MatchedResource[] {
    const byTable =
      this.#links.get(matched.resource) ?? new Map<ResourceTable, MatchedResource[]>();
    const linked = byTable.get(matched.table) ?? this.#follow(matched);
    this.#links.set(matched.resource, byTable.set(matched.table, linked));
    // Several orders may share a resource that links to many others.
    this.budget.spend(linked.length);
    return linked;
  }

  #follow(from: MatchedResource): MatchedResource[] {
    return this.links(from).flatMap(({ reference, tables }) => {
      const target = tables
        .map((each) => this.resolve(reference, each.shape.type.name))
        .find(Boolean);
      const matched = target && this.tableFor(target, tables);
      return target && matched ? [{ resource: target, table: matched }] : [];
    });
  }

  /** As `linked`, and also links in nested elements, and resources that fill one field, as a doctor does. */
  referredTo(matched: MatchedResource): MatchedResource[] {
    const inFields = rowPathsOf(matched.table.shape).flatMap((path) => {
      const { producer } = path.at(-1) as Row;
      const inputs = producer.kind === 'read' ? producer.back.flatMap(({ paths }) => paths) : [];
      const nested = producer.kind === 'follow' && path.length > 1 ? producer.tables : [];
      const [table] = [
        ...nested,
        ...inputs.flatMap(({ reader }) => (reader.kind === 'link' ? reader.table : [])),
      ];
      if (table === undefined) return [];
      return path.reduce<Value[]>(valuesWithin, [matched.resource]).flatMap((reference) => {
        const resource = this.resolve(reference, table.shape.type.name);
        return resource ? [{ resource, table }] : [];
      });
    });
    return [...this.linked(matched), ...inFields];
  }

  /** A report's results, each once, with the members of a panel after it. */
  observationsOf(report: MatchedResource): MatchedResource[] {
    const found = new Map<Resource, MatchedResource>();
    const visit = (holder: MatchedResource): void => {
      for (const each of this.linked(holder)) {
        if (each.table.per !== 'observation' || found.has(each.resource)) continue;
        found.set(each.resource, each);
        visit(each);
      }
    };
    visit(report);
    return [...found.values()];
  }

  /** A contained resource made to stand alone: it contains the siblings that it refers to. */
  standalone(resource: Resource): Resource {
    const siblings = new Set<Resource>();
    const visit = (value: Value | undefined): void => {
      if (!Array.isArray(value) && !isElement(value)) return;
      const target = this.#contained.get(value);
      if (target && target !== resource && !siblings.has(target)) {
        siblings.add(target);
        visit(target);
      }
      Object.values(value).forEach(visit);
    };
    visit(resource);
    return siblings.size > 0 ? { ...resource, contained: [...siblings] } : resource;
  }

  links({
    resource,
    table,
  }: MatchedResource): { reference: Value; tables: readonly ResourceTable[] }[] {
    return table.shape.rows.flatMap((row) => {
      const { producer } = row;
      if (producer.kind !== 'follow') return [];
      const references = itemsOf(row, resource).flatMap(({ values }) => values);
      return references.map((reference) => ({ reference, tables: producer.tables }));
    });
  }

  /** The patient or other subject of a resource. Undefined if it names none. */
  subjectOf({ resource, table }: MatchedResource): Subject | undefined {
    for (const row of table.shape.rows) {
      const { producer } = row;
      if (producer.kind !== 'follow' || producer.tables[0]?.per !== 'patient') continue;
      const reference = itemsOf(row, resource)[0]?.values[0];
      if (!isElement(reference)) continue;
      const named = reference.reference ?? reference.identifier ?? reference.display;
      if (named === undefined) continue;
      const found =
        this.resolve(reference, producer.tables[0].shape.type.name) ?? this.resolve(reference);
      return found ?? toJson(named).replace(/\/_history\/[^"]*/, '');
    }
    return undefined;
  }

  /** The resources about a subject that nothing links to and that are always sent, such as allergies. */
  unlinkedAbout(subject: Subject | undefined): readonly MatchedResource[] {
    return (this.#unlinked ??= this.#findUnlinked()).get(subject) ?? [];
  }

  /** Every resource that another of the input refers to. */
  linkedResources(): Set<Resource | undefined> {
    const linked = new Set<Resource | undefined>();
    const visit = (value: Value | undefined): void => {
      if (!Array.isArray(value) && !isElement(value)) return;
      linked.add(this.resolve(value));
      Object.values(value).forEach(visit);
    };
    this.resources.forEach(visit);
    return linked;
  }

  #findUnlinked(): Map<Subject | undefined, MatchedResource[]> {
    const linked = this.linkedResources();
    const tables = this.plan.resources.filter((table) => table.always && !isOrderPart(table));
    const bySubject = new Map<Subject | undefined, MatchedResource[]>();
    for (const resource of this.resources) {
      const table = linked.has(resource) ? undefined : this.tableFor(resource, tables);
      if (table === undefined) continue;
      const subject = this.subjectOf({ resource, table });
      if (!bySubject.has(subject)) bySubject.set(subject, []);
      bySubject.get(subject)?.push({ resource, table });
    }
    return bySubject;
  }

  /** The first resource whose type and identifier make this key. */
  #withIdentifier(key: string): Resource | undefined {
    this.#byIdentifier ??= new Map(
      this.resources
        .toReversed()
        .flatMap((each) =>
          listOf(each.identifier).map(
            (held) => [each.resourceType + identifierKey(held), each] as const,
          ),
        ),
    );
    return this.#byIdentifier.get(key);
  }

  /** Patient/1 of one server is not Patient/1 of another. */
  #byId(url: string): Resource | undefined {
    const parts = splitResourceUrl(url);
    const found = parts && this.#byUrl.get(`${parts.type}/${parts.id}`);
    const home = (found && this.#fullUrls.get(found)) ?? '';
    const [ours, theirs] = [home, url].map((each) => SERVER.exec(each)?.[1]);
    return ours && theirs && ours !== theirs ? undefined : found;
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
    if (fullUrl !== undefined) {
      this.#byUrl.set(fullUrl, resource);
      this.#fullUrls.set(resource, fullUrl);
    }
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

/** A key for an identifier. With no system, its type and assigner count too. */
function identifierKey(identifier: Value): string {
  const { system, value } = isElement(identifier) ? identifier : ({} as Element);
  return toJson(system === undefined ? identifier : [system, value ?? null]);
}

/**
 * How well an element fits a table: one point for each of the table's fixed values that it has, and
 * one off for each that it lacks.
 */
function matchScore(per: string, shape: Shape, element: Element, depth = 0): number {
  let score = 0;
  for (const row of shape.rows) {
    const { producer, when } = row;
    if (producer.kind !== 'elements' && producer.kind !== 'constant') continue;
    const values = itemsOf(row, element).flatMap((item) => item.values);
    if (producer.kind === 'elements' && depth === 0 && isElement(values[0])) {
      score += matchScore(per, producer.shape, values[0], 1);
    }
    // Of the conditions, only one can be judged here: that the table's own segment is there.
    if (producer.kind !== 'constant' || (when && when[0]?.[0]?.path.text !== per)) continue;
    score += agrees(producer.value, values) ? 1 : -1;
  }
  return score;
}

/** The share of the resource's elements that have a row: less than 1. Each extension counts by its URL. */
function coverage(shape: Shape, resource: Resource): number {
  const urls = listOf(resource.extension).flatMap((each) =>
    isElement(each) ? (textOf(each.url) ?? []) : [],
  );
  const names = [...Object.keys(resource), ...new Set(urls)];
  const mapped = shape.rows
    .filter(({ writes, producer, when }) => writes && (producer.kind !== 'constant' || when))
    .map(({ within, anchor }) => within[0] ?? anchor.url ?? anchor.element.name);
  return names.filter((name) => mapped.includes(name)).length / names.length;
}
