import type { MessageFacts } from '../ledger/facts.js';
import { orderingKeys } from '../ledger/ledger.js';
import type { Precedence } from './keyed-queue.js';

const ANYONE = 'anyone';
const NOBODY = 'nobody';

/**
 * Which earlier messages this one must follow, as far as can be told before the store is read.
 * Two placer numbers tell two orders apart, so one patient's orders need not wait for each other.
 * An order with no placer number may be any order of its patient, or of a message with no PID.
 */
export function precedenceOf(facts: MessageFacts): Precedence {
  const marks = new Set<string>();
  const follows = new Set<string>();
  for (const { placer, patient } of facts.orders) {
    const people = patient?.identifiers.map(({ value }) => `patient ${value}`) ?? [];
    const known = people.length > 0;
    for (const who of [ANYONE, ...(known ? people : [NOBODY])]) {
      marks.add(`${placer ? 'numbered' : 'unnumbered'} ${who}`);
    }
    for (const who of known ? [...people, NOBODY] : [ANYONE]) {
      follows.add(`unnumbered ${who}`);
      if (!placer) follows.add(`numbered ${who}`);
    }
  }
  const orders = facts.orders.map((order) => ({ ...order, patient: undefined }));
  return { keys: orderingKeys({ ...facts, orders }), marks: [...marks], follows: [...follows] };
}
