/** Named leases: work that one owner does at a time, until it lets go or its time runs out. */
import { boundedKey } from './entries.js';
import type { Transaction } from './session.js';
import { sql, type Connection } from './statement.js';

/** Takes or renews a lease. False while another owner's runs. */
export async function claimLease(
  { db, now }: Transaction,
  name: string,
  owner: string,
  leaseMs: number,
): Promise<boolean> {
  await db.run(sql`DELETE FROM leases WHERE expires_at <= ${now}`);
  const changed = await db.run(sql`
    INSERT INTO leases VALUES (${boundedKey(name)}, ${owner}, ${now + Math.ceil(leaseMs)})
    ON CONFLICT (name) DO UPDATE SET expires_at = excluded.expires_at WHERE leases.owner = excluded.owner`);
  return changed > 0;
}

/** Ends a lease, if this owner has it. */
export async function releaseLease(
  { db }: Transaction,
  name: string,
  owner: string,
): Promise<void> {
  await db.run(sql`DELETE FROM leases WHERE name = ${boundedKey(name)} AND owner = ${owner}`);
}

/** Ends every lease and claim. The only bridge of an embedded store calls it at start, when no holder is alive. */
export async function endAllClaims(db: Connection): Promise<void> {
  await db.run(sql`DELETE FROM leases`);
  await db.run(sql`
    UPDATE deliveries SET claimed = 0, due_at = updated_at WHERE state = 'waiting' AND claimed = 1`);
}
