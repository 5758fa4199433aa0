/** Reads the message log and its running totals, and records an operator's resolution. */
import { BridgeError, type Problem } from '../../common/problem.js';
import type {
  LogBounds,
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
import { clip, MINUTE, unpackBody } from './log-format.js';
import { messageWatermark } from './numbers.js';
import { readPage } from './paging.js';
import { ITS_PACK, serialsOf } from './resources.js';
import type { Session, Transaction } from './session.js';
import {
  allOf,
  among,
  foundBy,
  lookupJoin,
  parseList,
  sql,
  SqlStatement,
  type Connection,
  type SqlCondition,
} from './statement.js';
import {
  targetsWith,
  messageControlId,
  messageKey,
  messageOrder,
  stemOf,
  termsWhere,
} from './terms.js';

const COLUMNS = sql`
  id, received_at AS "receivedAt", door, source, peer, application, facility, type,
  control_id AS "controlId", charset, outcome, resolution, order_ids AS "orderIds", problems,
  rule_verdicts AS "ruleVerdicts"`;
const UNRESOLVED = sql`outcome IN ('flagged', 'refused') AND resolution IS NULL`;

interface Encoded {
  readonly resolution: Resolution | null;
  readonly orderIds: string;
  readonly problems: string;
  readonly ruleVerdicts: string | null;
}
type Decoded = Pick<LoggedMessage, keyof Encoded>;
type SummaryRow = Omit<MessageSummary, keyof Encoded> & Encoded;
type MessageRow = Omit<SummaryRow, 'size'> & { content: Uint8Array };

function decode<T extends Encoded>({
  resolution,
  orderIds,
  problems,
  ruleVerdicts,
  ...rest
}: T): Omit<T, keyof Encoded> & Decoded {
  return {
    ...rest,
    orderIds: parseList(orderIds),
    problems: JSON.parse(problems) as Problem[],
    ...(ruleVerdicts !== null && {
      ruleVerdicts: JSON.parse(ruleVerdicts) as Decoded['ruleVerdicts'],
    }),
    ...(resolution !== null && { resolution }),
  };
}

/** One message, with its bytes and replies. */
export async function readMessage({ db }: Session, id: number): Promise<LoggedMessage | undefined> {
  if (!Number.isSafeInteger(id)) return undefined;
  const [row] = await db.all<MessageRow>(sql`
    SELECT ${COLUMNS}, content FROM messages ${lookupJoin('bodies', 'b', sql`message_id = id`)} WHERE id = ${id}`);
  if (row === undefined) return undefined;
  const { content, ...header } = row;
  return { ...decode(header), ...unpackBody(content) };
}

/** From each of these keys that is taken to the message that has it. */
export async function readMessageIds(
  { db }: Session,
  keys: readonly string[],
): Promise<Map<string, number>> {
  if (keys.length === 0) return new Map();
  const stems = keys.map((key) => stemOf(messageKey(key).value));
  const rows = await db.all<{ text: string; target: number }>(sql`
    SELECT t.text, t.target FROM ${termsWhere(messageKey('').field, (text) => sql`${text} ${among(stems)}`)}`);
  const byStem = new Map(rows.map(({ text, target }) => [text, target]));
  const ids = new Map<string, number>();
  keys.forEach((key, index) => {
    const id = byStem.get(stems[index] ?? '');
    if (id !== undefined) ids.set(key, id);
  });
  return ids;
}

/** The keys that a message was committed with. */
export async function readMessageKeys({ db }: Session, id: number): Promise<string[]> {
  const [row] = await db.all<{ keys: string }>(sql`SELECT keys FROM messages WHERE id = ${id}`);
  return row === undefined ? [] : parseList(row.keys);
}

/** Tests when a message arrived. `traffic` has the ids of each minute, so the log needs no index by time. */
export function receivedIn({ since, before }: Period): SqlCondition[] {
  const minute = (time: number): number => Math.floor(time / MINUTE);
  return [
    since !== undefined &&
      sql`received_at >= ${since} AND id >= (SELECT min(first_id) FROM traffic WHERE minute >= ${minute(since)})`,
    before !== undefined &&
      sql`received_at < ${before} AND id <= (SELECT max(last_id) FROM traffic WHERE minute <= ${minute(before)})`,
  ];
}

/** Tests that a message wrote a version of `Type/id`. */
function wrote(reference: string): SqlStatement {
  const [type = '', id = ''] = reference.split('/');
  return sql`id ${foundBy(sql`
    SELECT p.message_id FROM versions v ${ITS_PACK} WHERE v.serial ${foundBy(serialsOf(type, id))}`)}`;
}

/** Tests a message's sender. The index by sender is in the order of ids only within one application and facility. */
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
    sql`SELECT DISTINCT application, facility FROM senders WHERE ${named} LIMIT 2`,
  );
  if (first === undefined) return sql`FALSE`;
  if (second !== undefined) return named;
  return sql`application = ${first.application} AND facility = ${first.facility}`;
}

