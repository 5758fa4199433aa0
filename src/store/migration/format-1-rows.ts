/** How the rows of each large table of format 1 become today's rows and terms. */
import { inflateRawSync } from 'node:zlib';
import { compressPack, unpack } from '../packs.js';
import { AUDIT, auditRow } from '../sql/audit.js';
import { ENTRIES, entryRow, readEntries } from '../sql/entries.js';
import { joinBody, packBody, splitByLength } from '../sql/log-format.js';
import { BODIES, messageTerms } from '../sql/log-writes.js';
import { deliveryTerms } from '../sql/queues.js';
import {
  indexText,
  PACKS,
  indexVersion,
  resourceRow,
  RESOURCES,
  versionRow,
  VERSIONS,
  type VersionPlace,
} from '../sql/resource-rows.js';
import type { Session } from '../sql/session.js';
import {
  among,
  lookupJoin,
  optionalList,
  parseList,
  sql,
  SqlStatement,
  type Cell,
  type Connection,
  type Row,
} from '../sql/statement.js';
import { readSummaries, summaryTerms } from '../sql/summaries.js';
import type { TermChanges } from '../sql/terms.js';
import type { AuditEvent, Entry } from '../store.js';

/** What the names of the old tables start with while they are migrated. */
export const OLD = 'format1_';

/** A row of an old table, by column. */
export type OldRow = Readonly<Record<string, Cell>>;

/** The migration of one table. */
export interface TableMigration {
  readonly table: string;
  /** The indexed column in whose order its rows are converted. */
  readonly key: string;
  /** SQL for the size of a row, where rows can be large. */
  readonly size?: string;
  readonly convert: (session: Session, rows: never[], terms: TermChanges) => Promise<void>;
}

/** Inserts rows into the new table of the same name. A column that they lack takes its default. */
function copy(db: Connection, table: string, rows: readonly OldRow[]): Promise<void> {
  return db.insert(
    { table, columns: Object.keys(rows[0] ?? {}) },
    rows.map((row) => Object.values(row)),
  );
}

function convertMessages(
  { db }: Session,
  rows: { id: number; control_id: string; order_ids: string; keys: string }[],
  terms: TermChanges,
): Promise<void> {
  for (const row of rows)
    terms.add(row.id, messageTerms(row.control_id, parseList(row.order_ids), parseList(row.keys)));
  return copy(db, 'messages', rows);
}

function convertBodies(
  { db }: Session,
  rows: { message_id: number; replies: Buffer; bytes: Buffer }[],
): Promise<void> {
  return db.insert(
    BODIES,
    rows.map(({ message_id, replies, bytes }) => [
      message_id,
      packBody(joinBody({ replies: splitByLength(replies), bytes })),
    ]),
  );
}

interface OldPack {
  readonly first_serial: number;
  readonly last_serial: number;
  readonly message_id: number;
  readonly written_at: number;
  readonly deflated: number;
  readonly texts: Buffer;
}

/** Converts packs with their versions, and with the resources whose latest version they hold. */
async function convertPacks(
  { db, release }: Session,
  packs: OldPack[],
  terms: TermChanges,
): Promise<void> {
  for (const some of inGroups(packs)) {
    const rows = await db.all<VersionPlace & { latest: number }>(sql`
      SELECT v.serial, r.number, r.type, r.id, v.version, v.pack, v.place, r.latest
      FROM ${new SqlStatement(`${OLD}versions`)} v ${lookupJoin(`${OLD}resources`, 'r', sql`r.number = v.resource`)}
      WHERE v.serial >= ${some[0]?.first_serial ?? 0} AND v.serial <= ${Math.max(...some.map((pack) => pack.last_serial))}
        AND v.pack ${among(some.map((pack) => pack.first_serial))}`);
    const [packRows, versions, resources]: [Row[], Row[], Row[]] = [[], [], []];
    const texts = new Map<number, string[]>();
    for (const pack of some) {
      const joined = (pack.deflated === 1 ? inflateRawSync(pack.texts) : pack.texts).toString();
      texts.set(pack.first_serial, unpack(joined));
      packRows.push([
        pack.first_serial,
        pack.last_serial,
        pack.message_id,
        pack.written_at,
        compressPack(joined),
      ]);
    }
    for (const version of rows) {
      const indexed = indexText(release, texts.get(version.pack)?.[version.place]);
      const isLatest = version.serial === version.latest;
      indexVersion(release, terms, { isLatest, ...version }, indexed);
      versions.push(versionRow(version, indexed));
      if (isLatest) resources.push(resourceRow(version, indexed));
    }
    await db.insert(PACKS, packRows);
    await db.insert(VERSIONS, versions);
    await db.insert(RESOURCES, resources);
    await terms.write(db);
  }
}

