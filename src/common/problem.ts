/** The codes of HL7 table 0357 that we raise, with the standard's text. */
export const ERROR_CODES = {
  100: 'Segment sequence error',
  101: 'Required field missing',
  102: 'Data type error',
  103: 'Table value not found',
  104: 'Value too long',
  200: 'Unsupported message type',
  201: 'Unsupported event code',
  202: 'Unsupported processing id',
  203: 'Unsupported version id',
  204: 'Unknown key identifier',
  205: 'Duplicate key identifier',
  206: 'Application record locked',
  207: 'Application internal error',
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;

/** Where something is, as far as is known. Every number counts from 1. */
export interface Location {
  readonly file?: string;
  readonly line?: number;
  /** The message's position in its file. */
  readonly message?: number;
  readonly segment?: string;
  /** Which segment of that id, counted through the whole message. */
  readonly occurrence?: number;
  readonly field?: number;
  readonly component?: number;
  /** A path in a FHIR resource or a settings file, such as `Order.when.code`. */
  readonly element?: string;
}

/** Something wrong with an input. Thrown as a `BridgeError`, or collected as a warning. */
export interface Problem {
  readonly code: ErrorCode;
  /** The cause and, where there is one, the remedy. It does not repeat the location. */
  readonly reason: string;
  readonly location: Location;
  /** Set where a later step acts on the problem, so that none has to read `reason`. */
  readonly kind?: ProblemKind;
  /** The order that a problem with a `kind` is about. */
  readonly orderId?: string;
}

/**
 * - `other-patient`: the message names a known order and another patient, and was not applied to it.
 * - `same-patient`: an operator has said that the two are one, so it was applied.
 * - `change-refused`: the filler refused a change to the order.
 * - `over-limit`: the message was refused for a limit, and the log holds all of it.
 * - `late-value`: a value was left out because a newer one is stored.
 */
export type ProblemKind =
  'other-patient' | 'same-patient' | 'change-refused' | 'over-limit' | 'late-value';

export type Warn = (problem: Problem) => void;

/** The one error type. It becomes an ERR segment, an OperationOutcome or a line at the door. */
export class BridgeError extends Error implements Problem {
  override readonly name = 'BridgeError';

  constructor(
    readonly code: ErrorCode,
    readonly reason: string,
    readonly location: Location = {},
    options?: ErrorOptions,
  ) {
    super(describeProblem({ code, reason, location }), options);
  }
}

/** `orders.hl7, message 3, OBX[2]-14` */
export function describeLocation(at: Location): string {
  const parts: string[] = [];
  if (at.file !== undefined) parts.push(at.line === undefined ? at.file : `${at.file}:${at.line}`);
  else if (at.line !== undefined) parts.push(`line ${at.line}`);
  if (at.message !== undefined) parts.push(`message ${at.message}`);
  if (at.segment !== undefined) {
    const occurrence = at.occurrence !== undefined && at.occurrence > 1 ? `[${at.occurrence}]` : '';
    const field = at.field === undefined ? '' : `-${at.field}`;
    const component = at.component === undefined ? '' : `.${at.component}`;
    parts.push(at.segment + occurrence + field + component);
  }
  if (at.element !== undefined) parts.push(at.element);
  return parts.join(', ');
}

/** One line for people. `within` adds what only the caller knows, such as the file. */
export function describeProblem(problem: Problem, within: Location = {}): string {
  const place = describeLocation({ ...within, ...problem.location });
  return place === '' ? problem.reason : `${place}: ${problem.reason}`;
}

/** A user's value inside a reason: quoted, cut short, with control characters spelt out. */
export function quote(value: string): string {
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
}

/** What a caught value has to say. */
export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const FILE_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EEXIST: 'a file has that name',
  EACCES: 'permission denied',
  ELOOP: 'a link that leads back to itself',
};

/** As `reasonOf`, with the usual faults of a file system in plain words. */
export function fileFaultOf(error: unknown): string {
  return FILE_FAULTS[(error as NodeJS.ErrnoException).code ?? ''] ?? reasonOf(error);
}