/** A page of messages, without their bytes. */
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
    orderId !== undefined && sql`id ${foundBy(targetsWith(messageOrder(orderId)))}`,
    controlId !== undefined && sql`id ${foundBy(targetsWith(messageControlId(clip(controlId))))}`,
    resource !== undefined && wrote(resource),
    filter.withRuleVerdicts === true && sql`rule_verdicts IS NOT NULL`,
    // The messages about one order always land in order.
    orderId === undefined && sql`id + 0 <= ${await messageWatermark(db)}`,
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

/** The newest message ever logged, and the newest pruned. */
export async function readLogBounds({ db }: Session): Promise<LogBounds> {
  const [row] = await db.all<{ newest: number | null; pruned: number }>(sql`
    SELECT (SELECT max(id) FROM messages WHERE id <= ${await messageWatermark(db)}) AS newest, pruned_up_to AS pruned FROM store`);
  const prunedUpTo = row?.pruned ?? 0;
  return { lastId: Math.max(row?.newest ?? 0, prunedUpTo), prunedUpTo };
}

/** Closes a flagged or refused message. False if it was not open. */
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

/** How many flagged and refused messages are still open. */
export async function countUnresolved({
  db,
}: Session): Promise<{ flagged: number; refused: number }> {
  const rows = await db.all<{ outcome: Outcome; count: number }>(sql`
    SELECT outcome || '' AS outcome, count(*) AS count FROM messages WHERE ${UNRESOLVED} GROUP BY 1`);
  const countOf = (wanted: Outcome): number =>
    rows.find(({ outcome }) => outcome === wanted)?.count ?? 0;
  return { flagged: countOf('flagged'), refused: countOf('refused') };
}

/** Counts of messages by period and outcome. */
export async function readTraffic(
  { db }: Session,
  { since, before }: Period,
  bucketMinutes: number,
  sender?: Pick<Sender, 'application' | 'facility'>,
): Promise<TrafficCount[]> {
  if (!Number.isSafeInteger(bucketMinutes) || bucketMinutes < 1) {
    throw new BridgeError(102, `a bucket must be a whole number of minutes, not ${bucketMinutes}`);
  }
  const where = allOf([
    since !== undefined && sql`minute >= ${Math.floor(since / MINUTE)}`,
    before !== undefined && sql`minute < ${Math.ceil(before / MINUTE)}`,
  ]);
  // The running totals are not kept by sender, so one sender's messages are counted in the log.
  const counts =
    sender === undefined
      ? sql`traffic`
      : sql`(
        SELECT received_at / ${new SqlStatement(String(MINUTE))} AS minute, outcome, 1 AS messages FROM messages
        WHERE ${allOf([sql`application = ${sender.application} AND facility = ${sender.facility}`, ...receivedIn({ since, before })])}) own`;
  return db.all(sql`
    SELECT (minute - minute % ${bucketMinutes}) * ${MINUTE} AS at, outcome, sum(messages) AS count
    FROM ${counts} WHERE ${where} GROUP BY 1, 2 ORDER BY 1, 2`);
}

/** Every sender, with its count and its last message. */
export function readSenders({ db }: Session): Promise<Sender[]> {
  return db.all(sql`
    SELECT application, facility, sum(messages) AS messages, max(last_id) AS "lastMessageId",
      max(last_at) AS "lastReceivedAt"
    FROM senders GROUP BY application, facility ORDER BY application, facility`);
}
