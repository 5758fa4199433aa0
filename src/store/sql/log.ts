import { BridgeError, type Problem } from '../../common/problem.js';
import type {
  LoggedMessage,
  MessageFilter,
  MessageSummary,
  Outcome,
  Page,
  Period,
  Resolution,
  Sender,
  TrafficCount,
} from '../store.js';
import { clip, MINUTE, unpackReplies } from './log-format.js';
import { readPage } from './paging.js';
import { ITS_PACK, serialsOf } from './resources.js';
import type { Session, Transaction } from './session.js';
import {
  allOf,
  among,
  follow,
  foundBy,
  sql,
  type SqlCondition,
  type Connection,
  type SqlStatement,
} from './statement.js';
import {
  having,
  messageControlId,
  messageKey,
  messageOrder,
  stemOf,
  termsOfWords,
} from './terms.js';

const COLUMNS = sql`
  id, received_at AS "receivedAt", door, source, peer, application, facility, type,
  control_id AS "controlId", charset, outcome, resolution, order_ids AS "orderIds", problems`;
const UNRESOLVED = sql`outcome IN ('flagged', 'refused') AND resolution IS NULL`;

interface Encoded {
  readonly resolution: Resolution | null;
  readonly orderIds: string;
  readonly problems: string;
}
type Decoded = Pick<LoggedMessage, keyof Encoded>;
type SummaryRow = Omit<MessageSummary, keyof Encoded> & Encoded;
type MessageRow = Omit<LoggedMessage, keyof Encoded | 'replies'> & Encoded & { replies: Buffer };

function decode<T extends Encoded>({
  resolution,
  orderIds,
  problems,
  ...rest
}: T): Omit<T, keyof Encoded> & Decoded {
  return {
    ...rest,
    orderIds: JSON.parse(orderIds) as string[],
    problems: JSON.parse(problems) as Problem[],
    ...(resolution !== null && { resolution }),
  };
}

export async function readMessage({ db }: Session, id: number): Promise<LoggedMessage | undefined> {
  if (!Number.isSafeInteger(id)) return undefined;
  const [row] = await db.all<MessageRow>(sql`
    SELECT ${COLUMNS}, bytes, replies FROM messages ${follow('bodies', 'b', sql`message_id = id`)} WHERE id = ${id}`);
  return row && { ...decode(row), replies: unpackReplies(row.replies) };
}

/** From each of these keys that is taken to the message that has it. */
export async function readMessageIds(
  { db }: Session,
  keys: readonly string[],
): Promise<Map<string, number>> {
  const stems = keys.map((key) => stemOf(messageKey(key).value));
  const rows = await db.all<{ text: string; target: number }>(sql`
    SELECT s.text, t.target FROM ${termsOfWords(messageKey('').field, sql`text ${among(stems)}`)}`);
  const byStem = new Map(rows.map(({ text, target }) => [text, target]));
  const ids = new Map<string, number>();
  keys.forEach((key, index) => {
    const id = byStem.get(stems[index] ?? '');
    if (id !== undefined) ids.set(key, id);
  });
  return ids;
}

export async function readMessageKeys({ db }: Session, id: number): Promise<string[]> {
  const [row] = await db.all<{ keys: string }>(sql`SELECT keys FROM messages WHERE id = ${id}`);
  return row === undefined ? [] : (JSON.parse(row.keys) as string[]);
}

/** The traffic counts know each minute's ids, which saves the log an index by time. */
export function receivedIn({ since, before }: Period): SqlCondition[] {
  const minute = (time: number): number => Math.floor(time / MINUTE);
  return [
    since !== undefined &&
      sql`received_at >= ${since} AND id >= (SELECT min(first_id) FROM traffic WHERE minute >= ${minute(since)})`,
    before !== undefined &&
      sql`received_at < ${before} AND id <= (SELECT max(last_id) FROM traffic WHERE minute <= ${minute(before)})`,
  ];
}

function wrote(reference: string): SqlStatement {
  const [type = '', id = ''] = reference.split('/');
  return sql`id ${foundBy(sql`
    SELECT p.message_id FROM versions v ${ITS_PACK} WHERE v.serial ${foundBy(serialsOf(type, id))}`)}`;
}

