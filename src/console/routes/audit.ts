/** One line of the audit log. */
export interface AuditEventView {
  readonly at: number;
  readonly actor: string;
  readonly action: string;
  readonly target: string;
}
