/**
 * Indexes stored resources again when the search parameters of their type have changed. A store
 * records what it has indexed of each type, and the record changes only once a type is done.
 */
import { digest } from '../../common/digest.js';
import type { Release } from '../../fhir/resource.js';
import { fieldsOf, storedTypes } from '../../fhir/search/definitions.js';
import { abbreviate } from '../sql/abbreviations.js';
import { CHANGED_RESOURCES, indexText, resourceRow } from '../sql/resource-rows.js';
import { LATEST, VERSION_COLUMNS, withTexts, type VersionRow } from '../sql/resources.js';
import { countWithin } from '../sql/paging.js';
import type { Session } from '../sql/session.js';
import { among, lookupJoin, sql } from '../sql/statement.js';
import { deleteUnusedStems, TermChanges } from '../sql/terms.js';

const BATCH = { rows: 500, bytes: 4 * 1024 * 1024 };

/** For each type, a digest of how it is indexed. */
type Fingerprints = Record<string, string>;

function fingerprintOf(release: Release, type: string): string {
  return digest(
    12,
    ...fieldsOf(release, type).map(
      (field) => `${field.number} ${field.type} ${field.names.length > 0}`,
    ),
  );
}

/** The record of a store that is indexed as today's parameters say. */
export function currentFingerprints(release: Release): string {
  return JSON.stringify(
    Object.fromEntries(storedTypes(release).map((type) => [type, fingerprintOf(release, type)])),
  );
}

async function storedFingerprints({ db }: Session): Promise<Fingerprints> {
  const [row] = await db.all<{ indexing: string }>(sql`SELECT indexing FROM store`);
  return JSON.parse(row?.indexing ?? '{}') as Fingerprints;
}

/** The types whose search parameters are not those that the store was indexed by. */
export async function outdatedTypes(session: Session): Promise<string[]> {
  const stored = await storedFingerprints(session);
  return storedTypes(session.release).filter(
    (type) => stored[type] !== fingerprintOf(session.release, type),
  );
}

/** Indexes the resources of one type again, a batch in each transaction. If it is cut short, it starts over. */
export async function reindex(
  session: Session,
  type: string,
  exclusively: <T>(work: () => Promise<T>) => Promise<T>,
): Promise<void> {
  const { db, release } = session;
  const record = async (fingerprint: string): Promise<unknown> =>
    db.run(
      sql`UPDATE store SET indexing = ${JSON.stringify({ ...(await storedFingerprints(session)), [type]: fingerprint })}`,
    );
  await exclusively(async () => {
    await record('');
    // A parameter that was removed and is now back has terms that nobody kept up to date.
    await db.run(
      sql`DELETE FROM terms WHERE field ${among(fieldsOf(release, type).map(({ number }) => number))}`,
    );
    await deleteUnusedStems(db);
  });
  for (let after: number | undefined = 0; after !== undefined;) {
    const position: number = after;
    after = await exclusively(() => indexBatch(session, type, position));
  }
  await exclusively(() => record(fingerprintOf(release, type)));
}

/** Indexes the next resources after a number, and gives the last one's; undefined if there are none. */
async function indexBatch(
  { db, release }: Session,
  type: string,
  after: number,
): Promise<number | undefined> {
  const found = await db.all<VersionRow & { number: number; serial: number }>(sql`
    SELECT r.number, r.latest AS serial, ${VERSION_COLUMNS}
    FROM versions walked ${lookupJoin('resources', 'r', sql`r.number = walked.serial`)} ${LATEST}
    WHERE walked.type = ${abbreviate(type)} AND walked.serial > ${after} ORDER BY walked.serial LIMIT ${BATCH.rows}`);
  const rows = found.slice(
    0,
    countWithin(found, { bytes: BATCH.bytes, sizeOf: ({ size }) => size }),
  );
  const resources = await withTexts(db, rows);
  const terms = new TermChanges();
  const changed = rows.map((row, index) => {
    const json = resources[index]?.json ?? '';
    const indexed = indexText(release, json);
    terms.add(row.number, indexed.terms);
    return resourceRow({ ...row, type }, indexed);
  });
  await db.insert(CHANGED_RESOURCES, changed);
  await terms.write(db);
  return rows.at(-1)?.number;
}
