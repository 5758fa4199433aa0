/**
 * The stored format. A commit costs what it scatters: each page that it touches is written twice.
 * So tables that hold much are keyed by a rising number and only grow at their end, and nearly all
 * look-ups by scattered keys share one index, which terms.ts describes.
 */
import { BridgeError } from '../../common/problem.js';
import type { Release } from '../../fhir/resource.js';
import { sql, type Connection } from './statement.js';

const TYPES = {
  sqlite: {
    key: 'INTEGER PRIMARY KEY',
    int: 'INTEGER',
    text: 'TEXT',
    bytes: 'BLOB',
    clustered: 'WITHOUT ROWID',
  },
  postgres: {
    key: 'BIGINT PRIMARY KEY',
    int: 'BIGINT',
    text: 'TEXT COLLATE "C"',
    bytes: 'BYTEA',
    clustered: '',
  },
};

/** A store's format is the number of these that it has had. Add to the list; never edit one. */
const MIGRATIONS: readonly ((types: (typeof TYPES)['sqlite']) => string)[] = [
  ({ key, int, text, bytes, clustered }) => `
    CREATE TABLE store (format ${int} NOT NULL, fhir_release ${text} NOT NULL);
    CREATE TABLE counters (
      message ${int} NOT NULL, version ${int} NOT NULL, summary ${int} NOT NULL,
      delivery ${int} NOT NULL, clock ${int} NOT NULL);
    INSERT INTO counters VALUES (0, 0, 0, 0, 0);
    CREATE TABLE probe (padding ${bytes} NOT NULL);

    CREATE TABLE stems (text ${text} PRIMARY KEY, number ${int} NOT NULL) ${clustered};
    CREATE TABLE terms (
      stem ${int} NOT NULL, rest ${text} NOT NULL, field INTEGER NOT NULL, target ${int} NOT NULL,
      detail ${text} NOT NULL, PRIMARY KEY (stem, rest, field, target, detail)) ${clustered};
    CREATE TABLE entries (key ${text} NOT NULL UNIQUE, version ${int} NOT NULL, value ${text} NOT NULL);

    CREATE TABLE messages (
      id ${key}, received_at ${int} NOT NULL, door ${text} NOT NULL, source ${text} NOT NULL,
      peer ${text} NOT NULL, application ${text} NOT NULL, facility ${text} NOT NULL,
      type ${text} NOT NULL, control_id ${text} NOT NULL, charset ${text} NOT NULL,
      size ${int} NOT NULL, outcome ${text} NOT NULL, resolution ${text},
      order_ids ${text} NOT NULL, keys ${text} NOT NULL, problems ${text} NOT NULL);
    CREATE INDEX messages_by_sender ON messages (application, facility, id);
    CREATE INDEX messages_by_outcome ON messages (outcome, id) WHERE outcome <> 'accepted';
    CREATE INDEX messages_unresolved ON messages (id, outcome)
      WHERE outcome IN ('flagged', 'refused') AND resolution IS NULL;
    CREATE TABLE bodies (message_id ${key}, replies ${bytes} NOT NULL, bytes ${bytes} NOT NULL);
    CREATE TABLE traffic (
      minute ${int} NOT NULL, outcome ${text} NOT NULL, messages ${int} NOT NULL,
      first_id ${int} NOT NULL, last_id ${int} NOT NULL, PRIMARY KEY (minute, outcome)) ${clustered};
    CREATE TABLE senders (
      application ${text} NOT NULL, facility ${text} NOT NULL, messages ${int} NOT NULL,
      last_id ${int} NOT NULL, last_at ${int} NOT NULL,
      PRIMARY KEY (application, facility)) ${clustered};

    -- A resource's number is the serial of its first version.
    CREATE TABLE resources (
      number ${key}, type ${text} NOT NULL, id ${text} NOT NULL, latest ${int} NOT NULL,
      deleted ${int} NOT NULL, date_start ${int}, date_end ${int});
    CREATE INDEX resources_by_date ON resources (type, date_start, number) WHERE date_start IS NOT NULL;
    CREATE TABLE versions (
      serial ${key}, resource ${int} NOT NULL, type ${text} NOT NULL, version ${int} NOT NULL,
      pack ${int} NOT NULL, place ${int} NOT NULL);
    CREATE INDEX versions_by_type ON versions (type, serial);
    CREATE INDEX later_versions ON versions (resource, version) WHERE version > 1;
    -- The texts of versions that one commit wrote. Times never fall as serials rise.
    CREATE TABLE packs (
      first_serial ${key}, last_serial ${int} NOT NULL, message_id ${int} NOT NULL,
      written_at ${int} NOT NULL, deflated ${int} NOT NULL, texts ${bytes} NOT NULL);
    CREATE INDEX packs_by_message ON packs (message_id);
    CREATE INDEX packs_by_time ON packs (written_at, first_serial);

    CREATE TABLE summaries (
      number ${key}, id ${text} NOT NULL, placer_number ${text} NOT NULL, filler_number ${text} NOT NULL,
      patient_id ${text} NOT NULL, patient_identifier ${text} NOT NULL, patient_name ${text} NOT NULL,
      tests ${text} NOT NULL, status ${text} NOT NULL, ordered_at ${int} NOT NULL, answered ${int} NOT NULL);
    CREATE INDEX summaries_by_date ON summaries (ordered_at, number);
    CREATE INDEX summaries_by_status ON summaries (status, ordered_at, number);
    CREATE INDEX summaries_unanswered ON summaries (ordered_at, number) WHERE answered = 0;

    -- due_at is null unless a delivery is waiting and first in the lines of all its orders.
    CREATE TABLE deliveries (
      id ${key}, message_id ${int} NOT NULL, destination ${text} NOT NULL, order_ids ${text} NOT NULL,
      control_id ${text} NOT NULL, state ${text} NOT NULL, created_at ${int} NOT NULL,
      updated_at ${int} NOT NULL, due_at ${int}, attempts ${int} NOT NULL, claimed ${int} NOT NULL,
      reason ${text} NOT NULL);
    CREATE INDEX deliveries_due ON deliveries (destination, due_at, id) WHERE due_at IS NOT NULL;
    CREATE INDEX deliveries_by_state ON deliveries (state, destination, id);
    CREATE INDEX deliveries_by_message ON deliveries (message_id);
    CREATE TABLE payloads (delivery_id ${key}, bytes ${bytes} NOT NULL);
    CREATE TABLE backlogs (destination ${text} PRIMARY KEY, waiting ${int} NOT NULL, dead ${int} NOT NULL);

    CREATE TABLE leases (name ${text} PRIMARY KEY, owner ${text} NOT NULL, expires_at ${int} NOT NULL);
    CREATE TABLE audit (
      id ${key}, at ${int} NOT NULL, actor ${text} NOT NULL, action ${text} NOT NULL, target ${text} NOT NULL);`,
];

