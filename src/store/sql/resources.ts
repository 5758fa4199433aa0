import type { HistoryFilter, Page, StoredResource, WrittenFilter } from '../store.js';
import { readPage } from './paging.js';
import type { Session } from './session.js';
import {
  allOf,
  among,
  follow,
  foundBy,
  join,
  sql,
  type Connection,
  type Statement,
} from './statement.js';

export type ResourceRow = Omit<StoredResource, 'json'> & { json: string | null };

/** Of `resources r` and `versions v`. */
export const RESOURCE_COLUMNS = sql`
  r.type, r.id, v.version, v.updated_at AS "updatedAt", v.message_id AS "messageId", v.json`;

/** Joins `versions v` to `resources r`. */
export const LATEST = follow('versions', 'v', sql`v.serial = r.latest`);
const VERSIONS = sql`versions v ${follow('resources', 'r', sql`r.number = v.resource`)}`;

export function toResource({
  type,
  id,
  version,
  updatedAt,
  messageId,
  json,
}: ResourceRow): StoredResource {
  return json === null
    ? { type, id, version, updatedAt, messageId }
    : { type, id, version, updatedAt, messageId, json };
}

export async function readResources(
  { db }: Session,
  references: readonly string[],
): Promise<Map<string, StoredResource>> {
  const found = new Map<string, StoredResource>();
  if (references.length === 0) return found;
  const asked = new Set(references);
  const rows = await db.all<ResourceRow>(sql`
    SELECT ${RESOURCE_COLUMNS} FROM resources r ${LATEST}
    WHERE r.id ${among(references.map((reference) => reference.slice(reference.indexOf('/') + 1)))}`);
  for (const row of rows) {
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
    SELECT ${RESOURCE_COLUMNS} FROM resources r ${follow('versions', 'v', which)}
    WHERE r.id = ${id} AND r.type = ${type}`);
  return rows.map(toResource)[0];
}

/** A query for the serials of all versions of one resource. */
export function serialsOf(type: string, id: string): Statement {
  const number = sql`SELECT number FROM resources WHERE id = ${id} AND type = ${type}`;
  return sql`${number} UNION ALL SELECT serial FROM versions WHERE resource = (${number}) AND version > 1`;
}

/** Versions were written at or after a time exactly when their serial is at least this. */
export async function firstSerialAt(db: Connection, time: number): Promise<number> {
  const [row] = await db.all<{ serial: number }>(sql`
    SELECT coalesce(
      (SELECT first_serial FROM clock WHERE at >= ${time} ORDER BY at LIMIT 1),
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
    from: VERSIONS,
    where,
    keys: [sql`v.serial`],
    descending: true,
  };
  return readPage(db, listing, filter, toResource);
}

export async function readWrittenBy(
  { db }: Session,
  messageId: number,
  { owners = [], limit = Number.MAX_SAFE_INTEGER }: WrittenFilter = {},
): Promise<StoredResource[]> {
  if (!Number.isSafeInteger(messageId)) return [];
  const owned = owners.map((id) => sql`substr(r.id, 1, ${id.length}) = ${id}`);
  const where = allOf([
    sql`v.message_id = ${messageId}`,
    owned.length > 0 && sql`(${join(owned, ' OR ')})`,
  ]);
  const rows = await db.all<ResourceRow>(sql`
    SELECT ${RESOURCE_COLUMNS} FROM ${VERSIONS}
    WHERE ${where} ORDER BY v.serial LIMIT ${limit}`);
  return rows.map(toResource);
}
