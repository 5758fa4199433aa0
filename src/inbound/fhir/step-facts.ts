/** The facts that one step of a write gives the ledger. */
import { digest } from '../../common/digest.js';
import { quote } from '../../common/problem.js';
import type { Element, IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isTestData } from '../../fhir/test-data.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { MessageFacts, Party } from '../../ledger/facts.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { OrderState } from '../../ledger/state.js';
import { readResources, type ResourceReading } from '../../mapping/from-fhir/reading.js';
import { senderOf } from '../../pipeline/parties.js';
import { isInError } from '../../mapping/to-v2/reports.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { targetsOf } from './references.js';
import { partyOf } from './responders.js';
import type { Step } from './steps.js';
import { allPartsOf, type OrderParts } from './order-parts.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { refusal, refuseOnError } from './write.js';

/** The length of a placer number that we give. Up to 2.5.1, ORC-2 holds 22 characters. */
const NUMBER_LENGTH = 16;

/** Reads a step's resources. An order with no number is given a placer number first. */
export async function readStep(
  work: FhirUnitOfWork,
  parts: OrderParts,
  step: Step,
  controlId: string,
): Promise<ResourceReading> {
  const { kind, control } = step;
  const options = {
    ...{ kind, control, controlId, family: parts.state?.family, sentAt: wholeSecond(work.now) },
    ...partiesOf(work, parts, step),
    isTest: isTestOrder(parts) || undefined,
    side: kind === 'order' ? 'placer' : 'filler',
  } as const;
  const read = async (): Promise<ResourceReading> => {
    const inputs = await resourcesOf(work, parts, step);
    return refuseOnError(() => readResources(work.context.mapper.plan, inputs, options));
  };
  let reading = await read();
  if (!reading.isNumbered && kind === 'order') {
    addPlacerNumber(work, parts, step);
    reading = await read();
  }
  const id = parts.patient?.id;
  if (id === undefined) return reading;
  const orders = reading.facts.orders.map((order) => ({
    ...order,
    patient: { identifiers: [], birthDate: '', name: '', content: '', ...order.patient, id },
  }));
  return { ...reading, facts: { ...reading.facts, orders } };
}

/** A new order is test data if its patient, or one of its parts, is labelled so. */
function isTestOrder(parts: OrderParts): boolean {
  if (parts.state) return parts.state.isTest === true;
  return [parts.patient ?? [], allPartsOf(parts)].flat().some(isTestData);
}

/**
 * The parts of the order that a step is about, and all that they refer to.
 * With `withStatus`, a result tells the response's status though the client did not write it.
 */
export function resourcesOf(
  work: FhirUnitOfWork,
  parts: OrderParts,
  step: Step,
  withStatus = false,
): Promise<Resource[]> {
  const current = (list: readonly Resource[]): Resource[] =>
    list.filter((each) => work.has(each)).map((each) => work.current(each));
  let response = parts.response && (work.current(parts.response) as IdentifiedResource);
  let tests = current(step.tests);
  if (response && step.kind === 'result' && step.statedStatus === undefined && !withStatus) {
    // The report decides the order's status, so the response's old status must not be read.
    if (step.fulfilments.every(({ namesRequest }) => namesRequest)) {
      const numbers = listOf(response.identifier);
      const shared = { resourceType: response.resourceType, identifier: numbers };
      work.use(tests.map(() => shared));
      tests = tests.map((test) => ({
        ...test,
        identifier: [...listOf(test.identifier), ...numbers],
      }));
      response = undefined;
    } else {
      // Only the response ties the report to its order, so it stays. The status accepted does not override the report's.
      response = work.context.mapper.restate(response, 'accepted');
    }
  }
  const order = current(parts.order ? [parts.order] : []);
  const fulfilments = current(step.fulfilments.map(({ resource }) => resource)).map((each) =>
    withDroppedResults(work, each),
  );
  return work.withLinked([response ?? [], order, tests, fulfilments].flat(), work.partKeys);
}

/** The report with the results that this write takes out of it as errors, so that the placer is told. */
function withDroppedResults(work: FhirUnitOfWork, report: Resource): Resource {
  const { roles } = work.context.mapper;
  const before = work.before(report);
  if (before === undefined) return report;
  const listed = new Set(targetsOf(roles.values(report, 'result')).map(referenceTo));
  const dropped = targetsOf(roles.values(before, 'result')).filter((name) => {
    const result = work.written.get(referenceTo(name));
    return result && !listed.has(referenceTo(name)) && isInError(roles, result);
  });
  return roles.withAll(
    report,
    'result',
    dropped.map((name) => ({ reference: referenceTo(name) })),
  );
}

/**
 * The sender and receiver of a step: the client acts as the order's placer, or as its filler. For a
 * new order the receiver is undefined, and is read from the resources.
 */
