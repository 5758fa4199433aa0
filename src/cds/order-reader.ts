/** Finds the orders among a patient's resources. The tables' roles say which element holds what. */
import type { Element, Resource, Value } from '../fhir/resource.js';
import { isElement, isResource, listOf, textOf } from '../fhir/values.js';
import type { OrderStatus } from '../ledger/facts.js';
import { isLedgerId, ownerOf } from '../ledger/ids.js';
import { furthest } from '../ledger/status.js';
import type { CompiledTables } from '../mapping/plan.js';
import { rolesOf, type Roles } from '../mapping/roles.js';
import { markedElements, statusOf } from '../mapping/to-v2/status.js';
import type { OrderView } from './cql/protocol.js';
import { ifAny, referenceTo, textIn, textsIn } from './elements.js';
import { localTime, spanIn } from './time.js';

/** An order as the Ledger library shows it, with the resources that it was read from. */
export interface PatientOrder extends OrderView {
  readonly requests: readonly Resource[];
  /** The Order if the release has one, the requests, the responses and the reports. */
  readonly resources: readonly Resource[];
}

/** Finds a resource by `Type/id`. */
type Lookup = (reference: string) => Resource | undefined;

const WITHDRAWN: readonly OrderStatus[] = ['cancelled', 'aborted', 'replaced', 'rejected'];
const FINAL_REPORTS = ['final', 'amended', 'corrected', 'appended'];

/** FHIR's priorities, the most urgent first, each followed by its codes in HL7 table 0485. */
const PRIORITIES = [
  ['stat', 'S'],
  ['asap', 'A'],
  ['urgent', 'T', 'P'],
  ['routine', 'R'],
];

/** Reads orders by the tables of one release, a site's own request types included. */
export class OrderReader {
  readonly roles: Roles;
  /** The resource types that make up an order. */
  readonly types: readonly string[];

  /** @param zone The time zone of dates that have no time of day. */
  constructor(
    private readonly plan: CompiledTables,
    private readonly zone: string,
  ) {
    this.roles = rolesOf(plan);
    this.types = ['order', 'response', 'test', 'report'].flatMap((per) => this.roles.typesOf(per));
  }

  /** A request that is only a draft or a proposal is no order, unless it is among `proposed`. */
  ordersIn(resources: readonly Resource[], proposed: readonly Resource[] = []): PatientOrder[] {
    const links = new Links(resources, this.roles);
    const orders = [...this.rootsIn(resources, links, new Set(proposed.map(referenceTo)))];
    return orders.map(([id, roots]) => this.orderOf(id, roots, links));
  }

  /** The tests, drugs or products that a request asks for, as CodeableConcepts. */
  testsOf(request: Resource, find: Lookup = () => undefined): Element[] {
    const contained = listOf(request.contained).filter(isResource);
    const products = textsIn(this.roles.values(request, 'product'), 'reference').flatMap(
      (reference) => contained.find(({ id }) => `#${id}` === reference) ?? find(reference) ?? [],
    );
    return [request, ...products]
      .flatMap((each) => this.roles.values(each, 'ordered'))
      .filter(isElement);
  }

  statusOf(resource: Resource): OrderStatus | undefined {
    return statusOf(this.plan, resource);
  }

  /** The resources at the top of each order, by the order's id: its Order, else its requests. */
  private rootsIn(
    resources: readonly Resource[],
    links: Links,
    proposed: ReadonlySet<string>,
  ): Map<string, Resource[]> {
    const { roles } = this;
    const hasOrderResource = roles.typesOf('order').length > 0;
    const roots = new Map<string, Resource[]>();
    for (const resource of resources) {
      if (!roles.is(resource, hasOrderResource ? 'order' : 'test')) continue;
      const response = links.to(resource).find((each) => roles.is(each, 'response'));
      if (!hasOrderResource && response === undefined) {
        // A pharmacy's encoded order (RXE) has a request's type, and refers to the prescription.
        const isEncoding = roles.values(resource, 'request').length > 0;
        const isDraft = markedElements(this.plan.draftMarks, resource).length > 0;
        if ((isEncoding || isDraft) && !proposed.has(referenceTo(resource))) continue;
      }
      // A FHIR client chooses its own ids, so only the response shows which requests are one order.
      const siblings = response && !hasOrderResource ? links.from(response, 'request') : [];
      const ids = [...siblings, resource].map(({ id = '' }) => id);
      const ledgerId = hasOrderResource ? undefined : ids.find(isLedgerId);
      const id = ledgerId === undefined ? (ids[0] as string) : ownerOf(ledgerId);
      roots.set(id, [...(roots.get(id) ?? []), resource]);
    }
    return roots;
  }

