import { randomUUID } from 'node:crypto';
import { transactionBundle } from '../fhir/bundle.js';
import { toJson } from '../fhir/json.js';
import type { DeliveryWithPayload, Store } from '../store/store.js';
import { Authorization } from './authorization.js';
import { isStillCurrent, loadPayload, type Payload } from './payload.js';
import { DELIVERED, failureOf, type Transport, type DeliveryResult } from './transport.js';
import type { FhirDestination } from './destination.js';
import { judgeAnswer, judgeDeletion } from './fhir-response.js';
import { HttpClient, type HttpAnswer, type HttpRequest } from './http.js';

const MOST_REMEMBERED = 50_000;
const MOST_ROUNDS = 5;

/** Delivers changes as transactions that put each resource at its id, so a repeat does no harm. */
export class FhirTransport implements Transport {
  readonly width = 8;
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
    this.base = destination.url.replace(/\/+$/, '');
    this.http = new HttpClient(timeoutMs, destination.tls);
    const { auth } = destination;
    this.authorization = auth && new Authorization(auth, this.base, this.http);
  }

  async deliver(delivery: DeliveryWithPayload): Promise<DeliveryResult> {
    for (let round = 1; round <= MOST_ROUNDS; round++) {
      const serverHas = (reference: string): boolean =>
        round === 1 && this.delivered.has(reference);
      const payload = await loadPayload(this.store, delivery, serverHas);
      const verdict = await this.transact(payload);
      // The server may have lost what it was once given: it refuses only what it has seen whole.
      if (verdict.result === 'refused' && payload.partial) continue;
      if (verdict.result !== 'delivered') return verdict;
      if (await isStillCurrent(this.store, payload)) return this.delete(payload.deletions);
    }
    return { result: 'failed', cause: 'a shared resource kept changing during the delivery' };
  }

  close(): void {
    this.http.close();
  }

  private async transact({ updates }: Payload): Promise<DeliveryResult> {
    // What is referred to comes first, for servers that check each entry as they meet it.
    const resources = [...updates.values()].reverse();
    const options = { id: randomUUID(), time: Date.now(), base: this.base };
    const body = toJson(transactionBundle(this.store.release, resources, options));
    const verdict = await this.send({ method: 'POST', url: this.base, body }).then(
      judgeAnswer,
      failureOf,
    );
    const taken = verdict.result === 'delivered';
    if (!taken || this.delivered.size > MOST_REMEMBERED) this.delivered.clear();
    if (taken) for (const reference of updates.keys()) this.delivered.add(reference);
    return verdict;
  }

  /**
   * What is left of a merged order. These stay out of the transaction, since some servers fail all
   * of one that deletes what is already gone. One that another still refers to goes at the retry.
   */
  private async delete(references: readonly string[]): Promise<DeliveryResult> {
    let verdict = DELIVERED;
    for (const reference of references) {
      const answer = await this.send({ method: 'DELETE', url: `${this.base}/${reference}` });
      if (verdict === DELIVERED) verdict = judgeDeletion(answer);
    }
    return verdict;
  }

  /** A token may be revoked before its time, so a 401 gets one more try with a new one. */
  private async send(request: Omit<HttpRequest, 'headers'>, mayRenew = true): Promise<HttpAnswer> {
    const type = this.store.release === 'r4' ? 'application/fhir+json' : 'application/json+fhir';
    const authorization = await this.authorization?.header();
    const headers = {
      accept: type,
      prefer: 'return=minimal',
      ...(request.body !== undefined && { 'content-type': `${type}; charset=utf-8` }),
      ...(authorization !== undefined && { authorization }),
    };
    const answer = await this.http.send({ ...request, headers });
    if (answer.status !== 401 || authorization === undefined) return answer;
    return this.authorization?.discard(authorization) && mayRenew
      ? this.send(request, false)
      : answer;
  }
}
