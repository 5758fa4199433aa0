/** Has the ledger decide on one step of a write, and applies that decision. */
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import type { OrderStatus } from '../../ledger/facts.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { LedgerDecision } from '../../ledger/ledger.js';
import type { Draft, Placement } from '../../ledger/placement.js';
import type { OrderState } from '../../ledger/state.js';
import { effectiveVerdicts, factsWithVerdicts, type RuleVerdict } from '../../ledger/verdicts.js';
import { PlacedResources } from '../../mapping/from-fhir/placed-resources.js';
import type { ResourceReading } from '../../mapping/from-fhir/reading.js';
import { statusOf } from '../../mapping/to-v2/status.js';
import { withVerdicts } from '../../pipeline/verdicts.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { clientName, responderOf } from './responders.js';
import { refusalOf, type StepResult } from './step-checks.js';
import { controlIdOf, findOrderId, factsForOrder, readStep, timeOf } from './step-facts.js';
import type { Step } from './steps.js';
import { withLists } from './stored-form.js';
import { allPartsOf, type OrderParts } from './order-parts.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { refusal, type WriteRefusal } from './write.js';
import { stepsToSend } from './withheld.js';

/** A step of a write that is to be sent to the other side of its order. */
export interface OutgoingStep {
  /** With the order as it was before. */
  readonly parts: OrderParts;
  readonly step: Step;
  readonly orderId: string;
  /** Its place among the steps of the write. */
  readonly index: number;
}

interface DecidedStep extends StepResult {
  readonly decision: LedgerDecision;
  readonly placed: PlacedResources;
}

/**
 * Applies a step, and returns what is to be sent for it. In `laterVerdicts`, order 0 is this step's
 * first order. @throws WriteRefusal
 */
export async function applyStep(
  work: FhirUnitOfWork,
  given: OrderParts,
  step: Step,
  index: number,
  laterVerdicts: readonly RuleVerdict[],
): Promise<OutgoingStep[]> {
  const { workspace, context } = work;
  const controlId = controlIdOf(work, index);
  let parts = given;
  inheritLists(work, parts, step);
  let reading = await readStep(work, parts, step, controlId);
  work.use(reading.index.resources);
  const orderId = parts.state?.id ?? (await findOrderId(work, parts, reading.facts));
  const before = await work.order(orderId);
  if (before !== undefined && parts.state === undefined) {
    parts = { ...parts, state: before, responder: responderOf(work, before, parts.response) };
    reading = await readStep(work, parts, step, controlId);
  }

  const verdicts = laterVerdicts.filter(({ order }) => reading.facts.orders[order] !== undefined);
  const decided = await decide(work, { parts, step, before }, orderId, reading, verdicts);
  const { decision, placed, facts } = decided;
  const state = decision.stateOf(orderId) as OrderState;
  if (before === undefined && step.kind === 'order') state.placedThroughFhir = true;
  state.subject ??= parts.otherSubject;
  nameResources(work, decided, state);
  const isJudged = effectiveVerdicts(verdicts).size > 0;
  const redated = listStatusChanges(work, decided, state, isJudged);
  const toSend = stepsToSend(work, decided, state, isJudged);
  const drafts = await draftsOf(work, placed, decided, isJudged);
  const input = withVerdicts({ facts, drafts: () => drafts }, verdicts, context.mapper.roles);
  await work.apply({ facts, drafts: input.drafts }, decision);

  const now = new Date(work.now).toISOString();
  for (const response of redated.flatMap((id) => workspace.withId(id) ?? [])) {
    workspace.put(context.mapper.roles.with(response, 'updatedAt', now), orderId);
  }
  await work.recordOwner(
    allPartsOf(parts).filter((each) => work.has(each)),
    orderId,
  );
  return toSend.map((each) => ({ parts, step: each, orderId, index }));
}

/** When a new response replaces a stored one, copies that one's numbers, requests and fulfilments to it. */
function inheritLists(work: FhirUnitOfWork, parts: OrderParts, { kind }: Step): void {
  const { state, response, responder } = parts;
  if (!response || !work.has(response) || work.before(response) !== undefined) return;
  const replaced = responder.response ?? (kind === 'order' ? state?.responses[0] : undefined);
  const earlier = work.workspace.withId(replaced?.id ?? '');
  const current = work.current(response) as IdentifiedResource;
  if (earlier) work.workspace.put(withLists(work, current, work.before(earlier)), '');
}

