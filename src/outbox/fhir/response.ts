/** What a FHIR server's response means for the delivery. */
import { DELIVERED, type Failure, type DeliveryResult } from '../transport.js';
import { type HttpResponse, jsonOf, retryAfter } from '../http.js';
import type { ServerRules } from './servers.js';

/** The parts of an OperationOutcome and a Bundle that matter here, in any release. */
interface ResponseBody {
  readonly resourceType?: string;
  readonly issue?: readonly Issue[];
  readonly entry?: readonly ({ response?: { status?: unknown; outcome?: ResponseBody } } | null)[];
}

interface Issue {
  readonly severity?: string;
  readonly code?: unknown;
  readonly diagnostics?: string;
  readonly details?: string | { readonly text?: string };
}

/** Statuses that are about the server, the credentials or the URL, and not about one order. */
const DOWN = new Set([401, 403, 405, 406, 407, 415, 429, 502, 503, 504]);
/**
 * Those of them that a gateway also gives when one request hangs or crashes the server behind it.
 */
const GATEWAY_ERRORS = new Set([502, 503, 504]);
/** Statuses below 500 that may be gone at the next attempt. */
const TRANSIENT = new Set([404, 408, 425]);

/** Reads the response to a transaction or a batch, down to the status of each entry. */
export function resultOfTransaction(response: HttpResponse, rules: ServerRules): DeliveryResult {
  const body: ResponseBody | undefined = jsonOf(response);
  const { status } = response;
  if (status >= 300 && status < 400) {
    const detail = `Location: ${response.headers.location ?? 'none'}`;
    return { result: 'down', cause: `HTTP ${status}: redirects are not followed`, detail };
  }
  if (status >= 400) {
    const detail = errorTextOf(body) || response.body;
    return {
      result: resultOf(status, body, rules),
      cause: `HTTP ${status}`,
      detail,
      wait: retryAfter(response),
      mayBeThisDelivery: GATEWAY_ERRORS.has(status),
    };
  }
  if (body?.resourceType === 'Bundle') return failedEntry(body, rules) ?? DELIVERED;
  if (body?.resourceType === 'OperationOutcome') {
    const detail = errorTextOf(body);
    return detail
      ? { result: 'refused', cause: `an error inside HTTP ${status}`, detail }
      : DELIVERED;
  }
  // A proxy's sign-in page comes with a 200 too.
  if (response.body.trim() === '') return DELIVERED;
  return { result: 'down', cause: `HTTP ${status} with an answer that is not a FHIR Bundle` };
}

/** Reads the response to a search. It is `delivered` only if it is a Bundle. */
export function resultOfSearch(response: HttpResponse, rules: ServerRules): DeliveryResult {
  const result = resultOfTransaction(response, rules);
  if (result !== DELIVERED || jsonOf(response)?.resourceType === 'Bundle') return result;
  return { result: 'down', cause: `HTTP ${response.status} with no Bundle` };
}

/** Reads the response to a deletion. A resource that is already gone counts as deleted. */
export function resultOfDeletion(response: HttpResponse, rules: ServerRules): DeliveryResult {
  const { status } = response;
  return status < 300 || status === 404 || status === 410
    ? DELIVERED
    : resultOfTransaction(response, rules);
}

function resultOf(
  status: number,
  outcome: ResponseBody | undefined,
  { conflicts }: ServerRules,
): Failure['result'] {
  const codes = listOf(outcome?.issue).map((issue) => issue?.code);
  const isConflict = conflicts.some(
    (each) => each.status === status && (each.code === undefined || codes.includes(each.code)),
  );
  if (isConflict) return 'conflict';
  if (DOWN.has(status)) return 'down';
  return status >= 500 || TRANSIENT.has(status) ? 'failed' : 'refused';
}

/** The first transient failure, since the others may follow from it; else the first refusal. */
function failedEntry(bundle: ResponseBody, rules: ServerRules): Failure | undefined {
  let refusal: Failure | undefined;
  for (const [index, entry] of listOf(bundle.entry).entries()) {
    const status = parseInt(String(entry?.response?.status), 10);
    if (Number.isNaN(status) || status < 400) continue;
    const result = resultOf(status, entry?.response?.outcome, rules);
    const failure: Failure = {
      result: result === 'down' ? 'failed' : result,
      cause: `HTTP ${status} in entry ${index + 1}`,
      detail: errorTextOf(entry?.response?.outcome),
    };
    if (failure.result !== 'refused') return failure;
    refusal ??= failure;
  }
  return refusal;
}

function errorTextOf(outcome: ResponseBody | undefined): string {
  return listOf(outcome?.issue)
    .filter((issue) => issue?.severity === 'error' || issue?.severity === 'fatal')
    .map(({ details, diagnostics, code }) => {
      const text = typeof details === 'string' ? details : details?.text;
      return [text, diagnostics].filter(Boolean).join(': ') || JSON.stringify(code ?? 'error');
    })
    .join('; ');
}

function listOf<T>(value: readonly T[] | undefined): readonly T[] {
  return Array.isArray(value) ? (value as readonly T[]) : [];
}
