/** The parts of the stored format that only SQLite has. */
import { GUARDED_WRITES } from '../sql/schema.js';

/**
 * The guard triggers name this function, and never call it. A connection that has not defined it
 * cannot prepare the write, and its error gives the name.
 */
export const FORMAT_GUARD = 'upgrade_orderbridge_to_write_to_this_store';

const guards = Object.entries({ ...GUARDED_WRITES, counters: ['UPDATE'] }).flatMap(
  ([table, events]) =>
    events.map(
      (event) => `
      CREATE TRIGGER guard_${table}_${event.toLowerCase()} BEFORE ${event} ON ${table} WHEN FALSE
      BEGIN SELECT ${FORMAT_GUARD}(); END;`,
    ),
);

/** The statements that make these parts. */
export const SQLITE_SCHEMA = `
  CREATE TABLE stems (text TEXT PRIMARY KEY, number INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE counters (
    message INTEGER NOT NULL, version INTEGER NOT NULL, summary INTEGER NOT NULL,
    delivery INTEGER NOT NULL, audit INTEGER NOT NULL, clock INTEGER NOT NULL);
  INSERT INTO counters VALUES (0, 0, 0, 0, 0, 0);
  ${guards.join('')}`;
