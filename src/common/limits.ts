/** What one input may cost. Past a limit, the refusal names it. */
export interface Limits {
  readonly messageBytes: number;
  /** Segments in one message. */
  readonly segments: number;
  /** Nesting of XML and JSON. */
  readonly depth: number;
  readonly connections: number;
  /** How long a half-received MLLP frame may wait for its end. */
  readonly frameSeconds: number;
}

export const DEFAULT_LIMITS: Limits = {
  messageBytes: 32 * 1024 * 1024,
  segments: 100_000,
  depth: 100,
  connections: 1000,
  frameSeconds: 300,
};