async function decide(
  work: FhirUnitOfWork,
  about: Pick<StepResult, 'parts' | 'step' | 'before'>,
  orderId: string,
  reading: ResourceReading,
  verdicts: readonly RuleVerdict[],
): Promise<DecidedStep> {
  const stated = factsWithVerdicts(reading.facts, effectiveVerdicts(verdicts));
  const time = timeOf(stated, about.before, work.now);
  let refused: WriteRefusal | undefined;
  // On a tie in time the more advanced state wins, so a refused step is tried a millisecond later.
  for (const sentAt of [time, time + 1]) {
    const facts = factsForOrder(stated, orderId, sentAt);
    const decision = await work.decide(facts);
    const [flag] = decision.flags;
    if (flag) throw refusal('unprocessable', 'subject', flag.reason, flag.code);
    const placements = decision.placements as Placement[];
    const placed = new PlacedResources(work.context.mapper, reading, placements);
    const pairs = new Map<string, IdentifiedResource>();
    for (const [id, { resource }] of placed.parts) if (work.has(resource)) pairs.set(id, resource);

    const { responses, tests, types } = decision.stateOf(orderId) as OrderState;
    await work.workspace.loadIds([orderId, ...[...responses, ...tests].map(({ id }) => id)], types);
    const result = { ...about, facts, placements, pairs };
    refused = refusalOf(work, result);
    if (refused === undefined) return { ...result, decision, placed };
  }
  throw refused as WriteRefusal;
}

/** Makes the ledger's ids lead to the client's resources, now and for later messages. */
function nameResources(work: FhirUnitOfWork, decided: DecidedStep, state: OrderState): void {
  const { workspace, aliases } = work;
  const { pairs, placements, decision, placed, step } = decided;
  for (const [id, alias] of (decision.aliases ??= new Map<string, string>()))
    aliases.set(id, alias);
  const own = (state.aliases ??= {});
  const [{ patient, response } = {}] = placements;
  const named = new Map(pairs);
  for (const [id, { resource }] of placed.linkedParts())
    if (work.has(resource)) named.set(id, resource);
  for (const [id, resource] of named) {
    if (isLedgerId(id) && ownerOf(id) === state.id) {
      work.ledgerIds.set(keyOf(resource), aliases.get(id)?.split('/')[1] ?? id);
    }
    const replaced = id === response?.id ? workspace.withId(id) : undefined;
    if (replaced && replaced.id !== resource.id) workspace.remove(replaced, state.id);
    if (id === patient?.id || (id === resource.id && !aliases.has(id))) continue;
    aliases.set(id, (own[id] = referenceTo(resource)));
    // The decision still has this id's old alias, and applying it would put that back.
    decision.aliases.delete(id);
  }
  decision.remember(
    Array.from(named, ([id, { resourceType }]) => ({ resource: { resourceType, id } })),
  );
  const answered = state.responses.find(({ id }) => id === response?.id);
  if (answered && step.kind !== 'order') answered.writtenBy ??= clientName(work.author);
}

/** The resources that the order needs besides the client's, and what the stored ones gain. */
async function draftsOf(
  work: FhirUnitOfWork,
  placed: PlacedResources,
  { parts, placements: [placement] }: DecidedStep,
  isJudged: boolean,
): Promise<Draft[]> {
  const { workspace, context } = work;
  const patientIds = placement?.patient ? [placement.patient.id] : [];
  await workspace.loadIds(patientIds, context.mapper.roles.typesOf('patient'));
  const stored = (id: string): IdentifiedResource | undefined => workspace.withId(id);
  const isNewResponder = parts.state !== undefined && parts.responder.response === undefined;
  return placed.drafts(stored).filter(({ resource: { id } }) => {
    const own = stored(id);
    // What the client wrote stays as written. A response may need its order's numbers, or a reason.
    if (own === undefined || !work.isWritten(own)) return true;
    return id === placement?.response.id && (isNewResponder || isJudged);
  });
}

/**
 * Lists in the decision each stored request and response whose resource shows another status than
 * the ledger now has. Returns the ids of the responses among them that had a status before.
 */
function listStatusChanges(
  work: FhirUnitOfWork,
  { before, step, decision }: DecidedStep,
  state: OrderState,
  isJudged: boolean,
): string[] {
  const { plan } = work.context.mapper;
  const earlier = [...(before?.responses ?? []), ...(before?.tests ?? [])];
  const statuses = new Map(earlier.map(({ id, status }) => [id, status]));
  const shownBy = (
    id: string,
    resource: Resource,
    isResponse: boolean,
  ): OrderStatus | undefined => {
    if (isResponse && work.isWritten(resource))
      return step.statedStatus ?? statusOf(plan, resource);
    // A request keeps the status that its client gave it, unless a rule overrides that.
    if (!isResponse && work.isChanged(resource) && !isJudged) return undefined;
    return statuses.get(id) ?? 'pending';
  };
  const wasUnderWay = new Map(before?.responses.map(({ id, underWay }) => [id, underWay]));
  const changes = [...state.responses, ...state.tests].flatMap((part) => {
    const { id, status } = part;
    const resource = work.workspace.withId(id);
    if (resource === undefined) return [];
    const isResponse = 'answered' in part;
    const underWay = isResponse ? part.underWay : undefined;
    const hasBegun = underWay !== wasUnderWay.get(id) && !work.isWritten(resource);
    const isShown = (shownBy(id, resource, isResponse) ?? status) === status && !hasBegun;
    return isShown ? [] : { id, status, underWay, types: state.types };
  });
  decision.statusChanges.length = 0;
  for (const change of changes) decision.statusChanges.push(change);
  return changes.map(({ id }) => id).filter((id) => wasUnderWay.has(id));
}
