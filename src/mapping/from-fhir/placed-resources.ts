/** Ties FHIR resources to the ids that the ledger gave their order, and drafts what is missing. */
import type { Element, IdentifiedResource, Resource, Value } from '../../fhir/resource.js';
import { asTestData } from '../../fhir/test-data.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { Identifier } from '../../ledger/facts.js';
import type { Draft, GroupPlacement, Placement } from '../../ledger/placement.js';
import { STANDARD_DELIMITERS } from '../../v2/delimiters.js';
import { authorityOf } from '../from-v2/fact-reader.js';
import { counted } from '../from-v2/report-facts.js';
import { answerId, childId, linkedId } from '../linked-ids.js';
import type { Mapper } from '../mapper.js';
import type { ResourceTable } from '../plan.js';
import { isFulfilment } from '../to-v2/order-resources.js';
import { encodePart } from '../to-v2/part.js';
import type { MatchedResource } from '../to-v2/resource-index.js';
import { holdsFor } from '../to-v2/status.js';
import { derive, type Derivation } from './derive.js';
import { FieldValues, textAt } from './field-values.js';
import type { ResourceGroup, ResourceReading } from './reading.js';

/** The parts of an order to which the ledger itself gives ids. */
const LEDGER_PARTS = new Set(['order', 'response', 'patient', 'test', 'report', 'observation']);

type PlacedGroup = ResourceGroup & { readonly placement: GroupPlacement };

/** A reading, once the ledger has placed it. All its placements are of one order. */
export class PlacedResources {
  /** The client's resource behind each of the ledger's ids. Contained ones are among them. */
  readonly parts = new Map<string, MatchedResource>();
  readonly #placement: Placement;
  readonly #groups: readonly PlacedGroup[];

  constructor(
    private readonly mapper: Mapper,
    private readonly reading: ResourceReading,
    placements: readonly Placement[],
  ) {
    const { order, response, patient } = (this.#placement = placements[0] as Placement);
    this.#groups = reading.groups.flatMap((groups, n) =>
      groups.map((group, at) => ({ ...group, placement: placements[n]?.groups[at] ?? {} })),
    );
    const pair = (id: string | undefined, matched: MatchedResource | undefined): void => {
      if (id !== undefined && matched && !this.parts.has(id)) this.parts.set(id, matched);
    };
    pair(patient?.id, reading.patient);
    for (const { resources, test, fulfilment, observations, placement } of this.#groups) {
      pair(
        order.id,
        resources.find(({ table }) => table.per === 'order'),
      );
      pair(
        response.id,
        resources.find(({ table }) => table.per === 'response'),
      );
      pair(placement.test?.id, test);
      pair(placement.report?.id, fulfilment);
      placement.report?.observations.forEach(({ id }, n) => pair(id, observations[n]));
    }
  }

