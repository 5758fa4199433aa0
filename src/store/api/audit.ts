import type { Page, Paging, Period } from './page.js';

/** A record that someone looked at data, or acted on it. */
export interface AuditEvent {
  readonly at: number;
  /** Who, as far as is known: a token's name, a user or an address. */
  readonly actor: string;
  /** Such as `read`, `search` or `dismiss`. */
  readonly action: string;
  /** What it was done to, such as `Order/…` or `message/12`. */
  readonly target: string;
  /** The ids of the patients and orders whose data it touched. */
  readonly subjects?: readonly string[];
}

/** Selects audit events. All that is given must hold. */
export interface AuditFilter extends Paging, Period {
  readonly actor?: string;
  readonly action?: string;
  readonly target?: string;
  /** Only events that have any of these among their subjects. */
  readonly subjects?: readonly string[];
}

/** The audit log, which is only ever appended to. */
export interface AuditLog {
  /** Resolves once the event is on disk. It shares the flush of the commits around it. */
  append(event: AuditEvent): Promise<void>;
  /** Newest first. */
  list(filter?: AuditFilter): Promise<Page<AuditEvent>>;
}
