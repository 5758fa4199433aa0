/** Appends to the audit log, and lists it. */
import type { AuditEvent, AuditFilter, Page } from '../store.js';
import { takeNumbers } from './numbers.js';
import { readPage } from './paging.js';
import type { Session, Transaction } from './session.js';
import {
  foundBy,
  optionalList,
  parseList,
  sql,
  type Row,
  type SqlStatement,
  type TableColumns,
} from './statement.js';
import { auditSubject, TermChanges, termsOfIds } from './terms.js';

/** The table of audit events. */
export const AUDIT: TableColumns = {
  table: 'audit',
  columns: ['id', 'at', 'actor', 'action', 'target', 'subjects'],
};

/** An event as a row of `AUDIT`. Its subjects are added to `terms`. */
export function auditRow(id: number, event: AuditEvent, terms: TermChanges): Row {
  const subjects = [...new Set(event.subjects)];
  terms.add(
    id,
    subjects.map((subject) => auditSubject(subject)),
  );
  return [id, event.at, event.actor, event.action, event.target, optionalList(subjects)];
}

/** Adds an event to the audit log. */
export async function appendAudit(tx: Transaction, event: AuditEvent): Promise<void> {
  const terms = new TermChanges();
  const { audit: id } = await takeNumbers(tx, { audit: 1 });
  await tx.db.insert(AUDIT, [auditRow(id, event, terms)]);
  await terms.write(tx.db);
}

type AuditRow = Omit<AuditEvent, 'subjects'> & { subjects: string | null };

/** An actor is written as `NAME at ADDRESS`, and either end of that finds it. */
function actorIs(actor: string): SqlStatement {
  const [start, end] = [`${actor} at `, ` at ${actor}`];
  const length = [...start].length;
  return sql`(actor = ${actor} OR substr(actor, 1, ${length}) = ${start}
    OR substr(actor, length(actor) - ${length} + 1) = ${end})`;
}

/** A page of audit events, newest first. */
export function listAudit({ db }: Session, filter: AuditFilter = {}): Promise<Page<AuditEvent>> {
  const { actor, action, target, subjects, since, before } = filter;
  const where = [
    subjects !== undefined &&
      sql`id ${foundBy(sql`SELECT t.target FROM ${termsOfIds(auditSubject, subjects)}`)}`,
    actor !== undefined && actorIs(actor),
    action !== undefined && sql`action = ${action}`,
    target !== undefined && sql`target = ${target}`,
    since !== undefined && sql`at >= ${since}`,
    before !== undefined && sql`at < ${before}`,
  ];
  const listing = {
    columns: sql`at, actor, action, target, subjects`,
    from: sql`audit`,
    where,
    keys: [sql`id`],
    descending: true,
  };
  return readPage(db, listing, filter, ({ subjects, ...event }: AuditRow) =>
    subjects === null ? event : { ...event, subjects: parseList(subjects) },
  );
}