/** A pack can inflate to fifty times its size, so only a few are open at a time. */
function* inGroups(packs: readonly OldPack[]): Generator<OldPack[]> {
  for (let at = 0; at < packs.length; at += 100) yield packs.slice(at, at + 100);
}

/** A summary of format 1 has only the first filler number. The others are in the order's entry. */
async function convertSummaries(
  session: Session,
  rows: {
    number: number;
    id: string;
    placer_number: string;
    filler_number: string;
    patient_id: string;
  }[],
  terms: TermChanges,
): Promise<void> {
  const entries = await readEntries(
    session,
    rows.map(({ id }) => `o:${id}`),
  );
  const converted = rows.map((row) => {
    const {
      id,
      placer_number: placerNumber,
      filler_number: fillerNumber,
      patient_id: patientId,
    } = row;
    const [, order] = JSON.parse(entries.get(`o:${id}`)?.value ?? '[]') as [
      number?,
      { fillerNumbers?: { value: string }[] }?,
    ];
    const otherNumbers = order?.fillerNumbers?.slice(1).map(({ value }) => value);
    terms.add(
      row.number,
      summaryTerms({ id, placerNumber, fillerNumber, otherNumbers, patientId }),
    );
    return { ...row, other_numbers: optionalList(otherNumbers) };
  });
  await copy(session.db, 'summaries', converted);
}

function convertDeliveries(
  { db }: Session,
  rows: { id: number; destination: string; order_ids: string; state: string }[],
  terms: TermChanges,
): Promise<void> {
  for (const { id, destination, order_ids, state } of rows)
    terms.add(
      id,
      deliveryTerms(
        { destination, orderIds: parseList(order_ids) },
        state === 'waiting' || state === 'dead',
      ),
    );
  return copy(db, 'deliveries', rows);
}

/** An old event's subjects are the ids in its target, the orders of a message that it names, and their patients. */
async function convertAudit(
  session: Session,
  rows: (AuditEvent & { id: number })[],
  terms: TermChanges,
): Promise<void> {
  const messageIn = (target: string): number =>
    Number(/^messages?\/(\d{1,15})\b/.exec(target)?.[1] ?? 0);
  const messages = await session.db.all<{ id: number; order_ids: string }>(
    sql`SELECT id, order_ids FROM messages WHERE id ${among(rows.map(({ target }) => messageIn(target)))}`,
  );
  const ordersOf = new Map(messages.map(({ id, order_ids }) => [id, parseList(order_ids)]));
  const named = rows.map(({ target }) => [
    ...(target.match(/\b[0-9a-f]{20}\b/g) ?? []),
    ...(ordersOf.get(messageIn(target)) ?? []),
  ]);
  const orders = await readSummaries(session, named.flat());
  const converted = rows.map((row, index) => {
    const subjects = (named[index] ?? []).flatMap((id) => [id, orders.get(id)?.patientId || id]);
    return auditRow(row.id, { ...row, subjects }, terms);
  });
  await session.db.insert(AUDIT, converted);
}

/** In the order of the work. Each may read the new tables of those before it. */
export const TABLE_MIGRATIONS: readonly TableMigration[] = [
  { table: 'messages', key: 'id', convert: convertMessages },
  { table: 'bodies', key: 'message_id', size: 'length(bytes)', convert: convertBodies },
  {
    table: 'entries',
    key: 'key',
    size: 'length(value)',
    convert: ({ db }, rows: Entry[]) => db.insert(ENTRIES, rows.map(entryRow)),
  },
  { table: 'packs', key: 'first_serial', size: 'length(texts)', convert: convertPacks },
  { table: 'summaries', key: 'number', convert: convertSummaries },
  { table: 'deliveries', key: 'id', convert: convertDeliveries },
  {
    table: 'payloads',
    key: 'delivery_id',
    size: 'length(bytes)',
    convert: ({ db }, rows: OldRow[]) => copy(db, 'payloads', rows),
  },
  { table: 'audit', key: 'id', convert: convertAudit },
];
