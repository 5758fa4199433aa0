/**
 * The checks on one step of a write. The ledger may ignore part of a v2 message, such as a late
 * result. A write with such a part is refused, because a client expects to read back what it wrote.
 */
import { quote } from '../../common/problem.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { MessageFacts } from '../../ledger/facts.js';
import type { Placement } from '../../ledger/placement.js';
import type { OrderState } from '../../ledger/state.js';
import { isFinished } from '../../ledger/status.js';
import { isInError } from '../../mapping/to-v2/reports.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import type { Step } from './steps.js';
import type { OrderParts } from './order-parts.js';
import { refusal, type WriteRefusal } from './write.js';

/** What the ledger made of a step. */
export interface StepResult {
  readonly parts: OrderParts;
  readonly step: Step;
  readonly facts: MessageFacts;
  /** The order before this step. */
  readonly before: OrderState | undefined;
  readonly placements: readonly Placement[];
  /** The resource that each of the ledger's ids stands for in this step. */
  readonly pairs: ReadonlyMap<string, IdentifiedResource>;
}

/** The refusal from the first check that the step fails, if it fails one. */
export function refusalOf(work: FhirUnitOfWork, result: StepResult): WriteRefusal | undefined {
  const rules = [
    checkPlacerNumber,
    checkCodes,
    checkItems,
    checkRequests,
    checkResponder,
    checkStatus,
    checkResults,
    checkRetraction,
  ];
  return rules.map((rule) => rule(work, result)).find(Boolean);
}

/** The `value` of each of a resource's identifiers. */
export function identifierValues(resource: Resource | undefined): unknown[] {
  return listOf(resource?.identifier).flatMap((each) => (isElement(each) && each.value) || []);
}

function checkPlacerNumber(
  work: FhirUnitOfWork,
  { parts, step, facts, before }: StepResult,
): WriteRefusal | undefined {
  const known = before?.placerNumber?.value;
  if (known === undefined || step.control === 'NW') return undefined;
  const leads = [parts.order ?? [], parts.tests].flat();
  const used = new Set(leads.flatMap((lead) => [lead.id, ...identifierValues(work.before(lead))]));
  const stated = facts.orders.map(({ placer }) => placer?.value ?? known);
  const other = stated.find((value) => value !== known && !used.has(value));
  if (other === undefined) return undefined;
  const reason = `the placer number is ${quote(known)}, and cannot become ${quote(other)}`;
  return refusal('unprocessable', 'identifier', reason, 205);
}

function checkCodes(_work: FhirUnitOfWork, { step, facts }: StepResult): WriteRefusal | undefined {
  const groups = facts.orders.flatMap((order) => order.groups);
  const index = groups.findIndex(({ codes }) => codes.length === 0);
  const request = step.control === 'NW' ? step.tests[index] : undefined;
  const reason = 'it has no code that tells the filler what is ordered';
  return request && refusal('unprocessable', keyOf(request), reason, 101);
}

/** Before R4 a request may list several tests. None may be lost on the way to the filler. */
function checkItems(work: FhirUnitOfWork, { step }: StepResult): WriteRefusal | undefined {
  const testsIn = (request: Resource): number => {
    const codes = work.context.mapper.roles.find(request, 'code');
    return codes.filter(({ element }) => element === codes[0]?.element).length;
  };
  const request = step.tests.find((each) => testsIn(each) > 1);
  if (step.kind !== 'order' || request === undefined) return undefined;
  const reason = 'it has several items; write a request for each test, and list them in one Order';
  return refusal('unprocessable', keyOf(request), reason, 200);
}

/**
 * The ledger identifies a request by its code. So the code cannot change, and an order cannot have
 * it twice.
 */
function checkRequests(
  work: FhirUnitOfWork,
  { before, placements, pairs }: StepResult,
): WriteRefusal | undefined {
  const stored = new Map(before?.tests.map((test) => [test.id, test]));
  const known = new Set([...stored.keys()].map((id) => work.workspace.withId(id)));
  for (const { test } of placements.flatMap(({ groups }) => groups)) {
    const request = test && pairs.get(test.id);
    if (test === undefined || request === undefined || !work.isChanged(request)) continue;
    const holder = stored.has(test.id) ? work.workspace.withId(test.id) : undefined;
    if (holder !== undefined && keyOf(holder) !== keyOf(request)) {
      const reason = `its order has this request already, as ${keyOf(holder)}`;
      return refusal('conflict', keyOf(request), reason, 205);
    }
    if (holder === undefined && known.has(work.workspace.get(request))) {
      const reason = 'what it asks for cannot change; cancel it, and order anew';
      return refusal('unprocessable', keyOf(request), reason);
    }
  }
  return undefined;
}

/**
 * A responder that has answered cannot PUT a second response at another id. Its POST becomes the
 * next version.
 */
function checkResponder(
  work: FhirUnitOfWork,
  { parts, before, placements }: StepResult,
): WriteRefusal | undefined {
  const { response } = parts;
  const id = placements[0]?.response.id ?? '';
  const holder = work.workspace.withId(id);
  if (!response || !holder || keyOf(holder) === keyOf(response)) return undefined;
  const isAnswered = before?.responses.some((each) => each.id === id && each.answered);
  if (!isAnswered || work.created.has(keyOf(response))) return undefined;
  const reason = `its order has a response already; update ${keyOf(holder)}`;
  return refusal('conflict', keyOf(response), reason, 205);
}

function checkStatus(_work: FhirUnitOfWork, result: StepResult): WriteRefusal | undefined {
  const { parts, step, before, placements } = result;
  const [placement] = placements;
  const { statedStatus } = step;
  if (statedStatus === undefined || placement === undefined) return undefined;
  const was = before?.responses.find(({ id }) => id === placement.response.id)?.status;
  const reopens = isFinished(was) && !isFinished(statedStatus);
  // With a result, the report's status decides the order's.
  if (!reopens && (placement.status === statedStatus || step.kind === 'result')) return undefined;
  const reason = `the order is ${was ?? placement.status}, and cannot become ${statedStatus}`;
  return refusal('conflict', keyOf(parts.response as Resource), reason);
}

function checkResults(
  work: FhirUnitOfWork,
  { placements, pairs }: StepResult,
): WriteRefusal | undefined {
  const reports = placements.flatMap(({ groups }) => groups.flatMap(({ report }) => report ?? []));
  for (const { id, mode } of reports.flatMap((report) => [report, ...report.observations])) {
    const result = pairs.get(id);
    if (mode === 'replace' || result === undefined || !work.isChanged(result)) continue;
    return refusal('conflict', keyOf(result), 'a preliminary result does not replace a final one');
  }
  return undefined;
}

/** The observations of a report that is taken back must not stay stored as valid results. */
function checkRetraction(work: FhirUnitOfWork, { step }: StepResult): WriteRefusal | undefined {
  const { roles } = work.context.mapper;
  const partly = step.fulfilments.find(
    ({ resource, observations }) =>
      work.isChanged(resource) &&
      isInError(roles, resource) &&
      observations.some(
        (each) => !isInError(roles, each) && roles.text(each, 'status') !== 'cancelled',
      ),
  );
  const reason =
    'v2 takes back values, not a report: give each of its observations this status too';
  return partly && refusal('unprocessable', keyOf(partly.resource), reason, 103);
}