  private orderOf(id: string, roots: readonly Resource[], links: Links): PatientOrder {
    const { roles } = this;
    const requests = roots.flatMap((root) =>
      roles.is(root, 'order') ? links.from(root, 'request') : root,
    );
    const ordered = [...new Set([...roots, ...requests])];
    const about = [...new Set(ordered.flatMap((each) => links.to(each)))];
    const responses = about.filter((each) => roles.is(each, 'response'));
    const listed = responses.flatMap((response) => links.from(response, 'report'));
    const resources = [...new Set([...ordered, ...about, ...listed])];
    const status = furthest(responses.map((each) => this.statusOf(each))) ?? 'pending';
    const isStanding = (request: Resource): boolean =>
      !WITHDRAWN.includes(this.statusOf(request) ?? 'pending');
    // An order whose requests are all withdrawn still shows their tests.
    const standing = ifAny(requests.filter(isStanding)) ?? requests;
    const finalReports = resources.filter(
      (each) =>
        roles.is(each, 'report') && FINAL_REPORTS.includes(roles.text(each, 'status') ?? ''),
    );
    const numbers = [...this.valuesOf(roots, 'placerNumber'), ...roots.flatMap(identifiersOf)];
    return {
      id,
      references: ordered.map(referenceTo),
      number: textIn(numbers, 'value'),
      date: this.timesOf(roots, 'orderedAt')[0],
      status,
      priority: this.priorityOf(ordered) ?? this.priorityOf(responses),
      tests: standing.flatMap((request) => this.testsOf(request, links.find)),
      reportedAt:
        status === 'completed' ? this.timesOf(finalReports, 'issuedAt').at(-1) : undefined,
      requests,
      resources,
    };
  }

  private valuesOf(resources: readonly Resource[], role: string): Value[] {
    return resources.flatMap((each) => this.roles.values(each, role));
  }

  /** The times that play a role, as instants in the zone, earliest first. */
  private timesOf(resources: readonly Resource[], role: string): string[] {
    return this.valuesOf(resources, role)
      .flatMap((time) => spanIn(textOf(time) ?? '', this.zone)?.start ?? [])
      .sort((a, b) => a - b)
      .map((instant) => localTime(instant, this.zone));
  }

  /** The most urgent priority that any of the resources states. */
  private priorityOf(resources: readonly Resource[]): string | undefined {
    const stated = this.valuesOf(resources, 'priority').flatMap(
      (value) => textOf(value) ?? textsIn(value, 'coding.code'),
    );
    return PRIORITIES.find((codes) => codes.some((code) => stated.includes(code)))?.[0];
  }
}

/** An order as it is sent to the CQL engine, without its resources. */
export function viewOf(order: PatientOrder): OrderView {
  const { id, references, number, date, status, priority, tests, reportedAt } = order;
  return { id, references, number, date, status, priority, tests, reportedAt };
}

function identifiersOf(resource: Resource): Value[] {
  return listOf(resource.identifier);
}

/** The references among some resources, in both directions. */
class Links {
  readonly find: Lookup;
  private readonly referrers = new Map<string, Resource[]>();

  constructor(
    resources: readonly Resource[],
    private readonly roles: Roles,
  ) {
    const byReference = new Map(resources.map((resource) => [referenceTo(resource), resource]));
    this.find = (reference) => byReference.get(reference);
    for (const resource of resources) {
      if (!roles.is(resource, 'response') && !roles.is(resource, 'report')) continue;
      for (const target of [...this.from(resource, 'order'), ...this.from(resource, 'request')]) {
        this.referrers.set(referenceTo(target), [...this.to(target), resource]);
      }
    }
  }

  /** What a resource refers to in one role. An element such as Task.output may hold other types too. */
  from(resource: Resource, role: string): Resource[] {
    const references = new Set(textsIn(this.roles.values(resource, role), 'reference'));
    return [...references].flatMap((reference) => this.find(reference) ?? []);
  }

  /** The responses and reports that refer to an Order or a request. */
  to(target: Resource): Resource[] {
    return this.referrers.get(referenceTo(target)) ?? [];
  }
}
