import { BridgeError, describeProblem } from '../common/problem.js';
import type { IssueType } from '../fhir/outcome.js';
import { TooManyElements } from '../fhir/parse-limits.js';

/** The Retry-After of a 503, in seconds. */
export const RETRY_SECONDS = 5;

/** A request that is answered with an error status and an OperationOutcome. */
export class HttpError extends Error {
  override readonly name = 'HttpError';

  constructor(
    readonly status: number,
    readonly issue: IssueType,
    reason: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(reason);
  }
}

/** The status and text for anything that a route, the store or Fastify threw. */
export function toHttpError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof TooManyElements) return new HttpError(413, 'too-long', error.reason);
  if (error instanceof BridgeError) {
    const reason = describeProblem(error);
    const storeFailed = error.code === 206 || error.code === 207;
    return storeFailed
      ? new HttpError(503, 'no-store', reason)
      : new HttpError(400, 'invalid', reason);
  }
  if (isClientError(error)) {
    const issue = ISSUE_BY_STATUS[error.statusCode] ?? 'invalid';
    return new HttpError(error.statusCode, issue, error.message);
  }
  return new HttpError(500, 'exception', 'the bridge failed on this request; its log says where');
}

const ISSUE_BY_STATUS: Partial<Record<number, IssueType>> = {
  413: 'too-long',
  414: 'too-long',
  415: 'not-supported',
};

function isClientError(error: unknown): error is Error & { statusCode: number } {
  if (!(error instanceof Error) || !('statusCode' in error)) return false;
  return typeof error.statusCode === 'number' && error.statusCode >= 400 && error.statusCode < 500;
}
