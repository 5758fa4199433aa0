import { BridgeError } from '../../common/problem.js';
import type { Term } from '../../fhir/search/query.js';
import type { LogRecord, Verdict } from '../store.js';
import type { Counters } from './counters.js';
import { clip, MINUTE, packReplies } from './log-format.js';
import { readMessageIds } from './log.js';
import type { Session } from './session.js';
import { sql, type Connection, type Row, type Target } from './statement.js';
import { messageControlId, messageKey, messageOrder, TermChanges } from './terms.js';

const MESSAGES: Target = {
  table: 'messages',
  columns:
    'id received_at door source peer application facility type control_id charset size outcome order_ids keys problems'.split(
      ' ',
    ),
};
const BODIES: Target = { table: 'bodies', columns: ['message_id', 'replies', 'bytes'] };
const TRAFFIC: Target = {
  table: 'traffic',
  columns: ['minute', 'outcome', 'messages', 'first_id', 'last_id'],
  conflict: `(minute, outcome) DO UPDATE SET
    messages = traffic.messages + excluded.messages, last_id = excluded.last_id`,
};
const SENDERS: Target = {
  table: 'senders',
  columns: ['application', 'facility', 'messages', 'last_id', 'last_at'],
  conflict: `(application, facility) DO UPDATE SET
    messages = senders.messages + excluded.messages, last_id = excluded.last_id, last_at = excluded.last_at`,
};

export function messageTerms(
  controlId: string,
  orderIds: readonly string[],
  keys: readonly string[],
): Term[] {
  return [
    messageControlId(controlId),
    ...orderIds.map((id) => messageOrder(id)),
    ...keys.map((key) => messageKey(key)),
  ];
}

/** The messages that a batch of commits logs. */
export class LogWrites {
  private readonly messages: Row[] = [];
  private readonly bodies: Row[] = [];
  private readonly traffic = new Map<string, [number, string, number, number, number]>();
  private readonly senders = new Map<string, [string, string, number, number, number]>();

  private constructor(
    private readonly counters: Counters,
    private readonly terms: TermChanges,
    /** From a key to the message that has it. */
    private readonly owners: Map<string, number>,
  ) {}

  static async load(
    session: Session,
    counters: Counters,
    terms: TermChanges,
    keys: readonly string[],
  ): Promise<LogWrites> {
    return new LogWrites(counters, terms, await readMessageIds(session, keys));
  }

  /** A message that is revised may name its own keys again. */
  allows(key: string, messageId: number | undefined): boolean {
    const owner = this.owners.get(key);
    return owner === undefined || owner === messageId;
  }

  add(message: LogRecord, keys: readonly string[]): number {
    const id = ++this.counters.message;
    const { receivedAt, door, source, peer, charset, outcome, orderIds, bytes } = message;
    const [application, facility] = [clip(message.application), clip(message.facility)];
    const controlId = clip(message.controlId);
    const header = [application, facility, clip(message.type), controlId, charset];
    const lists = [orderIds, keys, message.problems].map((list) => JSON.stringify(list));
    this.messages.push([
      id,
      receivedAt,
      door,
      source,
      peer,
      ...header,
      bytes.length,
      outcome,
      ...lists,
    ]);
    this.bodies.push([id, packReplies(message.replies), bytes]);
    this.terms.add(id, messageTerms(controlId, orderIds, keys));
    this.claim(id, keys);

    const minute = Math.floor(receivedAt / MINUTE);
    const [, , arrivals = 0, firstId = id] = this.traffic.get(`${minute} ${outcome}`) ?? [];
    this.traffic.set(`${minute} ${outcome}`, [minute, outcome, arrivals + 1, firstId, id]);
    const sender = `${application.length} ${application}${facility}`;
    const [, , sent = 0] = this.senders.get(sender) ?? [];
    this.senders.set(sender, [application, facility, sent + 1, id, receivedAt]);
    return id;
  }

  /** Gives a logged message more keys, and perhaps another verdict. */
  async revise(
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
    terms.add(
      id,
      keys.map((key) => messageKey(key)),
    );
    this.claim(id, keys);
    const allKeys = new Set([...(JSON.parse(old.keys) as string[]), ...keys]);
    if (keys.length > 0)
      await db.run(
        sql`UPDATE messages SET keys = ${JSON.stringify([...allKeys])} WHERE id = ${id}`,
      );
    if (verdict !== undefined) {
      const { outcome, problems, orderIds } = verdict;
      const termsOf = (ids: readonly string[]): Term[] => ids.map((order) => messageOrder(order));
      terms.replace(id, termsOf(JSON.parse(old.orderIds) as string[]), termsOf(orderIds));
      // What an operator settled about one outcome says nothing of another.
      await db.run(sql`
        UPDATE messages SET resolution = CASE WHEN outcome = ${outcome} THEN resolution END,
          outcome = ${outcome}, problems = ${JSON.stringify(problems)}, order_ids = ${JSON.stringify(orderIds)}
        WHERE id = ${id}`);
    }
    await terms.write(db);
  }

  private claim(id: number, keys: readonly string[]): void {
    for (const key of keys) this.owners.set(key, id);
  }

  async write(db: Connection): Promise<void> {
    await db.insert(MESSAGES, this.messages);
    await db.insert(BODIES, this.bodies);
    await db.insert(TRAFFIC, [...this.traffic.values()]);
    await db.insert(SENDERS, [...this.senders.values()]);
  }
}
