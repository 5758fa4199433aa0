/**
 * Makes a store, or brings an older one to today's format. A migration is a series of short
 * transactions, each of which leaves a state that any later start can go on from.
 */
import { BridgeError } from '../../common/problem.js';
import { DEFAULT_RELEASE } from '../../fhir/releases.js';
import type { Release } from '../../fhir/resource.js';
import { OlderFormat } from '../errors.js';
import { POSTGRES_SCHEMA } from '../postgres/schema.js';
import { FORMAT, tablesOf } from '../sql/schema.js';
import { sql, tableNames, type Connection } from '../sql/statement.js';
import { SQLITE_SCHEMA } from '../sqlite/schema.js';
import { Format1Copy, hasFormat1Tables, replaceFormat1 } from './format-1.js';
import { currentFingerprints, outdatedTypes, reindex } from './reindex.js';

/** How far a migration has come. */
export interface MigrationProgress {
  /** The store's place. It holds no password. */
  readonly store: string;
  /** From 0 to 100, of the rows that were left when this process began. */
  readonly percent: number;
}

/** How a store is to be opened. */
export interface OpenOptions {
  /** Absent: the release that the store has, or DSTU2 for a new store. */
  readonly release?: Release;
  /** For an operator's command: the store must exist, and a bridge may be running on it. */
  readonly secondary?: boolean;
  /** Throw `OlderFormat` rather than migrate. */
  readonly keepFormat?: boolean;
  /** Runs if there is no store yet. If it throws, none is made. */
  readonly beforeMaking?: (release: Release) => Promise<void>;
  /** Hears of a migration's start, its end and each percent between. By default, standard error does. */
  readonly onMigration?: (progress: MigrationProgress) => void;
}

/** A database as a migration needs it. */
export interface Migratable {
  readonly db: Connection;
  /** The store's place, for messages. It holds no password. */
  readonly name: string;
  /** Runs work in a transaction while no other process writes. */
  exclusively<T>(work: () => Promise<T>): Promise<T>;
  /** Called before an existing store is changed. It may throw to prevent that. */
  beforeMigrating?(): void;
}

type Report = (percent: number) => void;

interface Identity {
  readonly format: number;
  readonly release: Release;
}

async function readIdentity(db: Connection): Promise<Identity | undefined> {
  if (!(await tableNames(db)).includes('store')) return undefined;
  return (await db.all<Identity>(sql`SELECT format, fhir_release AS "release" FROM store`))[0];
}

/** The error for a place that holds no store. */
export function noStore(name: string): BridgeError {
  return new BridgeError(207, `there is no store in ${name}; "orderbridge serve" makes one`);
}

function check(
  found: Identity | undefined,
  name: string,
  { release, secondary }: OpenOptions,
): void {
  if (found === undefined) {
    if (secondary === true) throw noStore(name);
  } else if (found.format > FORMAT) {
    throw new BridgeError(
      207,
      `the store in ${name} has format ${found.format}, and this orderbridge knows formats up to ${FORMAT}; upgrade orderbridge`,
    );
  } else if (release !== undefined && release !== found.release) {
    throw new BridgeError(
      207,
      `the store in ${name} holds FHIR ${found.release}, not ${release}; use --fhir ${found.release}, or build a new store from it with "orderbridge replay --fhir ${release} --into DIR"`,
    );
  }
}

async function createTables(db: Connection, release: Release): Promise<void> {
  await db.script(
    tablesOf(db.dialect) + (db.dialect === 'sqlite' ? SQLITE_SCHEMA : POSTGRES_SCHEMA),
  );
  await db.run(
    sql`INSERT INTO store VALUES (${FORMAT}, ${release}, 0, ${currentFingerprints(release)})`,
  );
}

/** Makes the store or brings it up to date, and gives its release. */
export async function migrate(place: Migratable, opening: OpenOptions): Promise<Release> {
  const report: Report = (percent) =>
    (opening.onMigration ?? printProgress)({ store: place.name, percent });
  const session = { db: place.db, release: await migrateFormat(place, opening, report) };
  // A command leaves the index to the bridge that may be running beside it.
  const types = opening.secondary === true ? [] : await outdatedTypes(session);
  for (const [done, type] of types.entries()) {
    report(Math.floor((100 * done) / types.length));
    await reindex(session, type, (work) => place.exclusively(work));
  }
  if (types.length > 0) report(100);
  return session.release;
}

async function migrateFormat(
  place: Migratable,
  opening: OpenOptions,
  report: Report,
): Promise<Release> {
  const { db, name } = place;
  const seen = await readIdentity(db);
  check(seen, name, opening);
  if (seen?.format === FORMAT && !(await hasFormat1Tables(db))) return seen.release;
  const wanted = opening.release ?? DEFAULT_RELEASE;
  if (seen === undefined) await opening.beforeMaking?.(wanted);
  else if (opening.keepFormat === true) throw new OlderFormat(name, seen.release);
  else place.beforeMigrating?.();

  if (seen !== undefined) report(0);
  const release = await place.exclusively(async () => {
    // Another node may have done the work while this one waited for the lock.
    const found = await readIdentity(db);
    check(found, name, opening);
    if (found === undefined) await createTables(db, wanted);
    else if (found.format === 1) await replaceFormat1(db, () => createTables(db, found.release));
    return found?.release ?? wanted;
  });
  if (await hasFormat1Tables(db)) await copyRows(place, release, report);
  if (seen !== undefined) report(100);
  return release;
}

async function copyRows(place: Migratable, release: Release, report: Report): Promise<void> {
  const copy = new Format1Copy({ db: place.db, release });
  const total = await place.exclusively(() => copy.countRows());
  let [done, reported] = [0, 0];
  for (;;) {
    const copied = await place.exclusively(() => copy.nextBatch());
    if (copied === undefined) return;
    done += copied;
    const percent = Math.min(Math.floor((100 * done) / Math.max(total, 1)), 99);
    if (percent > reported) report((reported = percent));
  }
}

function printProgress({ store, percent }: MigrationProgress): void {
  process.stderr.write(`Migrating the store in ${store}: ${percent}%\n`);
}
