/** Works out all that one message or write changes. It only reads: the caller commits. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { extended } from '../common/extended.js';
import type { IdentifiedResource } from '../fhir/resource.js';
import type { Mapper, Reading } from '../mapping/mapper.js';
import { LedgerCache } from '../ledger/cache.js';
import { LedgerDecision } from '../ledger/decision.js';
import type { MessageFacts, OrderFacts } from '../ledger/facts.js';
import { isResultId, ownerOf } from '../ledger/ids.js';
import { LedgerPass } from '../ledger/ledger.js';
import type { Draft } from '../ledger/placement.js';
import { orderKey, summarizeOrder, summarizeState } from '../ledger/summary.js';
import type { Entry, OrderSummary, Store } from '../store/store.js';
import { Administrations } from './administrations.js';
import { underAliases, withoutKnownIdentifiers } from './aliases.js';
import { Entries, orderIdIn } from './entries.js';
import { addLatePatients } from './late-patients.js';
import { LateValues } from './late-values.js';
import { foldMergedOrders } from './merged-orders.js';
import { letOthersCatchUp, letOthersRun } from './pauses.js';
import { claimProfiles } from './profile-claims.js';
import { changeDocuments, changeReports } from './report-changes.js';
import { mergeApart, recogniseOldTestData } from './test-traffic.js';
import {
  addLateRelatives,
  keepDatesInOrder,
  keepOrUndoChanges,
  refocus,
  updatePriorities,
} from './order-changes.js';
import { recoverSpecimens } from './old-specimens.js';
import { addOtherSubjects } from './other-subjects.js';
import { OverwrittenValues } from './overwritten-values.js';
import { changedSummary } from './summaries.js';
import { Workspace, type Named, type OrderWrite } from './workspace.js';

/** Drafts or orders handled between two chances for other messages to run: a few milliseconds of work. */
const AT_A_TIME = 200;

/** The store that holds the ledger, and the tables. */
export interface Ledger {
  readonly store: Store;
  readonly mapper: Mapper;
  /** An order's first results are not looked up. Only for a caller that commits, and retries without it. */
  readonly presumesNewResults?: boolean;
}

/** What a v2 message or a FHIR write tells the ledger, and the resources that follow from it. */
export type LedgerInput = Pick<Reading, 'facts' | 'drafts'>;

/** One input's facts, with what the ledger decided about them. */
export interface LedgerStep {
  readonly facts: MessageFacts;
  readonly decision: LedgerDecision;
}

/** The changes of a finished unit of work. */
export interface Applied {
  /** A v2 message has one step. A FHIR write has one for each thing that it says about an order. */
  readonly steps: readonly LedgerStep[];
  /** The only step's decision, or one that lists the placements of all the steps. */
  readonly decision: LedgerDecision;
  /** The orders that it changes. */
  readonly orderIds: readonly string[];
  /** The patients that an ADT message changes. */
  readonly patientIds?: readonly string[];
  /** These three go into a commit as they are. */
  readonly entries: readonly Entry[];
  readonly resources: readonly OrderWrite[];
  readonly orders: readonly OrderSummary[];
  /** The resources that the message states, changed or not. */
  readonly stated: readonly Named[];
  /** One of the resources that it touches, as it leaves it. */
  resource(id: string): IdentifiedResource | undefined;
  /** An entry's value before the changes, if the entry was read. */
  entryBefore(key: string): string | undefined;
}

/** Applies one input. `now` dates an order whose message gives no time. */
export async function applyToLedger(
  ledger: Ledger,
  input: LedgerInput,
  now: number,
): Promise<Applied> {
  const work = new UnitOfWork(ledger, now);
  await work.apply(input, await work.decide(input.facts));
  return work.finish();
}

/** The entries and resources that a message or write has read and changed so far. */
export class UnitOfWork {
  readonly entries: Entries;
  readonly workspace: Workspace;
  /** From the ledger's id to `Type/id`, for resources that a FHIR client named. */
  readonly aliases = new Map<string, string>();
  readonly steps: LedgerStep[] = [];
  protected readonly stated: Named[] = [];
  /** A large message lets other senders' messages run between its stages. */
  private isLarge = false;

  constructor(
    private readonly ledger: Ledger,
    readonly now: number,
  ) {
    this.entries = new Entries(ledger.store);
    this.workspace = new Workspace(ledger.store, (id) => this.cannotBeStored(id), this.aliases);
  }

