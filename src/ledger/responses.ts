/** Decides which of an order's responses an event acts on. Each filler has a response of its own. */
import { responseId } from './ids.js';
import { authorityKey } from './parties.js';
import type { OrderEvent, OrderState, ResponseState } from './state.js';

/** The response that a message acts on. A filler takes over the pending one, or gets its own. */
export function responseFor(order: OrderState, { side, filler }: OrderEvent): ResponseState {
  const first = order.responses[0] ?? add(order, responseId(order.id));
  const own = order.responses.find((response) => response.filler === filler);
  if (side === 'placer') return own ?? first;
  const party = filler === undefined ? undefined : order.fillers[filler];
  let response = own ?? first;
  if (own === undefined && party !== undefined && first.filler !== undefined) {
    const name = [authorityKey(party.application), authorityKey(party.facility)];
    response = add(order, responseId(order.id, ...name));
  }
  response.filler ??= filler;
  response.answered = true;
  return response;
}

/** The events that concern a response: its filler's, and those that name none of the other fillers. */
export function eventsFor(
  order: OrderState,
  response: ResponseState,
  timeline: readonly OrderEvent[],
): readonly OrderEvent[] {
  if (order.responses.length === 1) return timeline;
  const others = new Set(order.responses.map(({ filler }) => filler));
  others.delete(response.filler);
  return timeline.filter(({ filler }) => !others.has(filler));
}

function add(order: OrderState, id: string): ResponseState {
  const response: ResponseState = { id, answered: false, status: 'pending' };
  order.responses.push(response);
  return response;
}
