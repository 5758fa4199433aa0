import { randomUUID } from 'node:crypto';
import { transactionBundle } from '../../fhir/bundle.js';
import { toJson } from '../../fhir/json.js';
import type { DeliveryWithPayload, Store } from '../../store/store.js';
import { Authorization } from '../authorization.js';
import { isStillCurrent, loadPayload, type Payload } from './payload.js';
import { DELIVERED, failureOf, type Transport, type DeliveryResult } from '../transport.js';
import type { FhirDestination } from '../destination.js';
import { resultOfTransaction, resultOfDeletion } from './response.js';
import {
  HttpClient,
  urlUnder,
  withoutQuery,
  type HttpResponse,
  type HttpRequest,
} from '../http.js';

const MAX_REMEMBERED = 50_000;
const MAX_ROUNDS = 5;

/** Delivers changes as transactions that put each resource at its id, so a repeat does no harm. */
export class FhirTransport implements Transport {
  readonly concurrency = 8;
  private readonly base: string;
  private readonly http: HttpClient;
  private readonly authorization: Authorization | undefined;
  /** What the server has taken since it last failed. Forgetting only makes bundles larger. */
  private readonly delivered = new Set<string>();

  constructor(
    destination: FhirDestination,
    private readonly store: Store,
    timeoutMs: number,
  ) {
    this.base = destination.url;
    this.http = new HttpClient(timeoutMs, destination.tls);
    const { auth } = destination;
    this.authorization = auth && new Authorization(auth, this.base, this.http);
  }

  async deliver(delivery: DeliveryWithPayload): Promise<DeliveryResult> {
    for (let round = 1; round <= MAX_ROUNDS; round++) {
      const serverHas = (reference: string): boolean =>
        round === 1 && this.delivered.has(reference);
      const payload = await loadPayload(this.store, delivery, serverHas);
      const outcome = await this.transact(payload);
      // The server may have lost what it was once given: it refuses only what it has seen whole.
      if (outcome.result === 'refused' && payload.partial) continue;
      if (outcome.result !== 'delivered') return outcome;
      if (await isStillCurrent(this.store, payload)) return this.delete(payload.deletions);
    }
    return { result: 'conflict', cause: 'a shared resource kept changing during the delivery' };
  }

  close(): void {
    this.http.close();
  }

  private async transact({ updates }: Payload): Promise<DeliveryResult> {
    // What is referred to comes first, for servers that check each entry as they meet it.
    const resources = [...updates.values()].reverse();
    const options = { id: randomUUID(), time: Date.now(), base: withoutQuery(this.base) };
    const body = toJson(transactionBundle(this.store.release, resources, options));
    const outcome = await this.send({ method: 'POST', url: urlUnder(this.base), body }).then(
      resultOfTransaction,
      failureOf,
    );
    const taken = outcome.result === 'delivered';
    if (!taken || this.delivered.size > MAX_REMEMBERED) this.delivered.clear();
    if (taken) for (const reference of updates.keys()) this.delivered.add(reference);
    return outcome;
  }

  /**
   * What is left of a merged order. These stay out of the transaction, since some servers fail all
   * of one that deletes what is already gone. One that another still refers to goes at the retry.
   */
  private async delete(references: readonly string[]): Promise<DeliveryResult> {
    let outcome = DELIVERED;
    for (const reference of references) {
      const response = await this.send({ method: 'DELETE', url: urlUnder(this.base, reference) });
      if (outcome === DELIVERED) outcome = resultOfDeletion(response);
    }
    return outcome;
  }

  /** A token may be revoked before its time, so a 401 gets one more try with a new one. */
  private async send(
    request: Omit<HttpRequest, 'headers'>,
    mayRenew = true,
  ): Promise<HttpResponse> {
    const type = this.store.release === 'r4' ? 'application/fhir+json' : 'application/json+fhir';
    const authorization = await this.authorization?.header();
    const headers = {
      accept: type,
      prefer: 'return=minimal',
      ...(request.body !== undefined && { 'content-type': `${type}; charset=utf-8` }),
      ...(authorization !== undefined && { authorization }),
    };
    const response = await this.http.send({ ...request, headers });
    if (response.status !== 401 || authorization === undefined) return response;
    return this.authorization?.discard(authorization) && mayRenew
      ? this.send(request, false)
      : response;
  }
}