/** The tables that hold a store's content, beside `store`, `counters` and `probe`. */
export const CONTENT_TABLES = [
  'messages',
  'bodies',
  'traffic',
  'senders',
  'entries',
  'resources',
  'versions',
  'packs',
  'stems',
  'terms',
  'summaries',
  'deliveries',
  'payloads',
  'backlogs',
  'leases',
  'audit',
];

interface Identity {
  readonly format: number;
  readonly release: Release;
}

async function readIdentity(db: Connection): Promise<Identity | undefined> {
  const tables = await db.all(
    db.dialect === 'sqlite'
      ? sql`SELECT 1 FROM sqlite_schema WHERE name = 'store'`
      : sql`SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = 'store'`,
  );
  if (tables.length === 0) return undefined;
  return (await db.all<Identity>(sql`SELECT format, fhir_release AS "release" FROM store`))[0];
}

export interface Opening {
  /** The store's place, for messages. It holds no password. */
  readonly name: string;
  readonly release?: Release;
  readonly secondary?: boolean;
  readonly beforeMaking?: (release: Release) => Promise<void>;
}

export function noStore(name: string): BridgeError {
  return new BridgeError(207, `there is no store in ${name}; "orderbridge serve" makes one`);
}

function check(found: Identity | undefined, { name, release, secondary }: Opening): void {
  if (found === undefined) {
    if (secondary === true) throw noStore(name);
  } else if (found.format > MIGRATIONS.length) {
    throw new BridgeError(
      207,
      `the store in ${name} has format ${found.format}, and this orderbridge knows formats up to ${MIGRATIONS.length}; upgrade orderbridge`,
    );
  } else if (release !== undefined && release !== found.release) {
    throw new BridgeError(
      207,
      `the store in ${name} holds FHIR ${found.release}, not ${release}; use --fhir ${found.release}, or build a new store from it with "orderbridge replay --fhir ${release} --into DIR"`,
    );
  }
}

/** Makes the store or brings it up to date, and gives its release. */
export async function migrate(
  db: Connection,
  opening: Opening,
  exclusively: (work: () => Promise<Release>) => Promise<Release>,
): Promise<Release> {
  const seen = await readIdentity(db);
  check(seen, opening);
  if (seen?.format === MIGRATIONS.length) return seen.release;
  const wanted = opening.release ?? 'dstu2';
  if (seen === undefined) await opening.beforeMaking?.(wanted);

  return exclusively(async () => {
    // Another node may have done the work while this one waited for the lock.
    const found = await readIdentity(db);
    check(found, opening);
    const release = found?.release ?? wanted;
    for (const step of MIGRATIONS.slice(found?.format ?? 0))
      await db.script(step(TYPES[db.dialect]));
    await db.run(sql`DELETE FROM store`);
    await db.run(sql`INSERT INTO store VALUES (${MIGRATIONS.length}, ${release})`);
    return release;
  });
}
