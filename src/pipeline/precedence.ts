import { extended } from '../common/extended.js';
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
  const seen = { numbered: new Set<unknown>(), unnumbered: new Set<unknown>() };
  // An ADT event may change any order of its patients, as an order with no placer number may.
  const events = (facts.adtEvents ?? []).flatMap(({ patient, priorIdentifiers: identifiers }) =>
    [patient, ...(identifiers.length > 0 ? [{ identifiers }] : [])].map((each) => ({
      placer: undefined,
      patient: each,
    })),
  );
  for (const { placer, patient } of [...facts.orders, ...events]) {
    // One PID may have thousands of identifiers, and be followed by thousands of orders.
    const done = placer ? seen.numbered : seen.unnumbered;
    if (done.size === done.add(patient).size) continue;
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
  const orders = facts.orders.map((order) => extended(order, { patient: undefined }));
  return {
    keys: orderingKeys(extended(facts, { orders })),
    marks: [...marks],
    follows: [...follows],
  };
}