export function partiesOf(
  work: FhirUnitOfWork,
  { state, responder }: OrderParts,
  { kind }: Step,
): { sender: Party; receiver?: Party } {
  if (kind !== 'order') {
    return { sender: responder.party, receiver: state?.placer ?? senderOf(undefined) };
  }
  const filler = (responder.response ?? state?.responses[0])?.filler ?? 0;
  return { sender: state?.placer ?? partyOf(work.author), receiver: state?.fillers[filler] };
}

/**
 * The MSH-10 of one message of one step. The ledger must know it, in a replay too, since an
 * answer may name its order by MSA-2 alone. The write's first message has the write's own.
 */
export function controlIdOf({ author }: FhirUnitOfWork, step: number, message = 0): string {
  const { controlId } = author;
  if (step === 0 && message === 0) return controlId;
  return digest(controlId.length, controlId, `${step}.${message}`).toUpperCase();
}

/**
 * When a step took place. A write is never late, because its author could read the order's state.
 * It takes the time that it states if that is newer than the order's events, else the present.
 */
export function timeOf(facts: MessageFacts, state: OrderState | undefined, now: number): number {
  const times = state?.events.flatMap(({ stated = 0, sent }) => [stated, sent]) ?? [];
  const last = times.reduce((a, b) => Math.max(a, b), 0);
  const [group] = facts.orders[0]?.groups ?? [];
  const stated = group?.report?.issuedAt ?? group?.eventAt ?? 0;
  return stated > last && stated <= now ? stated : Math.max(last, wholeSecond(now));
}

/**
 * Rounds down. A peer's answer states whole seconds, and must not seem older than the write that it
 * answers.
 */
function wholeSecond(time: number): number {
  return time - (time % 1000);
}

/** The facts as being about one known order, with one time for all their events. */
export function factsForOrder(facts: MessageFacts, orderId: string, sentAt: number): MessageFacts {
  const orders = facts.orders.map((order) => {
    const groups = order.groups.map(({ report, ...group }) => ({
      ...group,
      eventAt: undefined,
      report: report && { ...report, issuedAt: undefined },
    }));
    return { ...order, orderId, groups };
  });
  return { ...facts, sentAt, orders };
}

/**
 * For a write none of whose resources the ledger knows: the id of the stored order with its
 * numbers, or the id to give a new order. @throws WriteRefusal
 */
export async function findOrderId(
  work: FhirUnitOfWork,
  parts: OrderParts,
  facts: MessageFacts,
): Promise<string> {
  const lead = allPartsOf(parts).find((each) => work.has(each)) as Resource;
  const { flags, placements } = await work.decide(facts);
  const id = placements[0]?.order.id;
  if (id === undefined) throw refusal('unprocessable', keyOf(lead), flags[0]?.reason ?? '', 205);
  const state = await work.order(id);
  // Another bridge, or `convert`, may have given the order its id already.
  if (state === undefined) return isLedgerId(lead.id ?? '') ? ownerOf(lead.id ?? '') : id;

  const name = `order ${quote((state.placerNumber ?? state.fillerNumbers[0])?.value ?? id)}`;
  await work.workspace.loadIds([id, ...state.responses.map((each) => each.id)], state.types);
  if (parts.order !== undefined) {
    const reason = `${name} exists, as ${keyOf(work.workspace.withId(id) ?? lead)}`;
    throw refusal('conflict', keyOf(lead), reason, 205);
  }
  const ours = parts.patient ? keyOf(parts.patient) : parts.otherSubject;
  const theirs = state.patient ? `Patient/${state.patient.id}` : state.subject;
  if (ours && theirs && ours !== theirs) {
    const reason = `it is about ${ours}, but ${name} is for ${theirs}`;
    throw refusal('unprocessable', keyOf(lead), reason, 205);
  }
  return id;
}

/** Gives an order the placer number that the filler's answers will name it by. */
function addPlacerNumber(work: FhirUnitOfWork, parts: OrderParts, step: Step): void {
  const { roles } = work.context.mapper;
  const { state, order, response, tests } = parts;
  const leads = (order ? [order] : step.tests).filter((each) => work.has(each));
  // A client that sends its own copy again leaves out the number that it was given.
  const versions = [order ?? [], tests, response ?? []]
    .flat()
    .flatMap((part): Resource[] => [part, work.before(part) ?? part]);
  const number = state?.placerNumber?.value;
  const known =
    number === undefined
      ? versions.flatMap((each) => roles.values(each, 'placerNumber'))[0]
      : versions
          .flatMap(({ identifier }) => listOf(identifier))
          .find((each) => isElement(each) && each.value === number);
  const value = number ?? digest(NUMBER_LENGTH, ...leads.map(keyOf)).toUpperCase();
  for (const lead of leads) {
    const made = (): Element =>
      roles.with({ resourceType: lead.resourceType }, 'placerNumber', { value });
    const identifier = [...listOf(known ?? made().identifier), ...listOf(lead.identifier)];
    work.workspace.put({ ...lead, identifier }, '');
  }
}
