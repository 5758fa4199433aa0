/** The limits on input. A refusal names the limit that was passed. */
export interface Limits {
  /** One message or request body. */
  readonly messageBytes: number;
  /** All messages and bodies that are in memory at once, whole or still arriving. */
  readonly inputBytes: number;
  /** Segments in one message. */
  readonly segments: number;
  /** Nesting of XML and JSON. */
  readonly depth: number;
  /** The JSON values or XML elements in one FHIR request. */
  readonly elements: number;
  /** Open connections, for each MLLP listener and for HTTP. */
  readonly connections: number;
  /** How long a half-received MLLP frame may wait for its end. */
  readonly frameSeconds: number;
}

/** The limits that apply unless the settings say otherwise. */
export const DEFAULT_LIMITS: Limits = {
  messageBytes: 32 * 1024 * 1024,
  inputBytes: 64 * 1024 * 1024,
  segments: 100_000,
  depth: 100,
  elements: 500_000,
  connections: 1000,
  frameSeconds: 300,
};
