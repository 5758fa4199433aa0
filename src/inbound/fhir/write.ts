/** The input and the result of a FHIR write. */
import {
  BridgeError,
  describeProblem,
  type ErrorCode,
  type Problem,
} from '../../common/problem.js';
import type { Version } from '../../fhir/bundle.js';
import type { Resource } from '../../fhir/resource.js';
import type { TableMapper } from '../../mapping/load.js';
import type { Store } from '../../store/store.js';

/** The store and the tables that a write goes through. */
export interface WriteContext {
  readonly store: Store;
  readonly mapper: TableMapper;
}

/** A create or an update, alone or in a transaction. */
export interface WriteEntry {
  readonly resource: Resource;
  /** The id in an update's URL. A create has none. */
  readonly id?: string;
  /** What references in the same transaction may call it. */
  readonly fullUrl?: string;
  /** The versions that an update may replace; `*` stands for any. */
  readonly ifMatch?: readonly string[];
  /** The search of a conditional create. */
  readonly ifNoneExist?: string;
}

/** The application that writes, as MSH-3 and MSH-4 name it when it places an order. */
export interface Author {
  readonly application: string;
  readonly facility: string;
}

/** A write's author, and its control id in the log. */
export interface LoggedAuthor extends Author {
  readonly controlId: string;
}

/** The author of a write whose client gave no name. */
export const UNNAMED_AUTHOR: Author = { application: 'ORDERBRIDGE', facility: 'FHIR' };

/** A write as it arrived over HTTP. */
export interface WriteRequest {
  /** For the log: `transaction`, or the method and type, as `PUT Task`. */
  readonly interaction: string;
  readonly bytes: Uint8Array;
  readonly author: Author;
  readonly peer: string;
  /** The server's own URL, which a reference may start with. */
  readonly base: string;
}

/** What the client is told of a write that was committed. */
export interface WriteReceipt {
  /** One for each entry. */
  readonly results: readonly (Version & { readonly created: boolean })[];
  readonly messageId: number;
  readonly warnings: readonly Problem[];
  /** Those of the warnings that tell of a message with no route. */
  readonly unrouted: readonly Problem[];
}

/**
 * `invalid`: it is not valid FHIR. `stale`: If-Match names another version. `ambiguous`: a
 * condition fits several resources. `conflict`: the order's state forbids it. `unprocessable`: it
 * makes no sense whatever that state. `too-costly`: it is over a budget.
 */
export type RefusalKind =
  'invalid' | 'stale' | 'ambiguous' | 'conflict' | 'unprocessable' | 'too-costly';

/** A write that changes nothing, and why. */
export class WriteRefusal extends Error {
  override readonly name = 'WriteRefusal';

  constructor(
    readonly ground: RefusalKind,
    readonly problems: readonly Problem[],
  ) {
    super(problems.map((problem) => describeProblem(problem)).join('; '));
  }
}

/** Runs the tables. What they cannot say becomes a refusal of the write. */
export function refuseOnError<T>(run: () => T): T {
  try {
    return run();
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    throw new WriteRefusal(error.code === 104 ? 'too-costly' : 'unprocessable', [error]);
  }
}

/** A refusal with one problem, at an element or a resource. */
export function refusal(
  ground: RefusalKind,
  element: string,
  reason: string,
  code: ErrorCode = 102,
): WriteRefusal {
  return new WriteRefusal(ground, [{ code, reason, location: { element } }]);
}
