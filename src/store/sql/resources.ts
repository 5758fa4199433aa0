/** Reads resources: current versions, earlier ones, history, and what a message or an order has. */
import { ownerOf } from '../../ledger/ids.js';
import { PAGE_BYTES } from '../api/page.js';
import { unpack } from '../packs.js';
import type {
  HistoryFilter,
  Page,
  Paging,
  ResourceSummary,
  StoredResource,
  WrittenFilter,
} from '../store.js';
import { abbreviate, typeNamed } from './abbreviations.js';
import { versionWatermark } from './numbers.js';
import { readPage, type Listing } from './paging.js';
import { recentPacksOf, type OpenPacks } from './recent-packs.js';
import type { Session } from './session.js';
import {
  allOf,
  among,
  asked,
  foundBy,
  idText,
  join,
  lookupJoin,
  sql,
  type Connection,
  type SqlStatement,
} from './statement.js';
import { targetsWith, resourceId, stemIs, termsOfIds } from './terms.js';

/** A version without its text, as `VERSION_COLUMNS` gives it. */
export interface VersionRow extends Omit<StoredResource, 'json'> {
  readonly pack: number;
  readonly place: number;
  readonly size: number;
}

const ID = idText(sql`r.id`);

/** Columns of `resources r`, `versions v` and `packs p`. */
export const VERSION_COLUMNS = sql`
  r.type, ${ID} AS id, v.version, p.written_at AS "updatedAt", p.message_id AS "messageId", v.pack, v.place, v.size`;

/** Joins `packs p` to `versions v`. */
export const ITS_PACK = lookupJoin('packs', 'p', sql`p.first_serial = v.pack`);
/** Joins `versions v` and `packs p` to `resources r`. */
export const LATEST = sql`${lookupJoin('versions', 'v', sql`v.serial = r.latest`)} ${ITS_PACK}`;
const ITS_RESOURCE = lookupJoin('resources', 'r', sql`r.number = v.resource`);
const TARGETS = sql`${lookupJoin('resources', 'r', sql`r.number = t.target`)} ${LATEST}`;

/** Gives rows their texts, and inflates each pack once. */
function resourceReader(
  opened: OpenPacks = new Map<number, string[]>(),
): (row: VersionRow, pack: Uint8Array | undefined) => StoredResource {
  return ({ type, id, version, updatedAt, messageId, pack, place }, stored) => {
    let texts = opened.get(pack);
    if (texts === undefined) opened.set(pack, (texts = unpack(stored ?? '')));
    const resource = { type: typeNamed(type), id, version, updatedAt, messageId };
    return texts[place] ? Object.assign(resource, { json: texts[place] }) : resource;
  };
}

/** Fetches the texts of these versions. */
export async function withTexts(
  db: Connection,
  rows: readonly VersionRow[],
): Promise<StoredResource[]> {
  if (rows.length === 0) return [];
  const found = await db.all<{ pack: number; texts: Uint8Array }>(sql`
    SELECT first_serial AS pack, texts FROM packs WHERE first_serial ${among([...new Set(rows.map(({ pack }) => pack))])}`);
  const packs = new Map(found.map(({ pack, texts }) => [pack, texts]));
  const read = resourceReader();
  return rows.map((row) => read(row, packs.get(row.pack)));
}

/** A page of versions, which ends early once their texts fill `PAGE_BYTES`. */
export async function readResourcePage(
  db: Connection,
  listing: Omit<Listing, 'columns'>,
  paging: Paging,
): Promise<Page<StoredResource>> {
  const page = await readPage(
    db,
    { ...listing, columns: VERSION_COLUMNS },
    paging,
    (row: VersionRow) => row,
    {
      bytes: PAGE_BYTES,
      sizeOf: ({ size }) => size,
    },
  );
  return { ...page, items: await withTexts(db, page.items) };
}

/** The current versions of the resources, of any type, that have these ids. It takes one statement. */
export async function readCurrent(
  db: Connection,
  ids: readonly string[],
  opened?: OpenPacks,
): Promise<{ number: number; resource: StoredResource }[]> {
  if (ids.length === 0) return [];
  const rows = await db.all<VersionRow & { number: number; texts: Uint8Array }>(
    sql`SELECT r.number, ${VERSION_COLUMNS}, p.texts FROM ${termsOfIds(resourceId, ids)} ${TARGETS}`,
  );
  const read = resourceReader(opened);
  return rows.map((row) => ({ number: row.number, resource: read(row, row.texts) }));
}

