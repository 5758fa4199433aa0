/** Retention: deletes old messages with their bodies and deliveries. */
import { receivedIn } from './log.js';
import { messageTerms } from './log-writes.js';
import type { Session, Transaction } from './session.js';
import { allOf, among, parseList, sql } from './statement.js';
import { deliveryOrder, TermChanges } from './terms.js';

/** Few enough that the commits which share the transaction are not held up. */
const BATCH = 100;

const PRUNABLE = sql`
  NOT (outcome = 'flagged' AND resolution IS NULL) AND (
    SELECT 1 FROM deliveries WHERE message_id = messages.id AND state || '' IN ('waiting', 'dead') LIMIT 1) IS NULL`;

/** The ids of the next few messages that may be deleted. Finding them takes no lock. */
export async function findPrunable(
  { db }: Session,
  before: number,
  afterId: number,
): Promise<number[]> {
  const rows = await db.all<{ id: number }>(sql`
    SELECT id FROM messages WHERE ${allOf([sql`id > ${afterId}`, ...receivedIn({ before }), PRUNABLE])}
    ORDER BY id LIMIT ${BATCH}`);
  return rows.map(({ id }) => id);
}

/** Deletes the candidates that may still be deleted, with their deliveries, and gives their count. */
export async function deleteMessages(
  { db }: Transaction,
  candidates: readonly number[],
): Promise<number> {
  const terms = new TermChanges();
  const messages = await db.all<{
    id: number;
    controlId: string;
    orderIds: string;
    keys: string;
  }>(sql`
    DELETE FROM messages WHERE id ${among(candidates)} AND ${PRUNABLE}
    RETURNING id, control_id AS "controlId", order_ids AS "orderIds", keys`);
  for (const { id, controlId, orderIds, keys } of messages)
    terms.remove(id, messageTerms(controlId, parseList(orderIds), parseList(keys)));

  const highest = Math.max(0, ...messages.map(({ id }) => id));
  await db.run(sql`UPDATE store SET pruned_up_to = ${highest} WHERE pruned_up_to < ${highest}`);
  const ids = among(messages.map(({ id }) => id));
  await db.run(sql`DELETE FROM bodies WHERE message_id ${ids}`);
  const deliveries = await db.all<{ id: number; orderIds: string }>(sql`
    DELETE FROM deliveries WHERE message_id ${ids} RETURNING id, order_ids AS "orderIds"`);
  for (const { id, orderIds } of deliveries)
    terms.remove(
      id,
      parseList(orderIds).map((order) => deliveryOrder(order)),
    );
  await db.run(
    sql`DELETE FROM payloads WHERE delivery_id ${among(deliveries.map(({ id }) => id))}`,
  );
  await terms.write(db);
  return messages.length;
}
