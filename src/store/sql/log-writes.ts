/** Adds messages to the log, with their running totals, and revises logged ones. */
import { BridgeError } from '../../common/problem.js';
import type { Term } from '../../fhir/search/query.js';
import type { LogRecord, Verdict } from '../store.js';
import { clip, MINUTE, packBody } from './log-format.js';
import type { Transaction } from './session.js';
import {
  optionalList,
  parseList,
  sql,
  type Connection,
  type Row,
  type TableColumns,
} from './statement.js';
import { messageControlId, messageKey, messageOrder, TermChanges } from './terms.js';

const MESSAGES: TableColumns = {
  table: 'messages',
  columns:
    'id received_at door source peer application facility type control_id charset size outcome order_ids keys problems rule_verdicts'.split(
      ' ',
    ),
};
/** The table of messages' bytes and replies. */
export const BODIES: TableColumns = { table: 'bodies', columns: ['message_id', 'content'] };
const TRAFFIC: TableColumns = {
  table: 'traffic',
  columns: ['minute', 'outcome', 'messages', 'first_id', 'last_id', 'slot'],
  conflict: `(minute, outcome, slot) DO UPDATE SET
    messages = traffic.messages + excluded.messages, last_id = excluded.last_id`,
};
const SENDERS: TableColumns = {
  table: 'senders',
  columns: ['application', 'facility', 'messages', 'last_id', 'last_at', 'slot'],
  conflict: `(application, facility, slot) DO UPDATE SET
    messages = senders.messages + excluded.messages, last_id = excluded.last_id, last_at = excluded.last_at`,
};

const orderTerms = (ids: readonly string[]): Term[] => ids.map((id) => messageOrder(id));
const keyTerms = (keys: readonly string[]): Term[] => keys.map((key) => messageKey(key));

/** What a logged message is found by. */
export function messageTerms(
  controlId: string,
  orderIds: readonly string[],
  keys: readonly string[],
): Term[] {
  return [messageControlId(controlId), ...orderTerms(orderIds), ...keyTerms(keys)];
}

/** A message to log, as plain data that can pass to another thread. */
export interface PreparedMessage extends Omit<LogRecord, 'bytes' | 'replies'> {
  /** Its bytes and replies, from `joinBody`. */
  readonly body: Uint8Array;
  /** The length of its bytes. */
  readonly size: number;
}

/** The messages that a batch of commits logs. */
export class LogWrites {
  private readonly messages: Row[] = [];
  private readonly bodies: Row[] = [];
  private readonly traffic = new Map<string, [number, string, number, number, number]>();
  private readonly senders = new Map<string, [string, string, number, number, number]>();

  constructor(
    private readonly tx: Transaction,
    private readonly terms: TermChanges,
    private readonly firstId: number,
  ) {}

  /** Gives the message's id. */
  add(message: PreparedMessage, keys: readonly string[]): number {
    const id = this.firstId + this.messages.length;
    const { receivedAt, door, source, peer, charset, outcome, orderIds, size } = message;
    const [application, facility] = [clip(message.application), clip(message.facility)];
    const controlId = clip(message.controlId);
    const header = [application, facility, clip(message.type), controlId, charset];
    const lists = [orderIds, keys, message.problems].map((list) => JSON.stringify(list));
    const verdicts = optionalList(message.ruleVerdicts);
    this.messages.push([
      id,
      receivedAt,
      door,
      source,
      peer,
      ...header,
      size,
      outcome,
      ...lists,
      verdicts,
    ]);
    this.bodies.push([id, packBody(message.body)]);
    this.terms.add(id, messageTerms(controlId, orderIds, keys));

    const minute = Math.floor(receivedAt / MINUTE);
    const [, , arrivals = 0, firstId = id] = this.traffic.get(`${minute} ${outcome}`) ?? [];
    this.traffic.set(`${minute} ${outcome}`, [minute, outcome, arrivals + 1, firstId, id]);
    if (message.isRetry === true) return id;
    const sender = `${application.length} ${application}${facility}`;
    const [, , sent = 0] = this.senders.get(sender) ?? [];
    this.senders.set(sender, [application, facility, sent + 1, id, receivedAt]);
    return id;
  }

  async write(): Promise<void> {
    const { db, slot } = this.tx;
    const inSlot = (rows: Iterable<Row>): Row[] => [...rows].map((row) => [...row, slot]);
    await db.insert(MESSAGES, this.messages);
    await db.insert(BODIES, this.bodies);
    await db.insert(TRAFFIC, inSlot(this.traffic.values()));
    await db.insert(SENDERS, inSlot(this.senders.values()));
  }
}

/** Gives a logged message more keys, and perhaps another verdict. */
export async function reviseMessage(
  db: Connection,
  id: number,
  keys: readonly string[],
  verdict?: Verdict,
): Promise<void> {
  const [old] = await db.all<{ orderIds: string; keys: string }>(
    sql`SELECT order_ids AS "orderIds", keys FROM messages WHERE id = ${id}`,
  );
  if (old === undefined) throw new BridgeError(204, `message ${id} is not in the log`);
  const terms = new TermChanges();
  if (keys.length > 0) {
    terms.add(id, keyTerms(keys));
    const allKeys = new Set([...parseList(old.keys), ...keys]);
    await db.run(sql`UPDATE messages SET keys = ${JSON.stringify([...allKeys])} WHERE id = ${id}`);
  }
  if (verdict !== undefined) {
    const { outcome, problems, orderIds, ruleVerdicts } = verdict;
    terms.replace(id, orderTerms(parseList(old.orderIds)), orderTerms(orderIds));
    // An operator's resolution was about the old outcome, so it is dropped if the outcome changes.
    await db.run(sql`
      UPDATE messages SET resolution = CASE WHEN outcome = ${outcome} THEN resolution END,
        outcome = ${outcome}, problems = ${JSON.stringify(problems)}, order_ids = ${JSON.stringify(orderIds)},
        rule_verdicts = ${ruleVerdicts === undefined ? sql`rule_verdicts` : optionalList(ruleVerdicts)}
      WHERE id = ${id}`);
  }
  await terms.write(db);
}
