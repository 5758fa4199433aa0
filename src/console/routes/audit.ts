/** The result of the route behind the audit log's screen. */
import type { Page } from './common.js';

export interface AuditPage extends Page<AuditEventView> {
  /** Of a search for a patient or an order: the ones that its text was taken to mean. */
  readonly matches?: string[];
  /** More than `matches` fit the text, and their events are left out. */
  readonly isPartial?: boolean;
}

/** One line of the audit log. */
export interface AuditEventView {
  readonly at: number;
  readonly actor: string;
  readonly action: string;
  readonly target: string;
}
