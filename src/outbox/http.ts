/** The HTTP client of the outbox. */
import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import type { TlsSettings } from './destination.js';
import { Unreachable } from './transport.js';

/** Enough for the response to any transaction. A longer one fails the attempt. */
const MAX_RESPONSE_BYTES = 128 * 1024 * 1024;

export interface HttpRequest {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE';
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: string;
}

/**
 * Keeps connections to one destination, through the proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY
 * choose. It follows no redirect, so credentials go only where the settings say.
 */
export class HttpClient {
  private agent: Promise<Dispatcher> | undefined;
  private closed = false;

  constructor(
    private readonly timeoutMs: number,
    private readonly tls: TlsSettings = {},
  ) {}

  /** @throws an error with a `code` such as ECONNREFUSED or ETIMEDOUT. */
  async send(request: HttpRequest): Promise<HttpResponse> {
    if (this.closed) throw errorWithCode('ECANCELED', 'the bridge is stopping');
    const agent = await (this.agent ??= openAgent(this.timeoutMs, this.tls));
    const abort = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    // undici heeds the signal only once it is connected, and a proxy may never let it connect.
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject(errorWithCode('ETIMEDOUT', 'no answer in time'));
        abort.abort();
      }, this.timeoutMs);
    });
    try {
      return await Promise.race([timeout, exchange(agent, request, abort.signal)]);
    } finally {
      clearTimeout(timer);
    }
  }

  /** Closes the connections, which fails the requests that are under way. */
  close(): void {
    this.closed = true;
    this.agent?.then((agent) => agent.destroy()).catch(() => undefined);
  }
}

async function openAgent(timeoutMs: number, tls: TlsSettings): Promise<Dispatcher> {
  // Loaded here, so that a bridge with no FHIR destination starts without it.
  const { EnvHttpProxyAgent } = await import('undici');
  return new EnvHttpProxyAgent({
    httpProxy: proxyUrl('HTTP_PROXY'),
    httpsProxy: proxyUrl('HTTPS_PROXY'),
    // Many proxies allow CONNECT only to port 443, so plain HTTP is sent to them as a request.
    proxyTunnel: false,
    connect: { ...tls, timeout: timeoutMs },
    // `send` sets one deadline for the whole exchange.
    headersTimeout: 0,
    bodyTimeout: 0,
    maxResponseSize: MAX_RESPONSE_BYTES,
  });
}

/** The proxy that a variable names. As with curl, lower case wins and `HOST:PORT` is enough. */
function proxyUrl(variable: string): string {
  const text = (process.env[variable.toLowerCase()] || process.env[variable] || '').trim();
  const url = text === '' || text.includes('://') ? text : `http://${text}`;
  if (url === '' || URL.canParse(url)) return url;
  throw new Unreachable({ cause: `${variable} is not a URL such as http://proxy:3128` });
}

async function exchange(
  agent: Dispatcher,
  { url, ...request }: HttpRequest,
  signal: AbortSignal,
): Promise<HttpResponse> {
  const { origin, pathname, search } = new URL(url);
  const response = await agent.request({ ...request, origin, path: pathname + search, signal });
  const body = await response.body.text();
  return { status: response.statusCode, headers: response.headers, body };
}

function errorWithCode(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** A base URL with no query and no final slash: the form that may be shown, or put in a bundle. */
export function withoutQuery(base: string): string {
  const { origin, pathname } = new URL(base);
  return origin + pathname.replace(/\/+$/, '');
}

/** The URL of a path under a base URL. The base's own query, such as an API key, is kept. */
export function urlUnder(base: string, path = '', query = ''): string {
  const queries = [query, new URL(base).search.slice(1)].filter(Boolean).join('&');
  return withoutQuery(base) + (path && `/${path}`) + (queries && `?${queries}`);
}

/** The wait in milliseconds that Retry-After asks for, as seconds or a date (RFC 9110, 10.2.3). */
export function retryAfter(response: HttpResponse): number | undefined {
  const header = [response.headers['retry-after']].flat()[0]?.trim();
  if (!header) return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

/** The body as a JSON object, if it is one. */
export function jsonOf(response: HttpResponse): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(response.body);
    return typeof value === 'object' && value !== null
      ? (value as Record<string, unknown>)
      : undefined;
  } catch {
    return undefined;
  }
}
