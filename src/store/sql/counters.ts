import { sql, type Connection } from './statement.js';

/** The last number given out of each kind, which is never given again, even after pruning. */
export interface Counters {
  message: number;
  version: number;
  summary: number;
  delivery: number;
  /** The time of the newest version. */
  clock: number;
}

export async function readCounters(db: Connection): Promise<Counters> {
  const [counters] = await db.all<Counters>(
    sql`SELECT message, version, summary, delivery, clock FROM counters`,
  );
  if (counters === undefined) throw new Error('its table of counters is empty');
  return counters;
}

export async function writeCounters(
  db: Connection,
  { message, version, summary, delivery, clock }: Counters,
): Promise<void> {
  await db.run(sql`
    UPDATE counters SET message = ${message}, version = ${version}, summary = ${summary},
      delivery = ${delivery}, clock = ${clock}`);
}
