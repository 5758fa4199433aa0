/** A step as the ledger hears it: written as v2, and read as any message is. */
import { digest } from '../../common/digest.js';
import type { Resource } from '../../fhir/resource.js';
import type { Reading } from '../../mapping/mapper.js';
import type { MessageFacts, OrderFacts, Party } from '../../ledger/facts.js';
import type { OrderState } from '../../ledger/state.js';
import { parse } from '../../v2/parse.js';
import { senderOf } from '../../pipeline/parties.js';
import { compose } from './compose.js';
import type { UnitOfWork } from './unit-of-work.js';
import { addPlacerNumber } from './numbering.js';
import type { Step } from './steps.js';
import type { Subject } from './subjects.js';

export interface StepMessage {
  readonly reading: Reading;
  readonly facts: MessageFacts;
}

/** One for each message that the step needs, which is nearly always one. */
export async function statementsOf(
  work: UnitOfWork,
  subject: Subject,
  step: Step,
  index: number,
): Promise<StepMessage[]> {
  const options = { ...partiesOf(work, subject, step), now: work.now };
  let written = await compose(work, subject, step, options);
  const isUnnumbered = written.warnings.some(({ code }) => code === 101);
  if (isUnnumbered && step.kind === 'order') {
    addPlacerNumber(work, subject, step);
    written = await compose(work, subject, step, options);
  }
  const side = step.kind === 'order' ? 'placer' : 'filler';
  const nextControlId = controlIdsOf(work, index);
  return written.messages.map(({ text }) => {
    const reading = work.context.mapper.read(parse(text), { side, timezone: 'UTC' });
    const orders = reading.facts.orders.map((order) => withPatient(order, subject.patient));
    return { reading, facts: { ...reading.facts, controlId: nextControlId(), orders } };
  });
}

/**
 * Gives the MSH-10 of each message of a step. The ledger must know them, in a replay too, since an
 * answer may name its order by MSA-2 alone. The write's first message has the write's own.
 */
export function controlIdsOf({ author: { controlId } }: UnitOfWork, index: number): () => string {
  let count = 0;
  return () => {
    const place = `${index}.${count++}`;
    return place === '0.0' ? controlId : digest(controlId.length, controlId, place).toUpperCase();
  };
}

/** A client takes the part of the order's placer or filler. The tables name a party that is new. */
export function partiesOf(
  work: UnitOfWork,
  { state, response }: Subject,
  { kind }: Step,
): { sender: Party; receiver?: Party } {
  const author: Party = {
    application: { name: work.author.application, universalId: '' },
    facility: { name: work.author.facility, universalId: '' },
  };
  const filler = state && fillerOf(work, state, response);
  if (kind === 'order') return { sender: state?.placer ?? author, receiver: filler };
  return { sender: filler ?? author, receiver: state?.placer ?? senderOf(undefined) };
}

function fillerOf(work: UnitOfWork, state: OrderState, response?: Resource): Party | undefined {
  const own = state.responses.find(({ id }) => work.workspace.withId(id)?.id === response?.id);
  return state.fillers[(own ?? state.responses[0])?.filler ?? 0];
}

function withPatient(order: OrderFacts, patient: Resource | undefined): OrderFacts {
  if (patient === undefined) return order;
  const stated = order.patient ?? { identifiers: [], birthDate: '', name: '', content: '' };
  return { ...order, patient: { ...stated, id: patient.id } };
}

/**
 * A write is never late: its author had the order's state to hand. It takes the time that it
 * states if that is news, else the present second, which is all that a peer's answer can state.
 */
export function timeOf(facts: MessageFacts, state: OrderState | undefined, now: number): number {
  const times = state?.events.flatMap(({ stated = 0, sent }) => [stated, sent]) ?? [];
  const last = times.reduce((a, b) => Math.max(a, b), 0);
  const [group] = facts.orders[0]?.groups ?? [];
  const stated = group?.report?.issuedAt ?? group?.eventAt ?? 0;
  return stated > last && stated <= now ? stated : Math.max(last, now - (now % 1000));
}

/** The facts as being about one order, at one time. */
export function pinned(facts: MessageFacts, orderId: string, sentAt: number): MessageFacts {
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
