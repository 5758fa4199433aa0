/** Converts one v2 message: first its facts for the ledger, and then its resources. */
import type { Pausable } from '../../common/pausable.js';
import { BridgeError, type Problem } from '../../common/problem.js';
import type { MessageFacts } from '../../ledger/facts.js';
import type { Draft, Placement } from '../../ledger/placement.js';
import { groupOrders } from '../../v2/grouping.js';
import { Group } from '../../v2/groups.js';
import type { Message } from '../../v2/message.js';
import type { AnsweredOrder, MessageType, Reading, ReadOptions } from '../mapper.js';
import { DOCUMENT_FAMILY } from '../optional-types.js';
import type { CompiledTables } from '../plan.js';
import { replyBody } from '../to-v2/reply.js';
import { DocumentReading, takeDocumentGroup } from './document.js';
import { ResourceQueue } from './resource-queue.js';
import { readFacts, type Member, type FactsAndGroups } from './facts.js';
import { finishDraft } from './finish-draft.js';
import { OrderContext } from './links.js';
import { warnOfLostValues } from './lost-values.js';
import { Run, type Trace } from './run.js';
import { bareContext, Scope } from './scope.js';

/** A message that has been read by the tables. */
export class TableReading implements Reading {
  readonly facts: MessageFacts;
  readonly wantsOrders: boolean;
  readonly #root: Scope;
  readonly #document: DocumentReading | undefined;
  readonly #members: readonly (readonly Member[])[];

  private constructor(
    private readonly plan: CompiledTables,
    readonly type: MessageType,
    root: Scope,
    { facts, members, wantsOrders }: FactsAndGroups,
    document: DocumentReading | undefined,
  ) {
    this.facts = facts;
    this.wantsOrders = wantsOrders;
    this.#root = root;
    this.#document = document;
    this.#members = document ? [...members, [document.member]] : members;
  }

  static *read(
    plan: CompiledTables,
    message: Message,
    type: MessageType,
    { timezone, side, authority, results = 'auto' }: ReadOptions,
    trace?: Trace,
  ): Pausable<TableReading> {
    const isDocument = type.family === DOCUMENT_FAMILY;
    const groups = groupOrders(message, type.kind === 'result', isDocument);
    const documentGroup = isDocument ? takeDocumentGroup(groups) : undefined;
    // A response may be its MSA alone.
    if (groups.length === 0 && !isDocument && type.kind !== 'response') {
      throw new BridgeError(100, 'it holds no order: there is no ORC or OBR', { segment: 'ORC' });
    }
    const run = new Run(message, timezone, trace, plan.clinicalFields);
    const context = bareContext({ kind: type.kind, family: type.family, authority });
    const header = (groups[0] ?? documentGroup)?.patient.parent ?? wholeMessage(message);
    const root = new Scope(run, context, header, undefined, '');
    const factsAndGroups = yield* readFacts(plan, root, type, groups, side);
    const { facts } = factsAndGroups;
    const document = documentGroup && new DocumentReading(plan, root, documentGroup);
    // The ledger stores the names of the two parties with each order.
    const parties = JSON.stringify([facts.sender, facts.receiver]);
    run.budget.spendOnValue(facts.orders.length * parties.length);
    Object.assign(facts, { results, document: document?.facts });
    return new TableReading(plan, type, root, factsAndGroups, document);
  }

  get warnings(): readonly Problem[] {
    const { message, warnings } = this.#root.run;
    return [...message.warnings, ...warnings.list()];
  }

  drafts(placements: readonly (Placement | undefined)[]): Generator<Draft, void> {
    const drafts = this.#drafts(placements);
    return this.facts.isTest || this.plan.profiles ? this.#finished(drafts, placements) : drafts;
  }

  *#finished(
    drafts: Iterable<Draft>,
    placements: readonly (Placement | undefined)[],
  ): Generator<Draft, void> {
    for (const draft of drafts) {
      yield finishDraft(draft, this.plan, this.facts, placements[draft.order]?.scope ?? '');
    }
  }

  *#drafts(placements: readonly (Placement | undefined)[]): Generator<Draft, void> {
    const { plan } = this;
    const roots = plan.resources.filter((table) => table.always);
    const queue = new ResourceQueue(this.plan.facts);
    this.#root.run.budget.reset();
    for (const [index, placement] of placements.entries()) {
      if (placement === undefined) continue;
      // The orders that a bare AE or AR refuses have no groups in it.
      const members = this.#members[index] ?? [];
      // Remembered links lead to resources of the order before.
      this.#root.run.remembered.clear();
      if (placement.document !== undefined) {
        this.#document?.request(queue, index, placement, placement.document);
      } else {
        const order = new OrderContext(plan, queue, this.#root, index, placement, members);
        for (const table of roots) order.references(table, order.scope);
      }
      yield* queue.own();
    }
    this.#root.run.remembered.clear();
    yield* queue.rest();
    warnOfLostValues(
      this.#root,
      this.#members.map((members, n) => ({ members, isApplied: placements[n] !== undefined })),
    );
  }

  groupsOf(order: number): Group[] {
    return this.#members[order]?.map(({ group }) => group) ?? [];
  }

  replyBody(orders: readonly AnsweredOrder[]): string[] {
    return replyBody(this.plan, this.#root.run.message, this.type, this.#members, orders);
  }
}

/** One group with the segments of a reply that names no order, such as its MSA and ERR. */
function wholeMessage({ header, segments }: Message): Group {
  const group = new Group(undefined, header);
  for (const segment of segments)
    if (segment.id === 'MSA' || segment.id === 'ERR') group.add(segment);
  return group;
}
