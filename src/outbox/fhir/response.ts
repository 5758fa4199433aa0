/** What a FHIR server's answer to a transaction means for the delivery. */
import { DELIVERED, type Failure, type DeliveryResult } from '../transport.js';
import { type HttpResponse, jsonOf, retryAfter } from '../http.js';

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

/** These speak of the server, our credentials or the URL, and never of one order. */
const DOWN = new Set([401, 403, 405, 406, 407, 415, 429, 502, 503, 504]);
/** These may speak of either, and may pass. */
const TRANSIENT = new Set([404, 408, 425]);
/** Another write holds or has changed the same resource. */
const CONFLICT = new Set([409, 423]);

export function resultOfTransaction(response: HttpResponse): DeliveryResult {
  const body: ResponseBody | undefined = jsonOf(response);
  const { status } = response;
  if (status >= 300 && status < 400) {
    const detail = `Location: ${response.headers.location ?? 'none'}`;
    return { result: 'down', cause: `HTTP ${status}: redirects are not followed`, detail };
  }
  if (status >= 400) {
    const detail = errorTextOf(body) || response.body;
    return {
      result: resultOf(status),
      cause: `HTTP ${status}`,
      detail,
      wait: retryAfter(response),
    };
  }
  if (body?.resourceType === 'Bundle') return failedEntry(body) ?? DELIVERED;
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

/** What is already gone needs no deleting. */
export function resultOfDeletion(response: HttpResponse): DeliveryResult {
  const { status } = response;
  return status < 300 || status === 404 || status === 410
    ? DELIVERED
    : resultOfTransaction(response);
}

function resultOf(status: number): Failure['result'] {
  if (DOWN.has(status)) return 'down';
  if (CONFLICT.has(status)) return 'conflict';
  return status >= 500 || TRANSIENT.has(status) ? 'failed' : 'refused';
}

/** The first failure that may pass, since the others may follow from it; else the first refusal. */
function failedEntry(bundle: ResponseBody): Failure | undefined {
  let refusal: Failure | undefined;
  for (const [index, entry] of listOf(bundle.entry).entries()) {
    const status = parseInt(String(entry?.response?.status), 10);
    if (Number.isNaN(status) || status < 400) continue;
    const failure: Failure = {
      result: resultOf(status) === 'down' ? 'failed' : resultOf(status),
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
