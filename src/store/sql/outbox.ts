/** The outbox: claims deliveries, records how each attempt ended, and lists them. */
import { STUCK_AFTER_ATTEMPTS } from '../api/outbox.js';
import type {
  Backlog,
  Claim,
  Delivery,
  DeliveryFilter,
  DeliveryWithPayload,
  Page,
} from '../store.js';
import { changeBacklog, leaveQueues } from './queues.js';
import { readPage } from './paging.js';
import type { Session, Transaction } from './session.js';
import {
  among,
  foundBy,
  lookupJoin,
  parseList,
  sql,
  type Connection,
  type SqlStatement,
} from './statement.js';
import { deliveryOrder, targetsWith } from './terms.js';

const COLUMNS = sql`
  id, message_id AS "messageId", destination, order_ids AS "orderIds", control_id AS "controlId", state,
  created_at AS "createdAt", updated_at AS "updatedAt", due_at AS "dueAt", attempts, claimed, reason`;

/** The condition of the index `deliveries_failing`. */
const FAILING = sql`state = 'waiting' AND reason <> ''`;
/** An attempt that is under way has not failed yet. */
const STUCK = sql`attempts - claimed >= ${STUCK_AFTER_ATTEMPTS}`;

type DeliveryRow = Omit<Delivery, 'orderIds' | 'dueAt'> & {
  orderIds: string;
  dueAt: number | null;
  claimed: number;
};

function toDelivery({ orderIds, dueAt, claimed, ...rest }: DeliveryRow): Delivery {
  const { state, reason, attempts } = rest;
  const stuck = state === 'waiting' && reason !== '' && attempts - claimed >= STUCK_AFTER_ATTEMPTS;
  return {
    ...rest,
    orderIds: parseList(orderIds),
    ...(dueAt !== null && { dueAt }),
    ...(stuck && { stuck }),
  };
}

async function withPayloads(
  db: Connection,
  ids: readonly number[],
): Promise<DeliveryWithPayload[]> {
  const rows = await db.all<DeliveryRow & { payload: Uint8Array }>(sql`
    SELECT ${COLUMNS}, bytes AS payload FROM deliveries ${lookupJoin('payloads', 'p', sql`delivery_id = id`)}
    WHERE id ${among(ids)} ORDER BY id`);
  return rows.map((row) => ({ ...toDelivery(row), payload: row.payload }));
}

const later = ({ now }: Transaction, ms: number): number => now + Math.ceil(ms);

/** Claims due deliveries by moving their due time to the lease's end, so a lapsed lease needs no clean-up. */
export async function claimDeliveries(
  tx: Transaction,
  destination: string,
  limit: number,
  leaseMs: number,
  only?: 'untried',
): Promise<DeliveryWithPayload[]> {
  const due = sql`
    SELECT id FROM deliveries WHERE destination = ${destination} AND due_at IS NOT NULL AND due_at <= ${tx.now}
    AND ${only === 'untried' ? sql`attempts = 0` : sql`TRUE`} ORDER BY due_at, id LIMIT ${limit}`;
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
const withId = (id: number): SqlStatement =>
  Number.isSafeInteger(id) ? sql`id = ${id}` : sql`FALSE`;
const deadLetter = (id: number): SqlStatement => sql`${withId(id)} AND state = 'dead'`;
const failing = (id: number): SqlStatement => sql`${withId(id)} AND ${FAILING}`;

async function update(
  { db, now }: Transaction,
  which: SqlStatement,
  changes: SqlStatement,
): Promise<Delivery | undefined> {
  const rows = await db.all<DeliveryRow>(sql`
    UPDATE deliveries SET ${changes}, updated_at = ${now} WHERE ${which} RETURNING ${COLUMNS}`);
  return rows.map(toDelivery)[0];
}

/** Extends the lease of a claim that is still held. */
export async function renewDelivery(
  tx: Transaction,
  claim: Claim,
  leaseMs: number,
): Promise<boolean> {
  return (await update(tx, held(claim), sql`due_at = ${later(tx, leaseMs)}`)) !== undefined;
}

/** Ends a claim whose attempt failed, and makes the delivery due after a delay. */
export async function postponeDelivery(
  tx: Transaction,
  claim: Claim,
  delayMs: number,
  reason: string,
): Promise<boolean> {
  const changes = sql`claimed = 0, due_at = ${later(tx, delayMs)}, reason = ${reason}`;
  return (await update(tx, held(claim), changes)) !== undefined;
}

/** Ends a claim without counting its attempt. */
export async function putDeliveryBack(
  tx: Transaction,
  claim: Claim,
  reason: string,
): Promise<boolean> {
  const changes = sql`claimed = 0, attempts = attempts - 1, due_at = created_at, reason = ${reason}`;
  return (await update(tx, held(claim), changes)) !== undefined;
}

/** Marks a claimed delivery as delivered, and lets those behind it go. */
export async function finishDelivery(tx: Transaction, claim: Claim): Promise<boolean> {
  const delivery = await update(
    tx,
    held(claim),
    sql`state = 'delivered', claimed = 0, due_at = NULL, reason = ''`,
  );
  if (delivery === undefined) return false;
  await changeBacklog(tx, delivery.destination, -1, 0);
  await leaveQueues(tx, delivery.id, delivery);
  return true;
}

/** Makes a claimed delivery a dead letter. */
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
  await changeBacklog(tx, delivery.destination, -1, 1);
  return true;
}

