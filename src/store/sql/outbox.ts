import type {
  Backlog,
  Claim,
  Delivery,
  DeliveryFilter,
  DeliveryWithPayload,
  Page,
} from '../store.js';
import { changeBacklog, leaveLines } from './lines.js';
import { readPage } from './paging.js';
import type { Session, Transaction } from './session.js';
import { among, follow, foundBy, sql, type Connection, type SqlStatement } from './statement.js';
import { deliveryOrder, having } from './terms.js';

const COLUMNS = sql`
  id, message_id AS "messageId", destination, order_ids AS "orderIds", control_id AS "controlId", state,
  created_at AS "createdAt", updated_at AS "updatedAt", due_at AS "dueAt", attempts, reason`;

type DeliveryRow = Omit<Delivery, 'orderIds' | 'dueAt'> & {
  orderIds: string;
  dueAt: number | null;
};

function toDelivery({ orderIds, dueAt, ...rest }: DeliveryRow): Delivery {
  return { ...rest, orderIds: JSON.parse(orderIds) as string[], ...(dueAt !== null && { dueAt }) };
}

async function withPayloads(
  db: Connection,
  ids: readonly number[],
): Promise<DeliveryWithPayload[]> {
  const rows = await db.all<DeliveryRow & { payload: Uint8Array }>(sql`
    SELECT ${COLUMNS}, bytes AS payload FROM deliveries ${follow('payloads', 'p', sql`delivery_id = id`)}
    WHERE id ${among(ids)} ORDER BY id`);
  return rows.map((row) => ({ ...toDelivery(row), payload: row.payload }));
}

const later = ({ now }: Transaction, ms: number): number => now + Math.ceil(ms);

/** A claim only moves the due time on, so a lease that lapses needs nobody to end it. */
export async function claimDeliveries(
  tx: Transaction,
  destination: string,
  limit: number,
  leaseMs: number,
): Promise<DeliveryWithPayload[]> {
  const due = sql`
    SELECT id FROM deliveries WHERE destination = ${destination} AND due_at IS NOT NULL AND due_at <= ${tx.now}
    ORDER BY due_at, id LIMIT ${limit}`;
  const claimed = await tx.db.all<{ id: number }>(sql`
    UPDATE deliveries SET due_at = ${later(tx, leaseMs)}, attempts = attempts + 1, claimed = 1, updated_at = ${tx.now}
    WHERE id ${foundBy(due)} RETURNING id`);
  return claimed.length === 0
    ? []
    : withPayloads(
        tx.db,
        claimed.map(({ id }) => id),
      );
}

const held = ({ id, attempts }: Claim): SqlStatement =>
  sql`id = ${id} AND attempts = ${attempts} AND claimed = 1`;
const deadLetter = (id: number): SqlStatement =>
  Number.isSafeInteger(id) ? sql`id = ${id} AND state = 'dead'` : sql`FALSE`;

async function update(
  { db, now }: Transaction,
  which: SqlStatement,
  changes: SqlStatement,
): Promise<Delivery | undefined> {
  const rows = await db.all<DeliveryRow>(sql`
    UPDATE deliveries SET ${changes}, updated_at = ${now} WHERE ${which} RETURNING ${COLUMNS}`);
  return rows.map(toDelivery)[0];
}

export async function renewDelivery(
  tx: Transaction,
  claim: Claim,
  leaseMs: number,
): Promise<boolean> {
  return (await update(tx, held(claim), sql`due_at = ${later(tx, leaseMs)}`)) !== undefined;
}

export async function postponeDelivery(
  tx: Transaction,
  claim: Claim,
  delayMs: number,
  reason: string,
): Promise<boolean> {
  const changes = sql`claimed = 0, due_at = ${later(tx, delayMs)}, reason = ${reason}`;
  return (await update(tx, held(claim), changes)) !== undefined;
}

export async function finishDelivery(tx: Transaction, claim: Claim): Promise<boolean> {
  const delivery = await update(
    tx,
    held(claim),
    sql`state = 'delivered', claimed = 0, due_at = NULL, reason = ''`,
  );
  if (delivery === undefined) return false;
  await changeBacklog(tx.db, delivery.destination, -1, 0);
  await leaveLines(tx, delivery.id, delivery);
  return true;
}

export async function refuseDelivery(
  tx: Transaction,
  claim: Claim,
  reason: string,
): Promise<boolean> {
  const delivery = await update(
    tx,
    held(claim),
    sql`state = 'dead', claimed = 0, due_at = NULL, reason = ${reason}`,
  );
  if (delivery === undefined) return false;
  await changeBacklog(tx.db, delivery.destination, -1, 1);
  return true;
}

export async function retryDeadLetter(tx: Transaction, id: number): Promise<boolean> {
  const delivery = await update(tx, deadLetter(id), sql`state = 'waiting', due_at = ${tx.now}`);
  if (delivery === undefined) return false;
  await changeBacklog(tx.db, delivery.destination, 1, -1);
  return true;
}

export async function dismissDeadLetter(tx: Transaction, id: number): Promise<boolean> {
  const delivery = await update(tx, deadLetter(id), sql`state = 'dismissed'`);
  if (delivery === undefined) return false;
  await changeBacklog(tx.db, delivery.destination, 0, -1);
  await leaveLines(tx, id, delivery);
  return true;
}

export async function readDelivery(
  { db }: Session,
  id: number,
): Promise<DeliveryWithPayload | undefined> {
  return Number.isSafeInteger(id) ? (await withPayloads(db, [id]))[0] : undefined;
}

export function listDeliveries(
  { db }: Session,
  filter: DeliveryFilter = {},
): Promise<Page<Delivery>> {
  const { destination, state, orderId, messageId } = filter;
  const narrow = (orderId ?? messageId) !== undefined;
  const where = [
    destination !== undefined && sql`destination = ${destination}`,
    state !== undefined && (narrow ? sql`state || '' = ${state}` : sql`state = ${state}`),
    orderId !== undefined && sql`id ${foundBy(having(deliveryOrder(orderId)))}`,
    messageId !== undefined && sql`message_id = ${messageId}`,
  ];
  const listing = {
    columns: COLUMNS,
    from: sql`deliveries`,
    where,
    keys: [sql`id`],
    descending: filter.oldestFirst !== true,
  };
  return readPage(db, listing, filter, toDelivery);
}

export async function readBacklog({ db }: Session): Promise<Backlog[]> {
  const rows = await db.all<Omit<Backlog, 'oldestAt'> & { oldestAt: number | null }>(sql`
    SELECT destination, waiting, dead, (
      SELECT created_at FROM deliveries d WHERE d.state = 'waiting' AND d.destination = backlogs.destination
      ORDER BY d.id LIMIT 1) AS "oldestAt"
    FROM backlogs ORDER BY destination`);
  return rows.map(({ oldestAt, ...counts }) =>
    oldestAt === null ? counts : { ...counts, oldestAt },
  );
}
