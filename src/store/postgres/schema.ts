/** The parts of the stored format that only PostgreSQL has: sequences, locks and their functions. */
import { GUARDED_WRITES } from '../sql/schema.js';

/** The first key of each class of advisory lock. Every version of orderbridge must use the same. */
export const LOCKS = {
  /** Shared by all writers. A migration, a move or a commit with very many records holds it alone. */
  store: 25_750_001,
  /** One for each record that a transaction writes; the second key is a hash of its name. */
  record: 25_750_002,
  /** One for each running write transaction; the second key is its slot. */
  slot: 25_750_003,
  /** Held for the microseconds in which a transaction takes its numbers. */
  numbers: 25_750_004,
};

/** The SQLSTATE with which `begin_write` says that a record's lock was not to be had in time. */
export const CONTENDED = 'OB001';

/** A session of this orderbridge sets it. The guard triggers refuse every other session. */
export const FORMAT_SETTING = 'orderbridge.format';

const KINDS = ['message', 'version', 'summary', 'delivery', 'audit'];
const NOW = 'floor(extract(epoch FROM clock_timestamp()) * 1000)::bigint';
const last = (kind: string): string => `coalesce(pg_sequence_last_value('last_${kind}'), 0)`;

const SEQUENCES = [...KINDS, 'clock'].map((kind) => `CREATE SEQUENCE last_${kind} MINVALUE 0;`);

/** Takes a transaction's locks. Records are locked in rising order, so that no two writers deadlock. */
const BEGIN_WRITE = `
  CREATE FUNCTION begin_write(records integer[], patience_ms integer, OUT slot integer, OUT now bigint, OUT format bigint)
  LANGUAGE plpgsql AS $$
  DECLARE
    usual_patience text := current_setting('lock_timeout');
    hash integer;
  BEGIN
    IF records IS NULL THEN
      PERFORM pg_advisory_xact_lock(${LOCKS.store}, 0);
    ELSE
      PERFORM pg_advisory_xact_lock_shared(${LOCKS.store}, 0);
      BEGIN
        PERFORM set_config('lock_timeout', patience_ms::text, true);
        FOREACH hash IN ARRAY records LOOP
          PERFORM pg_advisory_xact_lock(${LOCKS.record}, hash);
        END LOOP;
        PERFORM set_config('lock_timeout', usual_patience, true);
      EXCEPTION WHEN lock_not_available THEN
        RAISE 'a record is locked' USING ERRCODE = '${CONTENDED}';
      END;
    END IF;
    slot := 0;
    WHILE NOT pg_try_advisory_xact_lock(${LOCKS.slot}, slot) LOOP
      slot := slot + 1;
    END LOOP;
    now := ${NOW};
    SELECT store.format INTO format FROM store;
  END $$;`;

/** Sequences are not transactional, so nobody waits for the taker's commit. Gives the last of each kind. */
const TAKE_NUMBERS = `
  CREATE FUNCTION take_numbers(${KINDS.map((kind) => `INOUT ${kind} bigint`).join(', ')}, OUT clock bigint)
  LANGUAGE plpgsql AS $$
  BEGIN
    PERFORM pg_advisory_lock(${LOCKS.numbers}, 0);
    clock := CASE WHEN version > 0 THEN setval('last_clock', greatest(${last('clock')}, ${NOW})) ELSE 0 END;
    ${KINDS.map((kind) => `IF ${kind} > 0 THEN ${kind} := setval('last_${kind}', ${last(kind)} + ${kind}); END IF;`).join('\n    ')}
    PERFORM pg_advisory_unlock(${LOCKS.numbers}, 0);
  END $$;`;

/** A writer has its slot before it takes numbers, so waiting for the slots waits for those numbers. */
const WATERMARKS = `
  CREATE FUNCTION watermarks(OUT message bigint, OUT version bigint)
  LANGUAGE plpgsql AS $$
  BEGIN
    message := ${last('message')};
    version := ${last('version')};
    PERFORM pg_advisory_xact_lock_shared(${LOCKS.slot}, objid::integer) FROM pg_locks
    WHERE locktype = 'advisory' AND classid = ${LOCKS.slot} AND objsubid = 2 AND mode = 'ExclusiveLock' AND granted
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database());
  END $$;`;

/** A commit of format 1 begins by reading `counters`, so that view gives it the same refusal. */
const GUARDS = `
  CREATE FUNCTION refuse_older_node() RETURNS bigint LANGUAGE plpgsql AS $$
  BEGIN
    RAISE 'the store has been migrated to a newer format; upgrade this orderbridge'
      USING ERRCODE = 'object_not_in_prerequisite_state';
  END $$;
  CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$
  BEGIN
    RETURN orderbridge.refuse_older_node();
  END $$;
  CREATE VIEW counters AS
    SELECT n AS message, n AS version, n AS summary, n AS delivery, n AS clock FROM refuse_older_node() n;
  ${Object.entries(GUARDED_WRITES)
    .map(
      ([table, events]) => `
        CREATE TRIGGER guard BEFORE ${events.join(' OR ')} ON ${table} FOR EACH STATEMENT
        WHEN (current_setting('${FORMAT_SETTING}', true) IS NULL) EXECUTE FUNCTION guard();`,
    )
    .join('')}`;

/** The statements that make these parts. */
export const POSTGRES_SCHEMA = [...SEQUENCES, BEGIN_WRITE, TAKE_NUMBERS, WATERMARKS, GUARDS].join(
  '\n',
);