  /**
   * The other resources, such as a doctor or a specimen, each under the id that a v2 message
   * about this order would give it. A peer's answer then updates them, and makes no duplicates.
   */
  linkedParts(): Map<string, MatchedResource> {
    const found = new Map<string, MatchedResource>();
    // An order or a response is a copy in each group, so it is known by its id.
    const seen = new Set<Resource | string>();
    const ids = new Map([...this.parts].map(([id, { resource }]) => [resource, id]));
    for (const group of this.#groups) {
      const answers = new Map<string, number>();
      const visit = (matched: MatchedResource, linker?: string): void => {
        const { resource, table } = matched;
        const key = table.per === 'order' || table.per === 'response' ? table.per : resource;
        if (seen.has(key)) return;
        seen.add(key);
        const id =
          table.per === 'link'
            ? linker && childId(this.#placement, resource.resourceType, linker, '')
            : this.#idOf(matched, group, answers);
        if (id && !found.has(id)) found.set(id, matched);
        for (const next of this.reading.index.referredTo(matched))
          visit(next, id ?? ids.get(resource));
      };
      for (const matched of group.resources) visit(matched);
    }
    return found;
  }

  /**
   * A draft of the order, its response, each request and the patient. `stored` gives the resource
   * that the ledger knows by an id: the draft of such a one only adds to its numbers and lists.
   */
  drafts(stored: (id: string) => IdentifiedResource | undefined): Draft[] {
    const { order, response, patient, status, underWay } = this.#placement;
    const { resources: tables } = this.reading.index.plan;
    const drafts = new Map<string, Draft>();
    const add = (id: string, per: string, groups: readonly PlacedGroup[], as = status): void => {
      const table = this.#tableFor(id, per, groups);
      if (table === undefined || drafts.has(id)) return;
      const resourceType = table.shape.type.name;
      const derived = (): Element => derive(table.shape, this.#derivation(groups));
      const contained = this.parts.get(id)?.resource;
      let resource: IdentifiedResource;
      if (stored(id) !== undefined) {
        if (per === 'patient' || stored(id)?.resourceType !== resourceType) return;
        const lists = per === 'test' ? ['identifier'] : table.merge.grow;
        resource = { resourceType, id, ...only(derived(), lists) };
      } else if (contained !== undefined) {
        const numbers = per === 'test' ? only(derived(), ['identifier']) : {};
        resource = { ...numbers, ...this.reading.index.standalone(contained), id };
      } else if (per === 'patient') {
        return;
      } else {
        resource = this.mapper.restate({ resourceType, id, ...derived() }, as, underWay);
        for (const { names, standIn } of table.shape.required) {
          if (!names.some((name) => name in resource)) Object.assign(resource, standIn);
        }
        if (this.reading.facts.isTest) resource = asTestData(resource, this.mapper.release);
      }
      drafts.set(id, { resource, mode: 'fill', order: 0, cleared: [], rules: table.merge });
    };
    if (tables.some(({ per }) => per === 'order')) add(order.id, 'order', this.#groups);
    add(response.id, 'response', this.#groups);
    for (const group of this.#groups) {
      const { test } = group.placement;
      if (test) add(test.id, 'test', [group], test.status);
    }
    if (patient) add(patient.id, 'patient', []);
    return [...drafts.values()];
  }

  /** The table of the client's own resource, else the one for this kind of request. */
  #tableFor(id: string, per: string, groups: readonly PlacedGroup[]): ResourceTable | undefined {
    const variables = { request: groups[0]?.request };
    return (
      this.parts.get(id)?.table ??
      this.reading.index.plan.resources.find(
        (table) => table.per === per && holdsFor(table.when, variables),
      )
    );
  }

  #derivation(groups: readonly PlacedGroup[]): Derivation {
    const { kind, family, sentAt = 0 } = this.reading.facts;
    const { side } = this.#placement;
    const sources = [...new Set(groups.flatMap(({ resources }) => resources))];
    const numbers = (role: 'placer' | 'filler'): Value[] =>
      identifiersOf(
        groups.flatMap((group) => group[role] ?? []),
        sources,
      );
    const { placer, filler, sentAt: time } = this.reading.index.plan.facts;
    const given = new Map(
      (
        [
          [placer, numbers('placer')],
          [filler, numbers('filler')],
          [time, [new Date(sentAt).toISOString().replace(/\.\d+Z$/, '+00:00')]],
        ] as const
      ).flatMap(([{ source }, values]) =>
        source.flatMap(({ paths }) => paths.map(({ text }) => [text, values] as const)),
      ),
    );
    const variables = { kind, family, side, request: groups[0]?.request };
    return { sources, variables, given, references: (tables) => this.#references(tables, groups) };
  }

  #references(
    tables: readonly ResourceTable[],
    groups: readonly PlacedGroup[],
  ): Element[] | undefined {
    const isPart = (table: ResourceTable): boolean =>
      LEDGER_PARTS.has(table.per) || isFulfilment({ table });
    if (!tables.some(isPart)) return undefined;
    const { order, response, patient } = this.#placement;
    const references = new Set<string>();
    const refer = (id: string | undefined, table: ResourceTable | undefined): void => {
      if (id && table && tables.includes(table)) references.add(`${table.shape.type.name}/${id}`);
    };
    for (const [per, target] of Object.entries({ order, response, patient })) {
      refer(
        target?.id,
        tables.find((table) => table.per === per),
      );
    }
    for (const group of groups) {
      const { placement, fulfilment } = group;
      if (placement.test)
        refer(placement.test.id, this.#tableFor(placement.test.id, 'test', [group]));
      refer(fulfilment?.resource.id, fulfilment?.table);
    }
    return Array.from(references, (reference) => ({ reference }));
  }

  #idOf(
    matched: MatchedResource,
    group: PlacedGroup,
    answers: Map<string, number>,
  ): string | undefined {
    const { table } = matched;
    if (LEDGER_PARTS.has(table.per)) return undefined;
    const fields = new FieldValues(this.reading.index, this.reading.structure);
    if (table.per === 'answer') {
      const key = counted(fields.add([matched]).text('observationKey'), answers);
      return answerId(this.#placement, `${group.placement.test?.id ?? ''}^1`, key);
    }
    const cursor =
      table.per === 'value' ? fields.addAsField(matched) : fields.add([matched]).cursor;
    const universalId = table.universal && textAt(table.universal, cursor);
    return linkedId(table, this.#placement, {
      key: table.id.map((source) => textAt(source, cursor)),
      universal: universalId && authorityOf('', universalId).universalId,
      content: () => encodePart(cursor.slot?.part, STANDARD_DELIMITERS) || undefined,
    });
  }
}

/** The sources' own identifiers with these numbers, each once. */
function identifiersOf(
  numbers: readonly Identifier[],
  sources: readonly MatchedResource[],
): Value[] {
  const stated = sources.flatMap(({ resource }) => listOf(resource.identifier).filter(isElement));
  const byValue = new Map(stated.toReversed().map((each) => [each.value, each]));
  return [...new Set(numbers.map(({ value }) => value))].map(
    (value) => byValue.get(value) ?? { value },
  );
}

/** Some of an element's children. */
export function only(element: Element, names: readonly string[]): Element {
  return Object.fromEntries(Object.entries(element).filter(([name]) => names.includes(name)));
}
