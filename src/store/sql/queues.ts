/**
 * Each order has a queue of undelivered deliveries for each destination. A delivery gets a due time
 * only when it is first in all its queues, so a claim never has to look past those that are held.
 */
import type { Term } from '../../fhir/search/query.js';
import type { NewDelivery } from '../store.js';
import { boundedKey } from './entries.js';
import type { Transaction } from './session.js';
import {
  among,
  parseList,
  sql,
  type Connection,
  type Row,
  type TableColumns,
} from './statement.js';
import { deliveryQueue, deliveryOrder, TermChanges, termsOfIds } from './terms.js';

const DELIVERIES: TableColumns = {
  table: 'deliveries',
  columns:
    'id message_id destination order_ids control_id state created_at updated_at due_at attempts claimed reason'.split(
      ' ',
    ),
};
const PAYLOADS: TableColumns = { table: 'payloads', columns: ['delivery_id', 'bytes'] };
const BACKLOGS: TableColumns = {
  table: 'backlogs',
  columns: ['destination', 'waiting', 'dead', 'slot'],
  conflict: `(destination, slot) DO UPDATE SET
    waiting = backlogs.waiting + excluded.waiting, dead = backlogs.dead + excluded.dead`,
};

/** A new delivery, with the message whose commit carries it. */
export interface Queued {
  readonly messageId: number;
  readonly delivery: NewDelivery;
}

type Addressed = Pick<NewDelivery, 'destination' | 'orderIds'>;

function queuesOf({ destination, orderIds }: Addressed): Term[] {
  return orderIds.map((id) => deliveryQueue(id, boundedKey(destination)));
}

const nameOf = ({ value, detail }: Pick<Term, 'value' | 'detail'>): string =>
  `${value.length} ${value}${detail}`;

/** What a delivery is found by. It has its places in the queues until it is delivered or dismissed. */
export function deliveryTerms(delivery: Addressed, isQueued: boolean): Term[] {
  return [
    ...delivery.orderIds.map((id) => deliveryOrder(id)),
    ...(isQueued ? queuesOf(delivery) : []),
  ];
}

/** The id of the first delivery in each queue that these deliveries belong to, by the queue's name. */
async function firstInQueues(
  db: Connection,
  deliveries: readonly Addressed[],
): Promise<Map<string, number>> {
  const asked = new Set(deliveries.flatMap(queuesOf).map(nameOf));
  const orderIds = deliveries.flatMap((delivery) => delivery.orderIds);
  const rows = await db.all<{ value: string; detail: string; first: number }>(sql`
    SELECT asked.value, t.detail, min(t.target) AS first FROM ${termsOfIds(deliveryQueue, orderIds)}
    GROUP BY asked.value, t.detail`);
  return new Map(
    rows.filter((row) => asked.has(nameOf(row))).map((row) => [nameOf(row), row.first]),
  );
}

/** Adds to a destination's counts of waiting deliveries and dead letters. */
export function changeBacklog(
  { db, slot }: Transaction,
  destination: string,
  waiting: number,
  dead: number,
): Promise<void> {
  return db.insert(BACKLOGS, [[destination, waiting, dead, slot]]);
}

/** Puts deliveries at the ends of their queues. They get the ids from `firstId` on. */
export async function enqueue(
  tx: Transaction,
  terms: TermChanges,
  queued: readonly Queued[],
  firstId: number,
): Promise<void> {
  if (queued.length === 0) return;
  const { db, now } = tx;
  const taken = await firstInQueues(
    db,
    queued.map(({ delivery }) => delivery),
  );
  const [rows, payloads]: [Row[], Row[]] = [[], []];
  const added = new Map<string, number>();
  for (const { messageId, delivery } of queued) {
    const { destination, orderIds, controlId, payload } = delivery;
    const id = firstId + rows.length;
    const queues = queuesOf(delivery);
    const dueAt = queues.some((queue) => taken.has(nameOf(queue))) ? null : now;
    for (const queue of queues) taken.set(nameOf(queue), id);
    terms.add(id, deliveryTerms(delivery, true));
    rows.push([
      id,
      messageId,
      destination,
      JSON.stringify(orderIds),
      controlId,
      'waiting',
      now,
      now,
      dueAt,
      0,
      0,
      '',
    ]);
    payloads.push([id, payload]);
    added.set(destination, (added.get(destination) ?? 0) + 1);
  }
  await db.insert(DELIVERIES, rows);
  await db.insert(PAYLOADS, payloads);
  for (const [destination, count] of added) await changeBacklog(tx, destination, count, 0);
}

/** Takes a delivery out of its queues, and makes due those that are now first in all of theirs. */
export async function leaveQueues(
  { db }: Transaction,
  id: number,
  delivery: Addressed,
): Promise<void> {
  const terms = new TermChanges();
  terms.remove(id, queuesOf(delivery));
  await terms.write(db);

  const next = [...(await firstInQueues(db, [delivery])).values()];
  if (next.length === 0) return;
  const rows = await db.all<{ id: number; orderIds: string }>(sql`
    SELECT id, order_ids AS "orderIds" FROM deliveries WHERE id ${among(next)}`);
  for (const row of rows) {
    const orderIds = parseList(row.orderIds);
    const firsts = await firstInQueues(db, [{ destination: delivery.destination, orderIds }]);
    if ([...firsts.values()].every((first) => first === row.id)) {
      // Due since it was queued, so that a backlog leaves in the order of its arrival.
      await db.run(sql`UPDATE deliveries SET due_at = created_at WHERE id = ${row.id}`);
    }
  }
}
