/** Builds the v2 messages that a write sends to the other side of its orders. */
import type { Problem } from '../../common/problem.js';
import type { Party, Side } from '../../ledger/facts.js';
import { sameParty } from '../../ledger/parties.js';
import type { OrderState } from '../../ledger/state.js';
import type { NewDelivery } from '../../store/store.js';
import type { Message } from '../../v2/message.js';
import { encodeMessage } from '../../v2/write.js';
import type { Destination } from '../../outbox/destination.js';
import type { Dispatcher } from '../../outbox/dispatcher.js';
import { matchesParty, senderOf } from '../../pipeline/parties.js';
import type { OutgoingStep } from './apply-step.js';
import { compose } from './compose.js';
import type { FhirUnitOfWork } from './unit-of-work.js';
import { dialectOf, Peers } from './peers.js';
import { controlIdOf, partiesOf } from './step-facts.js';

const NO_PATIENT_NUMBER: Problem = {
  code: 101,
  reason: 'the message names no patient by an identifier, which a v2 system needs in PID-3',
  location: {},
};

/** Collects the deliveries of one write, and the warnings about them. */
export class Outgoing {
  readonly deliveries: NewDelivery[] = [];
  /** What v2 could not say. */
  readonly warnings: Problem[] = [];
  readonly unrouted: Problem[] = [];
  private readonly peers: Peers;
  /** How many messages each step has had. */
  private readonly counts: number[] = [];

  constructor(
    private readonly work: FhirUnitOfWork,
    private readonly dispatcher: Dispatcher,
    private readonly destinations: readonly Destination[],
  ) {
    this.peers = new Peers(work.context.store, work.context.mapper, dispatcher);
  }

  async add(outgoing: OutgoingStep): Promise<void> {
    const { parts, step, orderId, index } = outgoing;
    const { work, dispatcher } = this;
    const side: Side = step.kind === 'order' ? 'filler' : 'placer';
    const state = (await work.order(orderId)) as OrderState;
    if (side === 'placer' && state.placedThroughFhir) return;

    const parties = partiesOf(work, { ...parts, state }, step);
    const named = parties.receiver ?? senderOf(undefined);
    const { application, facility } = work.author;
    const isAuthor = matchesParty({ application, facility }, named);
    // The author is not sent its own write. If placer and filler have the same name, either may be
    // the author, so it is sent.
    if (isAuthor && !sameParty(named, parties.sender)) return;
    const about = await this.peers.lastAbout(orderId, named);
    const lastHeader = about ?? (await this.peers.lastFrom(named, side));
    const receiver = lastHeader ? senderOf(lastHeader) : named;
    const destination = dispatcher.route({ party: receiver, side });
    if (destination === undefined) this.unrouted.push(noRoute(side));

    const settings = this.destinations.find(({ name }) => name === destination);
    const { charset, charsetName, ...dialect } = dialectOf(
      settings?.kind === 'mllp' ? settings : {},
      lastHeader,
    );
    const isTaken = parts.state?.events.some(
      (event) => event.side === 'filler' && event.status === 'accepted',
    );
    const isFurtherResponder =
      side === 'placer' &&
      state.responses.length > 1 &&
      parts.responder.response?.id !== state.responses[0]?.id;
    const written = await compose(work, outgoing, state, {
      ...dialect,
      processingId: processingIdFor(state, about ?? (state.isTest && lastHeader)),
      first: !isTaken || parts.responder.response === undefined,
      answers: about?.get('MSH-10'),
      sender: isFurtherResponder ? parties.sender : asCalledIn(about, parties.sender),
      receiver,
      charset: charsetName,
      controlId: () => controlIdOf(work, index, this.nextMessageOf(index)),
    });
    for (const warning of written.warnings) this.warnings.push(warning);
    if (!state.patient?.identifiers.length) this.warnings.push(NO_PATIENT_NUMBER);
    for (const { text, controlId } of written.messages) {
      const message = { bytes: encodeMessage(text, charset), controlId, orderIds: [orderId] };
      const delivery = dispatcher.message({ party: receiver, side }, message);
      if (delivery) this.deliveries.push(delivery);
    }
  }

  private nextMessageOf(step: number): number {
    return (this.counts[step] = (this.counts[step] ?? -1) + 1);
  }
}

/** MSH-11. A peer's test traffic about other orders must not make a real order a test. */
function processingIdFor({ isTest }: OrderState, header: Message | undefined): string {
  const stated = header?.get('MSH-11.1').trim() || 'P';
  return isTest && stated === 'P' ? 'T' : stated;
}

/** The party under the names that the peer used for it in MSH-5 and MSH-6, where it used any. */
function asCalledIn(message: Message | undefined, party: Party): Party {
  const called = (field: string, own: Party['facility']): Party['facility'] => {
    const [name = '', universalId = ''] = [1, 2].map((n) => message?.get(`${field}.${n}`).trim());
    return name === '' && universalId === '' ? own : { name, universalId };
  };
  return {
    application: called('MSH-5', party.application),
    facility: called('MSH-6', party.facility),
  };
}

function noRoute(side: Side): Problem {
  const reason = `it is stored, but no v2 message was sent: no route leads to the ${side}; add one, or --${side}`;
  return { code: 207, reason, location: {} };
}
