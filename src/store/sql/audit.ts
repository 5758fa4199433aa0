import type { AuditEvent, AuditFilter, Page } from '../store.js';
import { readPage } from './paging.js';
import type { Session, Transaction } from './session.js';
import { sql } from './statement.js';

export async function appendAudit(
  { db }: Transaction,
  { at, actor, action, target }: AuditEvent,
): Promise<void> {
  await db.run(sql`
    INSERT INTO audit VALUES ((SELECT coalesce(max(id), 0) + 1 FROM audit), ${at}, ${actor}, ${action}, ${target})`);
}

export function listAudit({ db }: Session, filter: AuditFilter = {}): Promise<Page<AuditEvent>> {
  const { actor, action, target, since, before } = filter;
  const where = [
    actor !== undefined && sql`actor = ${actor}`,
    action !== undefined && sql`action = ${action}`,
    target !== undefined && sql`target = ${target}`,
    since !== undefined && sql`at >= ${since}`,
    before !== undefined && sql`at < ${before}`,
  ];
  const listing = {
    columns: sql`at, actor, action, target`,
    from: sql`audit`,
    where,
    keys: [sql`id`],
    descending: true,
  };
  return readPage(db, listing, filter, (event: AuditEvent) => event);
}
