import http from 'node:http';
import https from 'node:https';
import type { TlsSettings } from './destination.js';

/** Enough for the answer to any transaction; a server that sends more is not read further. */
const MAX_RESPONSE_BYTES = 128 * 1024 * 1024;

export interface HttpRequest {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: string;
}

/** Kept connections to one destination. It follows no redirect, so no credential can. */
export class HttpClient {
  private readonly plain = new http.Agent({ keepAlive: true });
  private readonly secure: https.Agent;
  private closed = false;

  constructor(
    private readonly timeout: number,
    tls: TlsSettings = {},
  ) {
    this.secure = new https.Agent({ keepAlive: true, ...tls });
  }

  /** @throws an error with a `code` such as ECONNREFUSED or ETIMEDOUT. */
  async send(request: HttpRequest): Promise<HttpResponse> {
    if (this.closed) throw errorWithCode('ECANCELED', 'the bridge is stopping');
    const url = new URL(request.url);
    const { method, headers } = request;
    const outgoing =
      url.protocol === 'https:'
        ? https.request(url, { method, headers, agent: this.secure })
        : http.request(url, { method, headers, agent: this.plain });
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise<HttpResponse>((resolve, reject) => {
        timer = setTimeout(() => reject(errorWithCode('ETIMEDOUT', 'no answer in time')), this.timeout);
        outgoing.on('error', reject);
        outgoing.on('response', (response) => void readResponse(response).then(resolve, reject));
        outgoing.end(request.body);
      });
    } catch (error) {
      outgoing.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Also ends the requests that are under way. */
  close(): void {
    this.closed = true;
    this.plain.destroy();
    this.secure.destroy();
  }
}

async function readResponse(response: http.IncomingMessage): Promise<HttpResponse> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > MAX_RESPONSE_BYTES) throw errorWithCode('EMSGSIZE', 'the answer is too long');
    chunks.push(chunk);
  }
  const body = Buffer.concat(chunks).toString();
  return { status: response.statusCode ?? 0, headers: response.headers, body };
}

function errorWithCode(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** The wait that Retry-After asks for, in milliseconds. It is a count of seconds or a date. */
export function retryAfter(response: HttpResponse): number | undefined {
  const header = response.headers['retry-after']?.trim();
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