/** Makes a dead letter or a failing delivery due now. */
export async function retryDelivery(tx: Transaction, id: number): Promise<boolean> {
  const letter = await update(tx, deadLetter(id), sql`state = 'waiting', due_at = ${tx.now}`);
  if (letter !== undefined) {
    await changeBacklog(tx, letter.destination, 1, -1);
    return true;
  }
  // While an attempt is under way, the due time is the end of its lease.
  const dueNow = sql`due_at = CASE WHEN claimed = 1 THEN due_at ELSE ${tx.now} END`;
  return (await update(tx, failing(id), dueNow)) !== undefined;
}

/** Gives up a dead letter or a failing delivery, and lets those behind it go. */
export async function dismissDelivery(tx: Transaction, id: number): Promise<boolean> {
  const dismissed = sql`state = 'dismissed', claimed = 0, due_at = NULL`;
  const letter = await update(tx, deadLetter(id), dismissed);
  const delivery = letter ?? (await update(tx, failing(id), dismissed));
  if (delivery === undefined) return false;
  await changeBacklog(tx, delivery.destination, letter ? 0 : -1, letter ? -1 : 0);
  await leaveQueues(tx, id, delivery);
  return true;
}

/** One delivery, with its payload. */
export async function readDelivery(
  { db }: Session,
  id: number,
): Promise<DeliveryWithPayload | undefined> {
  return Number.isSafeInteger(id) ? (await withPayloads(db, [id]))[0] : undefined;
}

/** A page of deliveries, without their payloads. */
export function listDeliveries(
  { db }: Session,
  filter: DeliveryFilter = {},
): Promise<Page<Delivery>> {
  const { destination, state, stuck, orderId, messageId } = filter;
  const narrow = (orderId ?? messageId) !== undefined;
  const where = [
    destination !== undefined && sql`destination = ${destination}`,
    state !== undefined && (narrow ? sql`state || '' = ${state}` : sql`state = ${state}`),
    (filter.failing === true || stuck === true) && FAILING,
    stuck === true && STUCK,
    orderId !== undefined && sql`id ${foundBy(targetsWith(deliveryOrder(orderId)))}`,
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

/** Each destination's counts of undelivered deliveries. */
export async function readBacklog({ db }: Session): Promise<Backlog[]> {
  const rows = await db.all<Omit<Backlog, 'oldestAt'> & { oldestAt: number | null }>(sql`
    SELECT destination, sum(waiting) AS waiting, sum(dead) AS dead, (
      SELECT created_at FROM deliveries d WHERE d.state = 'waiting' AND d.destination = backlogs.destination
      ORDER BY d.id LIMIT 1) AS "oldestAt"
    FROM backlogs GROUP BY destination ORDER BY destination`);
  const failures = await db.all<{ destination: string; failing: number; stuck: number }>(sql`
    SELECT destination, count(*) AS failing, count(CASE WHEN ${STUCK} THEN 1 END) AS stuck
    FROM deliveries WHERE ${FAILING} GROUP BY destination`);
  return rows.map(({ oldestAt, ...counts }) => ({
    ...counts,
    ...(oldestAt !== null && { oldestAt }),
    ...failures.find(({ destination }) => destination === counts.destination),
  }));
}