  /** What the ledger makes of these facts. Nothing changes until the decision is applied. */
  async decide(facts: MessageFacts): Promise<LedgerDecision> {
    const { entries } = this;
    this.isLarge = countParts(facts) > AT_A_TIME;
    const received = extended(facts, { receivedAt: facts.receivedAt ?? this.now });
    // Old test data has to be recognised between its fetch and the pass that reads it.
    const known = facts.isTest ? entries.values : entries.valuesOrCached;
    // A pass takes an unread entry to be absent. If the store has none of those, the pass stands.
    let pass: LedgerPass;
    do {
      if (this.isLarge) await letOthersCatchUp();
      if (facts.isTest) await recogniseOldTestData(entries, this.ledger.store);
      pass = new LedgerPass(received, known);
    } while (await entries.fetch(pass.missing));
    if (this.isLarge) await letOthersCatchUp();
    const decision = pass.decide();
    if (this.isLarge) await letOthersCatchUp();
    return decision;
  }

  /** Carries out a decision about the input's facts. The next step sees what this one leaves. */
  async apply(input: LedgerInput, decision: LedgerDecision): Promise<void> {
    const { workspace } = this;
    for (const [id, reference] of decision.aliases ?? []) this.aliases.set(id, reference);
    if (decision.merges.length > 0) {
      await foldMergedOrders(workspace, decision.merges, input.drafts(decision.placements));
    }
    await recoverSpecimens(workspace, decision, this.ledger.mapper.roles);
    const statedBefore = this.stated.length;
    await this.mergeDrafts(input, decision);
    if (decision.aliases) {
      addOtherSubjects(
        workspace,
        decision,
        this.stated.slice(statedBefore),
        this.ledger.mapper.roles,
      );
    }
    if (decision.changes.size > 0) {
      await keepOrUndoChanges(
        workspace,
        { facts: input.facts, decision },
        this.stated,
        this.ledger.mapper,
      );
      await updatePriorities(workspace, decision, this.ledger.mapper);
    }
    if (decision.refocused.length > 0) await refocus(workspace, decision);
    if (decision.lateRelatives.length > 0)
      await addLateRelatives(workspace, decision, this.ledger.mapper);
    keepDatesInOrder(workspace, decision, this.ledger.mapper);
    if (decision.statusChanges.length > 0) await this.changeStatuses(decision);
    if (decision.reportChanges.length > 0) {
      await changeReports(workspace, decision.reportChanges, this.ledger.mapper);
    }
    if (decision.documentChanges.length > 0) {
      await changeDocuments(workspace, decision.documentChanges, this.ledger.mapper);
    }
    if (decision.latePatients.length > 0) {
      await addLatePatients(workspace, decision, this.ledger.mapper);
    }
    for (const [key, value] of decision.entries) this.entries.set(key, value);
    this.steps.push({ facts: input.facts, decision });
  }

  async finish(): Promise<Applied> {
    const { workspace, steps, stated } = this;
    for (const warning of workspace.warnings) steps.at(-1)?.decision.warnings.push(warning);
    const entries = this.entries.writes();
    const orderIds = entries.flatMap(({ key }) => orderIdIn(key) ?? []);
    const orders = await this.summarize(orderIds);
    if (this.ledger.mapper.profiles) claimProfiles(workspace, this.ledger.mapper.profiles);
    const resources = workspace.writes();
    if (this.isLarge) await letOthersCatchUp();
    return {
      steps,
      decision: decisionOf(steps),
      orderIds,
      entries,
      resources,
      orders,
      stated,
      patientIds: patientsOfDocuments(steps),
      resource: (id) => workspace.withId(id),
      entryBefore: (key) => this.entries.before(key),
    };
  }

  /** The store has no resource of an order that it has never seen, so none need be looked up. */
  protected cannotBeStored(id: string): boolean {
    return this.entries.isNew(orderKey(ownerOf(id)));
  }

  /** Gives stored requests and responses the new statuses that no draft has written. */
  protected async changeStatuses({
    statusChanges,
  }: Pick<LedgerDecision, 'statusChanges'>): Promise<void> {
    const { workspace, ledger } = this;
    await workspace.loadIds(
      statusChanges.map(({ id }) => id),
      [...new Set(statusChanges.flatMap(({ types }) => types))],
    );
    for (const { id, status, underWay } of statusChanges) {
      const resource = workspace.withId(id);
      if (resource) workspace.put(ledger.mapper.restate(resource, status, underWay), ownerOf(id));
    }
  }

