/** Conditions in the settings, such as `OBR-24 = RAD`, which are tested on a whole message. */
import { groupOrders } from '../v2/grouping.js';
import { Group } from '../v2/groups.js';
import type { Message } from '../v2/message.js';
import { Run } from './from-v2/run.js';
import { bareContext, Scope } from './from-v2/scope.js';
import type { Condition } from './plan.js';
import { likelyMistakeIn, parseCondition } from './tables/conditions.js';
import { fail } from './tables/node.js';

/** The settings name the place of a fault themselves. */
const NO_PLACE = { file: '', line: 0 };
const parsed = new Map<string, Condition>();

/** Parses a condition on a message. @throws BridgeError with the reason why it is not one. */
export function parseMessageCondition(text: string): Condition {
  const known = parsed.get(text);
  if (known !== undefined) return known;
  const tidy = text.trim().replace(/\s+/g, ' ');
  const condition = parseCondition(tidy, NO_PLACE);
  const mistake = likelyMistakeIn(tidy, NO_PLACE);
  if (mistake !== undefined) fail(NO_PLACE, mistake);
  for (const { path } of condition.flat()) {
    if (path.kind === 'variable') {
      fail(NO_PLACE, `${path.text} is known only inside a table; test a field, such as MSH-9.1`);
    }
  }
  parsed.set(text, condition);
  return condition;
}

/**
 * Tests a condition for each order of a message, as a table's row would see it. A condition on OBX
 * holds for an order if it holds for one of its OBX. A message with no order gives one result.
 */
export function testEachOrder(text: string, message: Message): boolean[] {
  const condition = parseMessageCondition(text);
  const run = new Run(message, undefined, undefined);
  const holdsIn = (group: Group): boolean =>
    new Scope(run, bareContext({}), group, undefined, '').holds(condition);
  const readsResults = condition.flat().some(({ path }) => path.name === 'OBX' && path.field > 0);
  const orders = groupOrders(message, false);
  if (orders.length === 0) return [holdsIn(wholeOf(message))];
  return orders.map((order) =>
    readsResults && order.observations.length > 0
      ? order.observations.some(holdsIn)
      : holdsIn(order),
  );
}

function wholeOf({ header, segments }: Message): Group {
  const whole = new Group(undefined, header);
  for (const segment of segments.slice(1)) whole.add(segment);
  return whole;
}
