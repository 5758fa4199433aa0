/**
 * Sends the notifications of one subscription (https://hl7.org/fhir/R4/subscription.html#2.46.7.1).
 */
import { serialize } from '../../fhir/format.js';
import { fromJson } from '../../fhir/json.js';
import { withVersion } from '../../fhir/meta.js';
import type { Resource } from '../../fhir/resource.js';
import { subjectsOf, withPatients } from '../../pipeline/audit-subjects.js';
import type { DeliveryWithPayload, Store } from '../../store/store.js';
import { decodeChanges, type Change } from '../changes.js';
import { HttpClient, retryAfter, urlUnder, type HttpRequest } from '../http.js';
import { DELIVERED, failureOf, type DeliveryResult, type Transport } from '../transport.js';
import { queueOf, type SubscriptionRecord } from './record.js';

const TIMEOUT_MS = 30_000;

/** What the transport needs from the registry of subscriptions. */
export interface Subscriber {
  /** The subscription as it is now, or the reason why nothing may be sent for it. */
  current(): Promise<SubscriptionRecord | string>;
  /** Records the cause of a failure, or with none, that notifications arrive. */
  report(error: string | undefined): Promise<void>;
}

/** Sends each notification as a PUT of the resource, or with no payload as an empty POST. */
export class RestHookTransport implements Transport {
  /** All of a subscription's notifications are in one sequence. */
  readonly concurrency = 1;
  private readonly client = new HttpClient(TIMEOUT_MS);
  private isClosed = false;

  constructor(
    private readonly store: Store,
    private readonly subscriber: Subscriber,
  ) {}

  async deliver({ payload }: DeliveryWithPayload): Promise<DeliveryResult> {
    const record = await this.subscriber.current();
    if (typeof record === 'string') return { result: 'down', cause: record, unsent: true };
    const [change] = decodeChanges(payload) as [Change];
    const result = await this.send(await this.requestFor(record, change)).catch(failureOf);
    if (!this.isClosed) {
      const error = result.result === 'delivered' ? undefined : result.cause;
      // The status is only advice. A store that is away must not have the notification sent again.
      await this.subscriber.report(error).catch(() => undefined);
    }
    return result;
  }

  close(): void {
    this.isClosed = true;
    this.client.close();
  }

  private async requestFor(record: SubscriptionRecord, change: Change): Promise<HttpRequest> {
    const { store } = this;
    const { endpoint, payload, headers } = record.channel;
    const { type, id, version } = change;
    const stored = payload && (await store.vread(type, id, version));
    if (payload === undefined || stored?.json === undefined) {
      return { method: 'POST', url: endpoint, headers };
    }
    const resource = fromJson(stored.json, { depth: Infinity }) as Resource;
    await store.audit.append({
      at: Date.now(),
      actor: [record.owner.name, queueOf(record)].filter(Boolean).join(' at '),
      action: 'notify',
      target: `${type}/${id}`,
      subjects: await withPatients(store, subjectsOf({ id, resource })),
    });
    const sent = withVersion(resource, store.release, version, stored.updatedAt);
    return {
      method: 'PUT',
      url: urlUnder(endpoint, `${type}/${id}`),
      headers: { ...headers, 'content-type': `${payload.mediaType}; charset=utf-8` },
      body: serialize(sent, store.release, payload.format),
    };
  }

  /**
   * Sends it. Any refusal is retried: a dead letter would hold back as much, and need an operator
   * too.
   */
  private async send(request: HttpRequest): Promise<DeliveryResult> {
    const response = await this.client.send(request);
    if (response.status >= 200 && response.status < 300) return DELIVERED;
    return { result: 'failed', cause: `HTTP ${response.status}`, wait: retryAfter(response) };
  }
}
