/** The document of an MDM message: what it tells the ledger, and the resources that it makes. */
import { runToEnd } from '../../common/pausable.js';
import { BridgeError } from '../../common/problem.js';
import type { Element } from '../../fhir/resource.js';
import { AVAILABILITIES, RELATIONS } from '../../ledger/documents.js';
import type { DocumentFacts, DocumentPlacement } from '../../ledger/documents.js';
import type { Placement } from '../../ledger/placement.js';
import type { OrderGroup } from '../../v2/groups.js';
import type { CompiledTables, ResourceTable } from '../plan.js';
import { textVariables } from '../report-text.js';
import type { ResourceQueue } from './resource-queue.js';
import { FactReader } from './fact-reader.js';
import { patientOf, type Member } from './facts.js';
import { OrderContext } from './links.js';
import { ObservationContents } from './observation-content.js';
import { withVariables, type Context, type Scope } from './scope.js';

/** Removes the TXA's group from an MDM's groups, and gives it. @throws BridgeError */
export function takeDocumentGroup(groups: OrderGroup[]): OrderGroup {
  const [group, second] = groups.filter((each) => each.own('TXA').length > 0);
  if (group === undefined || second !== undefined) {
    const reason = `it holds ${group ? 'several documents' : 'no document'}: an MDM has one TXA`;
    throw new BridgeError(100, reason, { segment: 'TXA' });
  }
  groups.splice(groups.indexOf(group), 1);
  return group;
}

export class DocumentReading {
  readonly facts: DocumentFacts;
  /** The TXA with its OBX, in the form that links and the search for lost values take. */
  readonly member: Member;
  readonly #contents: ObservationContents;

  /** @throws BridgeError if the document has no number. */
  constructor(
    private readonly plan: CompiledTables,
    private readonly root: Scope,
    group: OrderGroup,
  ) {
    const reader = new FactReader(plan.facts, root.in(group));
    const number = reader.orderNumber('documentNumber');
    if (number === undefined) {
      throw new BridgeError(101, 'the document has no number', { segment: 'TXA', field: 12 });
    }
    const parent = reader.orderNumber('parentDocument');
    const event = reader.lookUp('documentEvent', reader.text('documentEvent'));
    const relation = RELATIONS.find((each) => each === event);
    if (relation !== undefined && parent === undefined) {
      const reason = `the document ${relation} another, and does not say which`;
      root.run.warn(101, reason, { segment: 'TXA', field: 13 });
    }
    const stated = event === 'cancelled' ? event : reader.code('documentAvailability');
    this.facts = {
      number,
      parent: parent && relation && { number: parent, relation },
      availability: AVAILABILITIES.find((each) => each === stated),
      isFinal: reader.code('documentStage') === 'final',
      placer: reader.orderNumber('documentPlacer'),
      filler: reader.orderNumber('documentFiller'),
      patient: patientOf(new FactReader(plan.facts, root.in(group.patient))),
    };
    this.#contents = runToEnd(
      ObservationContents.read(plan, reader.scope, group.observations, 'document'),
    );
    const facts = { control: '', state: '', status: 'accepted', codes: [] } as const;
    this.member = { group, facts, request: undefined, results: group.observations, answers: [] };
  }

  /** Asks for the document's resource, and so for all that it links to. */
  request(queue: ResourceQueue, index: number, placement: Placement, own: DocumentPlacement): void {
    const { plan, root, member } = this;
    const contents = this.#contents;
    const order = new OrderContext(plan, queue, root, index, placement, [member]);
    const links: Context = {
      variables: order.variables,
      references: (table, scope) => orderLinks(table, own) ?? order.references(table, scope),
    };
    const counts = (n: number): boolean =>
      contents.readers[n]?.code('observationStage') !== 'deleted';
    const texts = contents.texts.map(({ name, lines }) => ({
      ...{ name, isImpression: false },
      lines: lines.filter(counts).map((n) => contents.line(n)),
    }));
    contents.coverAsDocument();
    const { availability, relation, parentDocument } = own;
    const variables = { ...textVariables(texts, true), availability, relation, parentDocument };
    const files = contents.files
      .filter((file) => counts(file.observations[0] ?? -1))
      .map((file) => file.variables);
    const scope = root.in(member.group, withVariables(links, variables, files));
    for (const table of plan.resources.filter(({ per }) => per === 'document')) {
      order.request(table, scope, { id: own.id, mode: placement.order.mode });
    }
  }
}

/** Links to the document's orders, which are stored already or are made from their own groups. */
function orderLinks(table: ResourceTable, { orders }: DocumentPlacement): Element[] | undefined {
  const { per, shape } = table;
  if (per !== 'order' && per !== 'response' && per !== 'test') return undefined;
  return orders.flatMap((order) => {
    const isOfType = order.types.length === 0 || order.types.includes(shape.type.name);
    if (per === 'test' && !isOfType) return [];
    const parts = { order: [order], response: order.responses.slice(0, 1), test: order.tests };
    return parts[per].map(({ id }) => ({ reference: `${shape.type.name}/${id}` }));
  });
}