/** The index of senders is in the order of ids only within one application and facility. */
async function sentBy(
  db: Connection,
  { application, facility }: MessageFilter,
): Promise<SqlCondition> {
  if (application === undefined && facility === undefined) return false;
  const named = allOf([
    application !== undefined && sql`application || '' = ${application}`,
    facility !== undefined && sql`facility = ${facility}`,
  ]);
  const [first, second] = await db.all<Sender>(
    sql`SELECT application, facility FROM senders WHERE ${named} LIMIT 2`,
  );
  if (first === undefined) return sql`FALSE`;
  if (second !== undefined) return named;
  return sql`application = ${first.application} AND facility = ${first.facility}`;
}

export async function listMessages(
  { db }: Session,
  filter: MessageFilter = {},
): Promise<Page<MessageSummary>> {
  const { type, outcome, orderId, controlId, resource, afterId } = filter;
  const where = [
    await sentBy(db, filter),
    // '_' is the character after '^', so the range holds every event of the type.
    type !== undefined && sql`(type = ${type} OR (type >= ${`${type}^`} AND type < ${`${type}_`}))`,
    outcome !== undefined && sql`outcome = ${outcome}`,
    // A partial index is used only if the query repeats its condition.
    outcome !== undefined && outcome !== 'accepted' && sql`outcome <> 'accepted'`,
    filter.unresolved === true && UNRESOLVED,
    orderId !== undefined && sql`id ${foundBy(having(messageOrder(orderId)))}`,
    controlId !== undefined && sql`id ${foundBy(having(messageControlId(clip(controlId))))}`,
    resource !== undefined && wrote(resource),
    afterId !== undefined && sql`id > ${afterId}`,
    ...receivedIn(filter),
  ];
  const listing = {
    columns: sql`${COLUMNS}, size`,
    from: sql`messages`,
    where,
    keys: [sql`id`],
    descending: filter.oldestFirst !== true,
  };
  return readPage<MessageSummary, SummaryRow>(db, listing, filter, decode);
}

export async function resolveMessage(
  { db }: Transaction,
  id: number,
  resolution: Resolution,
): Promise<boolean> {
  if (!Number.isSafeInteger(id)) return false;
  return (
    (await db.run(
      sql`UPDATE messages SET resolution = ${resolution} WHERE id = ${id} AND ${UNRESOLVED}`,
    )) > 0
  );
}

export async function countUnresolved({
  db,
}: Session): Promise<{ flagged: number; refused: number }> {
  const rows = await db.all<{ outcome: Outcome; count: number }>(sql`
    SELECT outcome || '' AS outcome, count(*) AS count FROM messages WHERE ${UNRESOLVED} GROUP BY 1`);
  const countOf = (wanted: Outcome): number =>
    rows.find(({ outcome }) => outcome === wanted)?.count ?? 0;
  return { flagged: countOf('flagged'), refused: countOf('refused') };
}

export async function readTraffic(
  { db }: Session,
  { since, before }: Period,
  bucketMinutes: number,
): Promise<TrafficCount[]> {
  if (!Number.isSafeInteger(bucketMinutes) || bucketMinutes < 1) {
    throw new BridgeError(102, `a bucket must be a whole number of minutes, not ${bucketMinutes}`);
  }
  const where = allOf([
    since !== undefined && sql`minute >= ${Math.floor(since / MINUTE)}`,
    before !== undefined && sql`minute < ${Math.ceil(before / MINUTE)}`,
  ]);
  return db.all(sql`
    SELECT (minute - minute % ${bucketMinutes}) * ${MINUTE} AS at, outcome, sum(messages) AS count
    FROM traffic WHERE ${where} GROUP BY 1, 2 ORDER BY 1, 2`);
}

export function readSenders({ db }: Session): Promise<Sender[]> {
  return db.all(sql`
    SELECT application, facility, messages, last_id AS "lastMessageId", last_at AS "lastReceivedAt"
    FROM senders ORDER BY application, facility`);
}
