import { mediaTypeOf } from '../../fhir/releases.js';
import type { Release } from '../../fhir/resource.js';
import { Authorization } from '../authorization.js';
import type { FhirDestination } from '../destination.js';
import { HttpClient, urlUnder, type HttpRequest, type HttpResponse } from '../http.js';

/** Sends requests to one FHIR server, with its media type and its credentials. */
export class FhirClient {
  private readonly base: string;
  private readonly mediaType: string;
  private readonly http: HttpClient;
  private readonly authorization: Authorization | undefined;

  constructor(
    { url, tls, auth, match = [] }: FhirDestination,
    release: Release,
    timeoutMs: number,
    mediaType?: string,
  ) {
    this.base = url;
    this.mediaType = mediaType ?? mediaTypeOf(release, 'json');
    this.http = new HttpClient(timeoutMs, tls);
    const scopes = ['system/*.write', ...match.map(({ type }) => `system/${type}.read`)];
    const credentials =
      auth?.type === 'smart' ? { ...auth, scope: auth.scope ?? scopes.join(' ') } : auth;
    this.authorization = credentials && new Authorization(credentials, url, this.http);
  }

  /**
   * Sends a request to `target` under the base. A token may be revoked early, so a 401 gets one
   * more try.
   */
  async send(
    method: HttpRequest['method'],
    target: string,
    body?: string,
    mayRenew = true,
  ): Promise<HttpResponse> {
    const authorization = await this.authorization?.header();
    const headers = {
      accept: this.mediaType,
      ...(method !== 'GET' && { prefer: 'return=minimal' }),
      ...(body !== undefined && { 'content-type': `${this.mediaType}; charset=utf-8` }),
      ...(authorization !== undefined && { authorization }),
    };
    const [path, query] = target.split('?');
    const response = await this.http.send({
      method,
      url: urlUnder(this.base, path, query),
      headers,
      body,
    });
    if (response.status !== 401 || authorization === undefined) return response;
    const canRenew = this.authorization?.discard(authorization);
    return canRenew && mayRenew ? this.send(method, target, body, false) : response;
  }

  close(): void {
    this.http.close();
  }
}