/** A query for the number of a resource. */
export function numberOf(type: string, id: string): SqlStatement {
  // `|| ''` keeps the planner from starting with an index by type.
  return sql`
    SELECT number FROM resources WHERE number ${foundBy(targetsWith(resourceId(id)))} AND type || '' = ${abbreviate(type)}`;
}

/** The current versions that exist, by `Type/id`. */
export async function readResources(
  { db }: Session,
  references: readonly string[],
): Promise<Map<string, StoredResource>> {
  const found = new Map<string, StoredResource>();
  const wanted = new Set(references);
  const ids = references.map((reference) => reference.slice(reference.indexOf('/') + 1));
  for (const { resource } of await readCurrent(db, ids, recentPacksOf(db))) {
    const reference = `${resource.type}/${resource.id}`;
    if (wanted.has(reference)) found.set(reference, resource);
  }
  return found;
}

/** One version of a resource. */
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
  const rows = await db.all<VersionRow>(sql`
    SELECT ${VERSION_COLUMNS} FROM resources r ${lookupJoin('versions', 'v', which)} ${ITS_PACK}
    WHERE r.number = (${numberOf(type, id)})`);
  return (await withTexts(db, rows))[0];
}

/** A query for the serials of all versions of one resource. */
export function serialsOf(type: string, id: string): SqlStatement {
  const number = numberOf(type, id);
  return sql`${number} UNION ALL SELECT serial FROM versions WHERE resource = (${number}) AND version > 1`;
}

/** The lowest serial that was written at or after a time; above every serial if none was. */
export async function firstSerialAt(db: Connection, time: number): Promise<number> {
  const [row] = await db.all<{ serial: number }>(sql`
    SELECT first_serial AS serial FROM packs WHERE written_at >= ${time} ORDER BY written_at, first_serial LIMIT 1`);
  return row?.serial ?? Number.MAX_SAFE_INTEGER;
}

/** A page of versions, newest first. */
export async function readHistory(
  { db }: Session,
  filter: HistoryFilter,
): Promise<Page<StoredResource>> {
  const { type, id, since } = filter;
  const isOne = type !== undefined && id !== undefined;
  const where = [
    // The versions of one resource always land in order.
    isOne
      ? sql`v.serial ${foundBy(serialsOf(type, id))}`
      : sql`v.serial <= ${await versionWatermark(db)}`,
    !isOne && type !== undefined && sql`v.type = ${abbreviate(type)}`,
    since !== undefined && sql`v.serial >= ${await firstSerialAt(db, since)}`,
  ];
  const from = sql`versions v ${ITS_RESOURCE} ${ITS_PACK}`;
  return readResourcePage(db, { from, where, keys: [sql`v.serial`], descending: true }, filter);
}

/** The versions that one message wrote. */
export async function readWrittenBy(
  { db }: Session,
  messageId: number,
  { owners = [], limit = Number.MAX_SAFE_INTEGER }: WrittenFilter = {},
): Promise<StoredResource[]> {
  if (!Number.isSafeInteger(messageId)) return [];
  const owned = owners.map((id) => sql`substr(${ID}, 1, ${id.length}) = ${id}`);
  const where = allOf([
    sql`p.message_id = ${messageId}`,
    owned.length > 0 && sql`(${join(owned, ' OR ')})`,
  ]);
  const inPack = sql`v.serial BETWEEN p.first_serial AND p.last_serial AND v.pack = p.first_serial`;
  const rows = await db.all<VersionRow>(sql`
    SELECT ${VERSION_COLUMNS} FROM packs p ${lookupJoin('versions', 'v', inPack)} ${ITS_RESOURCE}
    WHERE ${where} ORDER BY v.serial LIMIT ${limit}`);
  return withTexts(db, rows);
}

/** The undeleted resources whose ids start with those of some orders or patients. */
export async function readOwnedBy(
  { db }: Session,
  ownerIds: readonly string[],
): Promise<ResourceSummary[]> {
  const stems = asked(ownerIds.map((id) => resourceId(ownerOf(id)).value));
  const underStem = sql`${stemIs(sql`asked.value`)} AND t.field = ${resourceId('').field}`;
  const rows = await db.all<VersionRow>(sql`
    SELECT ${VERSION_COLUMNS} FROM ${stems} ${lookupJoin('terms', 't', underStem)} ${TARGETS}
    WHERE r.deleted = 0 ORDER BY r.number`);
  return rows.map(({ type, id, version, updatedAt, messageId, size }) => ({
    type: typeNamed(type),
    id,
    version,
    updatedAt,
    messageId,
    size,
  }));
}
