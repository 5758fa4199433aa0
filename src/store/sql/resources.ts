import { unpack } from '../packs.js';
import type { HistoryFilter, Page, StoredResource, WrittenFilter } from '../store.js';
import { readPage } from './paging.js';
import type { Session } from './session.js';
import {
  allOf,
  follow,
  foundBy,
  join,
  sql,
  type Connection,
  type SqlStatement,
} from './statement.js';
import { having, resourceId, termsOfIds } from './terms.js';

export interface ResourceRow extends Omit<StoredResource, 'json'> {
  readonly pack: number;
  readonly place: number;
  readonly deflated: number;
  readonly texts: Uint8Array;
}

/** Of `resources r`, `versions v` and `packs p`. */
export const RESOURCE_COLUMNS = sql`
  r.type, r.id, v.version, p.written_at AS "updatedAt", p.message_id AS "messageId",
  v.pack, v.place, p.deflated, p.texts`;

/** Joins `packs p` to `versions v`. */
export const ITS_PACK = follow('packs', 'p', sql`p.first_serial = v.pack`);
/** Joins `versions v` and `packs p` to `resources r`. */
export const LATEST = sql`${follow('versions', 'v', sql`v.serial = r.latest`)} ${ITS_PACK}`;
const ITS_RESOURCE = follow('resources', 'r', sql`r.number = v.resource`);
const TARGETS = sql`${follow('resources', 'r', sql`r.number = t.target`)} ${LATEST}`;

/** Reads the rows of one query, and opens each of their packs once. */
export function resourceReader(): (row: ResourceRow) => StoredResource {
  const opened = new Map<number, string[]>();
  return (row) => {
    const { type, id, version, updatedAt, messageId, pack } = row;
    let texts = opened.get(pack);
    if (texts === undefined) opened.set(pack, (texts = unpack(row.texts, row.deflated === 1)));
    const json = texts[row.place];
    return json
      ? { type, id, version, updatedAt, messageId, json }
      : { type, id, version, updatedAt, messageId };
  };
}

/** The current versions of the resources, of any type, that have these ids. */
export function readCurrent(
  db: Connection,
  ids: readonly string[],
): Promise<(ResourceRow & { number: number })[]> {
  return db.all(
    sql`SELECT r.number, ${RESOURCE_COLUMNS} FROM ${termsOfIds(resourceId, ids)} ${TARGETS}`,
  );
}

/** A query for the number of a resource. */
export function numberOf(type: string, id: string): SqlStatement {
  return sql`
    SELECT number FROM resources WHERE number ${foundBy(having(resourceId(id)))} AND type || '' = ${type}`;
}

export async function readResources(
  { db }: Session,
  references: readonly string[],
): Promise<Map<string, StoredResource>> {
  const found = new Map<string, StoredResource>();
  const asked = new Set(references);
  const ids = references.map((reference) => reference.slice(reference.indexOf('/') + 1));
  const toResource = resourceReader();
  for (const row of await readCurrent(db, ids)) {
    const reference = `${row.type}/${row.id}`;
    if (asked.has(reference)) found.set(reference, toResource(row));
  }
  return found;
}

export async function readVersion(
  { db }: Session,
  type: string,
  id: string,
  version: number,
): Promise<StoredResource | undefined> {
  if (!Number.isSafeInteger(version)) return undefined;
  const which =
    version === 1
      ? sql`v.serial = r.number`
      : sql`v.resource = r.number AND v.version > 1 AND v.version = ${version}`;
  const rows = await db.all<ResourceRow>(sql`
    SELECT ${RESOURCE_COLUMNS} FROM resources r ${follow('versions', 'v', which)} ${ITS_PACK}
    WHERE r.number = (${numberOf(type, id)})`);
  return rows.map(resourceReader())[0];
}

/** A query for the serials of all versions of one resource. */
export function serialsOf(type: string, id: string): SqlStatement {
  const number = numberOf(type, id);
  return sql`${number} UNION ALL SELECT serial FROM versions WHERE resource = (${number}) AND version > 1`;
}

/** Versions were written at or after a time exactly when their serial is at least this. */
export async function firstSerialAt(db: Connection, time: number): Promise<number> {
  const [row] = await db.all<{ serial: number }>(sql`
    SELECT coalesce(
      (SELECT first_serial FROM packs WHERE written_at >= ${time} ORDER BY written_at, first_serial LIMIT 1),
      (SELECT version + 1 FROM counters)) AS serial`);
  return row?.serial ?? 0;
}

export async function readHistory(
  { db }: Session,
  filter: HistoryFilter,
): Promise<Page<StoredResource>> {
  const { type, id, since } = filter;
  const where = [
    type !== undefined &&
      (id === undefined ? sql`v.type = ${type}` : sql`v.serial ${foundBy(serialsOf(type, id))}`),
    since !== undefined && sql`v.serial >= ${await firstSerialAt(db, since)}`,
  ];
  const listing = {
    columns: RESOURCE_COLUMNS,
    from: sql`versions v ${ITS_RESOURCE} ${ITS_PACK}`,
    where,
    keys: [sql`v.serial`],
    descending: true,
  };
  return readPage(db, listing, filter, resourceReader());
}

export async function readWrittenBy(
  { db }: Session,
  messageId: number,
  { owners = [], limit = Number.MAX_SAFE_INTEGER }: WrittenFilter = {},
): Promise<StoredResource[]> {
  if (!Number.isSafeInteger(messageId)) return [];
  const owned = owners.map((id) => sql`substr(r.id, 1, ${id.length}) = ${id}`);
  const where = allOf([
    sql`p.message_id = ${messageId}`,
    owned.length > 0 && sql`(${join(owned, ' OR ')})`,
  ]);
  const inPack = sql`v.serial BETWEEN p.first_serial AND p.last_serial AND v.pack = p.first_serial`;
  // The packs are joined again, so that their texts are not sorted with the versions.
  const serials = sql`
    SELECT v.serial FROM packs p ${follow('versions', 'v', inPack)} ${ITS_RESOURCE}
    WHERE ${where} ORDER BY v.serial LIMIT ${limit}`;
  const rows = await db.all<ResourceRow>(sql`
    SELECT ${RESOURCE_COLUMNS} FROM versions v ${ITS_RESOURCE} ${ITS_PACK}
    WHERE v.serial ${foundBy(serials)} ORDER BY v.serial`);
  return rows.map(resourceReader());
}