  private async mergeDrafts(input: LedgerInput, decision: LedgerDecision): Promise<void> {
    const { workspace, aliases, stated } = this;
    const isAliased = aliases.size > 0;
    const { roles } = this.ledger.mapper;
    const lateValues = new LateValues(decision, roles);
    const overwritten = new OverwrittenValues(decision, input.facts.kind, workspace, roles);
    const administrations = new Administrations(decision, workspace, roles);
    let started = performance.now();
    for (const batch of inBatches(input.drafts(decision.placements))) {
      administrations.prepare(batch);
      decision.remember(batch);
      const drafts = isAliased ? underAliases(batch, aliases) : batch;
      await workspace.load(
        drafts
          .map(({ resource }) => resource)
          .filter(({ id }) => !this.isPresumedNew(id, decision)),
      );
      for (const [n, each] of drafts.entries()) {
        const isAdts = decision.describedByAdt.has(each.resource.id);
        let draft = each;
        if (isAliased || isAdts)
          draft = withoutKnownIdentifiers(each, workspace.get(each.resource));
        if (isAdts) draft = { ...draft, mode: 'fill' };
        draft = administrations.check(overwritten.check(draft));
        const { resourceType, id } = draft.resource;
        mergeApart(workspace, draft, decision.placements[draft.order]?.order.id ?? ownerOf(id));
        const merged = draft.mode === 'fill' && !draft.isShared && workspace.get(draft.resource);
        if (merged && merged !== draft.resource)
          lateValues.compare(batch[n]?.resource.id ?? id, draft, merged);
        stated.push({ resourceType, id });
      }
      if (drafts.length < AT_A_TIME) continue;
      workspace.setAside(stated.slice(-AT_A_TIME));
      await letOthersRun(started);
      started = performance.now();
    }
    lateValues.report();
    overwritten.report();
    if (administrations.hasCorrections) await administrations.withdrawCorrected();
  }

  private isPresumedNew(id: string, { unreported }: LedgerDecision): boolean {
    return this.ledger.presumesNewResults === true && isResultId(id) && unreported.has(ownerOf(id));
  }

  /** An order's entry as it stands now. If the last decision wrote it, it need not be decoded again. */
  private orderAsLeft(id: string): ReturnType<typeof summarizeOrder> {
    const entry = this.entries.values.get(orderKey(id)) ?? '';
    const state = this.steps.at(-1)?.decision.stateEncodedAs(id, entry);
    return state ? summarizeState(state) : summarizeOrder(entry);
  }

  /** The summaries of these orders, where they differ from the stored ones. */
  private async summarize(orderIds: readonly string[]): Promise<OrderSummary[]> {
    const { entries, workspace, ledger } = this;
    const storedIds = orderIds.filter((id) => !entries.isNew(orderKey(id)));
    const stored = storedIds.length > 0 ? await ledger.store.orders.get(storedIds) : undefined;
    const statedOrders = new Map<string | undefined, OrderFacts | undefined>();
    for (const { facts, decision } of this.steps) {
      facts.orders.forEach((stated, n) =>
        statedOrders.set(decision.placements[n]?.order.id, stated),
      );
    }
    const at = Math.min(this.steps[0]?.facts.sentAt ?? this.now, this.now);
    const summaries: OrderSummary[] = [];
    for (const [n, id] of orderIds.entries()) {
      const summary = changedSummary({
        id,
        order: this.orderAsLeft(id),
        before: stored?.get(id),
        stated: statedOrders.get(id),
        at,
        workspace,
        roles: ledger.mapper.roles,
      });
      if (summary) summaries.push(summary);
      if ((n + 1) % AT_A_TIME === 0) await nextTurn();
    }
    return summaries;
  }
}

/** A document may have no order, so replay has to find it through its patient. */
function patientsOfDocuments([step]: readonly LedgerStep[]): string[] | undefined {
  const placement = step?.facts.document && step.decision.placements.at(-1);
  return placement?.patient && [placement.patient.id];
}

function countParts({ orders }: MessageFacts): number {
  let parts = 0;
  for (const { groups } of orders) {
    for (const { report } of groups) parts += 1 + (report?.observations.length ?? 0);
  }
  return parts;
}

function* inBatches(drafts: Iterable<Draft>): Generator<Draft[]> {
  let batch: Draft[] = [];
  for (const draft of drafts) {
    if (batch.push(draft) < AT_A_TIME) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}

function decisionOf(steps: readonly LedgerStep[]): LedgerDecision {
  if (steps.length === 1) return (steps[0] as LedgerStep).decision;
  const all = new LedgerDecision(new LedgerCache());
  for (const { decision } of steps) all.placements.push(...decision.placements);
  return all;
}
