/**
 * Each order has a line of undelivered deliveries for each destination. A delivery gets a due time
 * only when it is first in all its lines, so a claim never has to look past those that are held.
 */
import type { Term } from '../../fhir/search/query.js';
import type { NewDelivery } from '../store.js';
import type { Counters } from './counters.js';
import { boundedKey } from './entries.js';
import type { Transaction } from './session.js';
import { among, sql, type Connection, type Row, type Target } from './statement.js';
import { deliveryLine, deliveryOrder, TermChanges, termsOfIds } from './terms.js';

const DELIVERIES: Target = {
  table: 'deliveries',
  columns:
    'id message_id destination order_ids control_id state created_at updated_at due_at attempts claimed reason'.split(
      ' ',
    ),
};
const PAYLOADS: Target = { table: 'payloads', columns: ['delivery_id', 'bytes'] };
const BACKLOGS: Target = {
  table: 'backlogs',
  columns: ['destination', 'waiting', 'dead'],
  conflict: `(destination) DO UPDATE SET
    waiting = backlogs.waiting + excluded.waiting, dead = backlogs.dead + excluded.dead`,
};

export interface Queued {
  readonly messageId: number;
  readonly delivery: NewDelivery;
}

type InLine = Pick<NewDelivery, 'destination' | 'orderIds'>;

function linesOf({ destination, orderIds }: InLine): Term[] {
  return orderIds.map((id) => deliveryLine(id, boundedKey(destination)));
}

const nameOf = ({ value, detail }: Pick<Term, 'value' | 'detail'>): string =>
  `${value.length} ${value}${detail}`;

/** The first delivery in each of their lines that has one, by the line's name. */
async function firstInLine(
  db: Connection,
  deliveries: readonly InLine[],
): Promise<Map<string, number>> {
  const asked = new Set(deliveries.flatMap(linesOf).map(nameOf));
  const orderIds = deliveries.flatMap((delivery) => delivery.orderIds);
  const rows = await db.all<{ value: string; detail: string; first: number }>(sql`
    SELECT asked.value, t.detail, min(t.target) AS first FROM ${termsOfIds(deliveryLine, orderIds)}
    GROUP BY asked.value, t.detail`);
  return new Map(
    rows.filter((row) => asked.has(nameOf(row))).map((row) => [nameOf(row), row.first]),
  );
}

export function changeBacklog(
  db: Connection,
  destination: string,
  waiting: number,
  dead: number,
): Promise<void> {
  return db.insert(BACKLOGS, [[destination, waiting, dead]]);
}

export async function enqueue(
  { db, now }: Transaction,
  counters: Counters,
  terms: TermChanges,
  queued: readonly Queued[],
): Promise<void> {
  if (queued.length === 0) return;
  const taken = await firstInLine(
    db,
    queued.map(({ delivery }) => delivery),
  );
  const [rows, payloads]: [Row[], Row[]] = [[], []];
  const added = new Map<string, number>();
  for (const { messageId, delivery } of queued) {
    const { destination, orderIds, controlId, payload } = delivery;
    const id = ++counters.delivery;
    const lines = linesOf(delivery);
    const dueAt = lines.some((line) => taken.has(nameOf(line))) ? null : now;
    for (const line of lines) taken.set(nameOf(line), id);
    terms.add(id, [...lines, ...orderIds.map((order) => deliveryOrder(order))]);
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
  for (const [destination, count] of added) await changeBacklog(db, destination, count, 0);
}

/** Takes a delivery out of its lines, and makes due those that are now first in all of theirs. */
export async function leaveLines({ db }: Transaction, id: number, delivery: InLine): Promise<void> {
  const terms = new TermChanges();
  terms.remove(id, linesOf(delivery));
  await terms.write(db);

  const next = [...(await firstInLine(db, [delivery])).values()];
  if (next.length === 0) return;
  const rows = await db.all<{ id: number; orderIds: string }>(sql`
    SELECT id, order_ids AS "orderIds" FROM deliveries WHERE id ${among(next)}`);
  for (const row of rows) {
    const orderIds = JSON.parse(row.orderIds) as string[];
    const firsts = await firstInLine(db, [{ destination: delivery.destination, orderIds }]);
    if ([...firsts.values()].every((first) => first === row.id)) {
      // Due since it was queued, so that a backlog leaves in the order of its arrival.
      await db.run(sql`UPDATE deliveries SET due_at = created_at WHERE id = ${row.id}`);
    }
  }
}
