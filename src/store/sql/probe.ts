/** The write behind the health check. */
import { randomBytes } from 'node:crypto';
import type { Transaction } from './session.js';
import { sql } from './statement.js';

/** More than a usual commit writes, and random so that it cannot be compressed. */
const PADDING_BYTES = 256 * 1024;

/** Beginning a transaction shows that the store is there and not locked. `forRoom` also writes, to show free space. */
export async function probe({ db }: Transaction, forRoom: boolean): Promise<void> {
  if (!forRoom) return;
  await db.run(sql`INSERT INTO probe VALUES (${randomBytes(PADDING_BYTES)})`);
}

/** Deletes what a probe wrote. */
export async function clearProbe({ db }: Transaction): Promise<void> {
  await db.run(sql`DELETE FROM probe`);
}
