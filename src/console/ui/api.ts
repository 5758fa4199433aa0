/** Calls to the bridge. The token is kept until the tab closes, and is sent only in a header. */
import type { ParameterOf, PathPartOf, ResultOf, RouteName } from '../routes/table.js';

const TOKEN = 'orderbridge-token';

/** Dispatches `refused` when the bridge wants a token, or another one. */
export const session = new EventTarget();

export const hasToken = (): boolean => sessionStorage.getItem(TOKEN) !== null;
export const saveToken = (token: string): void => sessionStorage.setItem(TOKEN, token);
export const forgetToken = (): void => sessionStorage.removeItem(TOKEN);

/** A request that failed. `status` is 0 when the bridge did not answer. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason);
  }
}

/** Parameters by name. One that is undefined or '' is left out. */
export type Query = Record<string, string | number | boolean | undefined>;

/** The parts of a route's path, and any of its parameters. */
export type Arguments<Name extends RouteName> = Record<PathPartOf<Name>, string | number> &
  Partial<Record<ParameterOf<Name>, Query[string]>>;

interface CallOptions {
  readonly signal?: AbortSignal;
  /** The request's body. Without it, a POST sends its parameters as a form. */
  readonly body?: string;
}

/** Calls one of the console's routes. @throws ApiError */
export async function call<Name extends RouteName>(
  route: Name,
  values: Arguments<Name>,
  { signal, body }: CallOptions = {},
): Promise<ResultOf<Name>> {
  const [method, pattern = ''] = route.split(' ');
  const parameters: Query = { ...values };
  const path = `console/api/${pattern}`.replace(/:(\w+)/g, (_, name: string) => {
    const value = String(parameters[name]);
    delete parameters[name];
    return encodeURIComponent(value);
  });
  const response =
    method === 'POST' && body === undefined
      ? await request(path, { method, signal, body: encode(parameters) })
      : await request(withQuery(path, parameters), { method, signal, body });
  return (await response.json()) as ResultOf<Name>;
}

/** Fetches a path below the bridge's root, with the token. @throws ApiError unless it succeeds. */
export async function request(path: string, options: RequestInit = {}): Promise<Response> {
  const headers = new Headers({ accept: 'application/json' });
  if (hasToken()) headers.set('authorization', `Bearer ${sessionStorage.getItem(TOKEN)}`);
  const response = await fetch(path, { ...options, headers }).catch((error: unknown) => {
    throw options.signal?.aborted ? error : new ApiError(0, 'the bridge does not answer');
  });
  if (response.ok) return response;
  if (response.status === 401) session.dispatchEvent(new Event('refused'));
  throw new ApiError(response.status, await reasonIn(response));
}

export function withQuery(path: string, parameters: Query): string {
  const query = encode(parameters).toString();
  return query === '' ? path : `${path}?${query}`;
}

function encode(parameters: Query): URLSearchParams {
  const given = Object.entries(parameters).filter(([, value]) => (value ?? '') !== '');
  return new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
}

/** An OperationOutcome has its text in `diagnostics` or in `details`, depending on the release. */
interface OperationOutcome {
  readonly issue?: { diagnostics?: string; details?: string | { text?: string } }[];
}

async function reasonIn(response: Response): Promise<string> {
  const outcome = (await response.json().catch(() => undefined)) as OperationOutcome | undefined;
  const { diagnostics, details } = outcome?.issue?.[0] ?? {};
  const reason = diagnostics ?? (typeof details === 'string' ? details : details?.text);
  return reason ?? `the answer was HTTP ${response.status}`;
}
