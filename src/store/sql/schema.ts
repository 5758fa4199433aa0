/**
 * The stored format. A commit costs what it scatters, since each page that it touches is written
 * twice. So tables that hold much are keyed by a rising number and only grow at their end, and
 * nearly all look-ups by scattered keys share one index, which terms.ts describes.
 */
import { Unavailable } from '../errors.js';
import type { Connection } from './statement.js';

/** The number of the format below. Once it is released, a change needs the next one and a migration. */
export const FORMAT = 2;

/** Refuses a write once a later orderbridge has migrated the store. Every transaction calls it. */
export function checkFormat(format: number | undefined): void {
  if (format !== FORMAT)
    throw new Unavailable(
      207,
      `the store has been migrated to format ${format}; upgrade this orderbridge`,
    );
}

const COLUMN_TYPES = {
  sqlite: {
    key: 'INTEGER PRIMARY KEY',
    int: 'INTEGER',
    text: 'TEXT',
    bytes: 'BLOB',
    stem: 'INTEGER',
    clustered: 'WITHOUT ROWID',
  },
  postgres: {
    key: 'BIGINT PRIMARY KEY',
    int: 'BIGINT',
    text: 'TEXT COLLATE "C"',
    bytes: 'BYTEA',
    stem: 'TEXT COLLATE "C"',
    clustered: '',
  },
};

