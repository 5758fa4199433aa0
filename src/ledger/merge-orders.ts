/** Merges an order that was known only by its filler number into the one with the placer number. */
import { Clock } from './clock.js';
import type { Merge } from './decision.js';
import { fillerIndex, inTimeOrder, record } from './history.js';
import { reportIds } from './reports.js';
import { TestRequests } from './test-requests.js';
import type { OrderState } from './state.js';
import { Tests } from './tests.js';

/** Moves all that `other` knows into `order`. Reports keep their ids, since other systems may hold them. */
export function mergeOrders(order: OrderState, other: OrderState): Merge {
  const fillers = other.fillers.map((party) => fillerIndex(order, party));
  const reindexed = <T extends { filler?: number }>(item: T): T => ({
    ...item,
    filler: item.filler === undefined ? undefined : fillers[item.filler],
  });
  record(order, other.events.map(reindexed));
  const moved = new Map([[other.id, order.id]]);

  for (const response of other.responses.map(reindexed)) {
    const twin = order.responses.find(
      ({ filler }) =>
        filler === undefined || response.filler === undefined || filler === response.filler,
    );
    if (twin === undefined) {
      order.responses.push(response);
      continue;
    }
    twin.filler ??= response.filler;
    twin.answered ||= response.answered;
    moved.set(response.id, twin.id);
  }
  absorbTests(order, other, moved);

  for (const report of other.reports) order.reports.push({ owner: other.id, ...reindexed(report) });
  for (const number of other.fillerNumbers) order.fillerNumbers.push(number);
  order.types.push(...other.types.filter((type) => !order.types.includes(type)));
  if (other.documents) order.documents = [...(order.documents ?? []), ...other.documents];
  order.placer ??= other.placer;
  order.patient ??= other.patient;
  if (other.awaitingPatient) {
    order.awaitingPatient = other.awaitingPatient.concat(order.awaitingPatient ?? []);
  }
  if (other.aliases) order.aliases = { ...other.aliases, ...order.aliases };

  const renamed = new Map(moved);
  if (other.patient && order.patient && other.patient.id !== order.patient.id) {
    renamed.set(other.patient.id, order.patient.id);
  }
  const kept = [...other.responses, ...other.tests]
    .map(({ id }) => id)
    .filter((id) => !moved.has(id))
    .concat(other.documents ?? [])
    .concat(other.reports.flatMap((report) => reportIds(other.id, report)));
  return { absorbed: other.id, survivor: order.id, moved, kept, renamed, types: other.types };
}

function absorbTests(order: OrderState, other: OrderState, moved: Map<string, string>): void {
  const tests = new Tests(inTimeOrder(order.events, new Clock(order.events)));
  const requests = new TestRequests(order, tests);
  for (const request of other.tests) {
    const test = requests.testOf(request);
    const twin = test === undefined ? order.tests[0] : requests.find(test);
    if (twin === undefined) order.tests.push(request);
    else moved.set(request.id, twin.id);
  }
}
