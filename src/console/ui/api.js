/** Calls to the bridge. The token lives as long as the tab, and travels only in a header. */
const TOKEN = 'orderbridge-token';

/** Sends `refused` when the bridge wants a token, or another one. */
export const session = new EventTarget();

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN);

export class ApiError extends Error {
  /** `status` is 0 when the bridge did not answer. */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/** `path` is relative to the bridge's root. Gives the response, if it is a success. */
export async function request(path, { headers, ...options } = {}) {
  const authorization = hasToken() && { authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` };
  const response = await fetch(path, {
    ...options,
    headers: { accept: 'application/json', ...authorization, ...headers },
  }).catch((error) => {
    throw options.signal?.aborted ? error : new ApiError(0, 'the bridge does not answer');
  });
  if (response.ok) return response;
  if (response.status === 401) session.dispatchEvent(new Event('refused'));
  throw new ApiError(response.status, await reasonIn(response));
}

export async function get(path, parameters = {}, signal) {
  return (await request(withQuery(`console/api/${path}`, parameters), { signal })).json();
}

/** The parameters go as a form, and so stay out of any proxy's log. */
export async function post(path, parameters = {}, signal) {
  const body = queryOf(parameters);
  return (await request(`console/api/${path}`, { method: 'POST', body, signal })).json();
}

export function withQuery(path, parameters) {
  const query = queryOf(parameters).toString();
  return query === '' ? path : `${path}?${query}`;
}

function queryOf(parameters) {
  return new URLSearchParams(
    Object.entries(parameters).filter(([, value]) => (value ?? '') !== ''),
  );
}

/** An OperationOutcome has its text in `diagnostics` or in `details`, by release. */
async function reasonIn(response) {
  const issue = (await response.json().catch(() => undefined))?.issue?.[0];
  const reason = issue?.diagnostics ?? issue?.details?.text ?? issue?.details;
  return typeof reason === 'string' ? reason : `the answer was HTTP ${response.status}`;
}