/** The statements that make the tables which both databases have. */
export function tablesOf(dialect: Connection['dialect']): string {
  const { key, int, text, bytes, stem, clustered } = COLUMN_TYPES[dialect];
  return `
    CREATE TABLE store (
      format ${int} NOT NULL, fhir_release ${text} NOT NULL, pruned_up_to ${int} NOT NULL,
      indexing ${text} NOT NULL);
    CREATE TABLE probe (padding ${bytes} NOT NULL);

    CREATE TABLE terms (
      stem ${stem} NOT NULL, rest ${text} NOT NULL, field INTEGER NOT NULL, target ${int} NOT NULL,
      detail ${text} NOT NULL, PRIMARY KEY (stem, rest, field, target, detail)) ${clustered};
    CREATE TABLE entries (key ${text} NOT NULL UNIQUE, version ${int} NOT NULL, value ${bytes} NOT NULL);

    CREATE TABLE messages (
      id ${key}, received_at ${int} NOT NULL, door ${text} NOT NULL, source ${text} NOT NULL,
      peer ${text} NOT NULL, application ${text} NOT NULL, facility ${text} NOT NULL,
      type ${text} NOT NULL, control_id ${text} NOT NULL, charset ${text} NOT NULL,
      size ${int} NOT NULL, outcome ${text} NOT NULL, resolution ${text},
      order_ids ${text} NOT NULL, keys ${text} NOT NULL, problems ${text} NOT NULL,
      rule_verdicts ${text});
    CREATE INDEX messages_by_sender ON messages (application, facility, id);
    CREATE INDEX messages_by_outcome ON messages (outcome, id) WHERE outcome <> 'accepted';
    CREATE INDEX messages_unresolved ON messages (id, outcome)
      WHERE outcome IN ('flagged', 'refused') AND resolution IS NULL;
    CREATE INDEX messages_with_verdicts ON messages (id) WHERE rule_verdicts IS NOT NULL;
    -- A message's replies and bytes, compressed together.
    CREATE TABLE bodies (message_id ${key}, content ${bytes} NOT NULL);

    -- These three hold running totals. Readers add up the rows of all slots.
    CREATE TABLE traffic (
      minute ${int} NOT NULL, outcome ${text} NOT NULL, slot ${int} NOT NULL DEFAULT 0,
      messages ${int} NOT NULL, first_id ${int} NOT NULL, last_id ${int} NOT NULL,
      PRIMARY KEY (minute, outcome, slot)) ${clustered};
    CREATE TABLE senders (
      application ${text} NOT NULL, facility ${text} NOT NULL, slot ${int} NOT NULL DEFAULT 0,
      messages ${int} NOT NULL, last_id ${int} NOT NULL, last_at ${int} NOT NULL,
      PRIMARY KEY (application, facility, slot)) ${clustered};
    CREATE TABLE backlogs (
      destination ${text} NOT NULL, slot ${int} NOT NULL DEFAULT 0, waiting ${int} NOT NULL,
      dead ${int} NOT NULL, PRIMARY KEY (destination, slot)) ${clustered};

    -- A resource's number is the serial of its first version. It has up to two searchable dates.
    CREATE TABLE resources (
      number ${key}, type ${text} NOT NULL, id ${text} NOT NULL, latest ${int} NOT NULL,
      deleted ${int} NOT NULL, start_0 ${int}, length_0 ${int}, start_1 ${int}, length_1 ${int});
    ${[0, 1].map(dateIndexes).join('')}
    CREATE TABLE versions (
      serial ${key}, resource ${int} NOT NULL, type ${text} NOT NULL, version ${int} NOT NULL,
      pack ${int} NOT NULL, place ${int} NOT NULL, size ${int} NOT NULL);
    CREATE INDEX versions_by_type ON versions (type, serial);
    CREATE INDEX later_versions ON versions (resource, version) WHERE version > 1;
    -- The texts of versions that one commit wrote. Times never fall as serials rise.
    CREATE TABLE packs (
      first_serial ${key}, last_serial ${int} NOT NULL, message_id ${int} NOT NULL,
      written_at ${int} NOT NULL, texts ${bytes} NOT NULL);
    CREATE INDEX packs_by_message ON packs (message_id);
    CREATE INDEX packs_by_time ON packs (written_at, first_serial);

    CREATE TABLE summaries (
      number ${key}, id ${text} NOT NULL, placer_number ${text} NOT NULL, filler_number ${text} NOT NULL,
      patient_id ${text} NOT NULL, patient_identifier ${text} NOT NULL, patient_name ${text} NOT NULL,
      tests ${text} NOT NULL, status ${text} NOT NULL, ordered_at ${int} NOT NULL, answered ${int} NOT NULL,
      other_numbers ${text});
    CREATE INDEX summaries_by_date ON summaries (ordered_at, number);
    CREATE INDEX summaries_by_status ON summaries (status, ordered_at, number);
    CREATE INDEX summaries_unanswered ON summaries (ordered_at, number) WHERE answered = 0;

    -- due_at is null unless a delivery is waiting and first in the queues of all its orders.
    CREATE TABLE deliveries (
      id ${key}, message_id ${int} NOT NULL, destination ${text} NOT NULL, order_ids ${text} NOT NULL,
      control_id ${text} NOT NULL, state ${text} NOT NULL, created_at ${int} NOT NULL,
      updated_at ${int} NOT NULL, due_at ${int}, attempts ${int} NOT NULL, claimed ${int} NOT NULL,
      reason ${text} NOT NULL);
    CREATE INDEX deliveries_due ON deliveries (destination, due_at, id) WHERE due_at IS NOT NULL;
    CREATE INDEX deliveries_by_state ON deliveries (state, destination, id);
    CREATE INDEX deliveries_by_message ON deliveries (message_id);
    CREATE INDEX deliveries_failing ON deliveries (destination, id) WHERE state = 'waiting' AND reason <> '';
    CREATE TABLE payloads (delivery_id ${key}, bytes ${bytes} NOT NULL);

    CREATE TABLE leases (name ${text} PRIMARY KEY, owner ${text} NOT NULL, expires_at ${int} NOT NULL);
    CREATE TABLE audit (
      id ${key}, at ${int} NOT NULL, actor ${text} NOT NULL, action ${text} NOT NULL,
      target ${text} NOT NULL, subjects ${text});`;
}

/** In milliseconds. A date that lasts longer, such as a month or a hospital stay, has a second index. */
export const LONG_DATE = 24 * 60 * 60 * 1000;

function dateIndexes(n: number): string {
  return `
    CREATE INDEX resources_by_date_${n} ON resources (type, start_${n}, number) WHERE start_${n} IS NOT NULL;
    CREATE INDEX long_dates_${n} ON resources (type, start_${n}, length_${n}) WHERE length_${n} > ${LONG_DATE};`;
}

/** The tables that hold a store's content in both databases. */
export const CONTENT_TABLES = [
  'messages',
  'bodies',
  'traffic',
  'senders',
  'entries',
  'resources',
  'versions',
  'packs',
  'terms',
  'summaries',
  'deliveries',
  'payloads',
  'backlogs',
  'leases',
  'audit',
];

/**
 * An orderbridge of format 1 checks the format only as it starts, so triggers stop one that is
 * running as the store is migrated. Each of its writes begins with a commit or with one of these.
 */
export const GUARDED_WRITES = {
  messages: ['UPDATE', 'DELETE'],
  deliveries: ['UPDATE'],
  leases: ['INSERT', 'DELETE'],
  audit: ['INSERT'],
  probe: ['INSERT'],
};
