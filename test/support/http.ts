import { once } from 'node:events';
import { request as plain, type IncomingMessage } from 'node:http';
import { request as secure, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';

/** A request that `fetch` cannot make: with a Host of our choosing, or a client certificate. */
export async function rawRequest(url: string, options: RequestOptions = {}, body?: string) {
  const request = (url.startsWith('https:') ? secure : plain)(url, { agent: false, ...options });
  const [response] = (await once(request.end(body), 'response')) as [IncomingMessage];
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}
