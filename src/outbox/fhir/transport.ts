import { toJson } from '../../fhir/json.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { referenceTo } from '../../pipeline/workspace.js';
import type { DeliveryWithPayload } from '../../store/store.js';
import { decodeChanges } from '../changes.js';
import type { FhirDestination } from '../destination.js';
import { jsonOf, withoutQuery } from '../http.js';
import type { OutboxOptions } from '../options.js';
import { CodeTranslator } from '../translate.js';
import { DELIVERED, failureOf, type DeliveryResult, type Transport } from '../transport.js';
import { BundleWriter, type RemoteNames } from './bundle-writer.js';
import { FhirClient } from './client.js';
import { findMatch } from './matching.js';
import { loadPayload, outdatedIn, type Payload } from './payload.js';
import { mapElements } from './references.js';
import { resultOfDeletion, resultOfTransaction } from './response.js';
import { rulesOf, type ServerRules } from './servers.js';
import { splitIntoBundles } from './split.js';

const MAX_REMEMBERED = 50_000;
/** How often one attempt may send, before it leaves the delivery for a later one. */
const MAX_ROUNDS = 5;

/** Delivers changes to a FHIR server as bundles of updates, so that a repeat does no harm. */
export class FhirTransport implements Transport {
  readonly concurrency = 8;
  private readonly rules: ServerRules;
  private readonly client: FhirClient;
  private readonly writer: BundleWriter;
  private readonly translator: CodeTranslator | undefined;
  /** What the server has taken since it last failed. Forgetting only makes bundles larger. */
  private readonly delivered: RemoteNames = new Map();
  private lastSharedWrite: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly destination: FhirDestination,
    private readonly options: OutboxOptions,
    timeoutMs: number,
  ) {
    const { release } = options.store;
    this.rules = rulesOf(destination);
    this.client = new FhirClient(destination, release, timeoutMs, this.rules.mediaType);
    this.writer = new BundleWriter(release, withoutQuery(destination.url), this.rules);
    this.translator = destination.codes && new CodeTranslator(destination.codes);
  }

  async deliver(delivery: DeliveryWithPayload): Promise<DeliveryResult> {
    const { store } = this.options;
    const deletions: string[] = [];
    let changes = decodeChanges(delivery.payload);
    let sendsAll = false;
    for (let round = 1; round <= MAX_ROUNDS; round++) {
      const names: RemoteNames = new Map();
      const payload = await loadPayload(store, delivery, changes, (reference) => {
        const name = sendsAll ? undefined : this.rememberedName(reference);
        if (name !== undefined) names.set(reference, name);
        return name !== undefined;
      });
      const result = await this.update(payload, names).catch(failureOf);
      if (result.result !== 'delivered') {
        this.delivered.clear();
        // The server may have lost what it was sent earlier. Send that too, before a refusal is
        // final.
        sendsAll = result.result === 'refused' && payload.partial;
        if (sendsAll) continue;
        return result;
      }
      deletions.push(...payload.deletions);
      // Another order's delivery may have brought a newer patient, which this one has overwritten.
      changes = await outdatedIn(store, payload);
      if (changes.length === 0) return this.delete(deletions);
    }
    return { result: 'conflict', cause: 'a shared resource kept changing during the delivery' };
  }

  close(): void {
    this.client.close();
  }

  /**
   * The server's `Type/id` for what it has been sent. Undefined for a type under `match`, which is
   * looked up for each delivery, since the server may merge its patients at any time.
   */
  private rememberedName(reference: string): string | undefined {
    const isMatched = this.destination.match?.some(({ type }) => reference.startsWith(`${type}/`));
    return isMatched ? undefined : this.delivered.get(reference);
  }

  private async update(payload: Payload, names: RemoteNames): Promise<DeliveryResult> {
    const matched = await this.leaveOutMatches(payload, names);
    if (matched !== DELIVERED) return matched;
    for (const resources of splitIntoBundles(payload.updates, this.rules)) {
      const send = (): Promise<DeliveryResult> => this.sendBundle(resources, names);
      const hasShared = resources.some((each) => payload.shared.has(referenceTo(each)));
      const result = await (hasShared && this.rules.ids === 'assigned'
        ? this.oneAtATime(send)
        : send());
      if (result !== DELIVERED) return result;
    }
    return DELIVERED;
  }

  /**
   * Takes the resources that the server has of its own out of the payload, and notes their names.
   */
  private async leaveOutMatches(payload: Payload, names: RemoteNames): Promise<DeliveryResult> {
    const { client, rules, destination } = this;
    const server = { client, rules, release: this.options.store.release };
    for (const [reference, resource] of payload.updates) {
      const rule = destination.match?.find(({ type }) => type === resource.resourceType);
      const match = rule && (await findMatch(server, resource, rule));
      if (match === undefined) continue;
      if (typeof match !== 'string') return match;
      names.set(reference, match);
      payload.updates.delete(reference);
      payload.shared.delete(reference);
    }
    return DELIVERED;
  }

  /**
   * Sends after the earlier calls have ended. Two conditional updates of a new patient at once
   * could each create it.
   */
  private oneAtATime<T>(send: () => Promise<T>): Promise<T> {
    const result = this.lastSharedWrite.then(send);
    this.lastSharedWrite = result.catch(() => undefined);
    return result;
  }

  private async sendBundle(
    resources: readonly IdentifiedResource[],
    names: RemoteNames,
  ): Promise<DeliveryResult> {
    const bundle = this.writer.write(
      resources.map((each) => this.translated(each)),
      names,
    );
    const response = await this.client.send('POST', '', toJson(bundle));
    const result = resultOfTransaction(response, this.rules);
    if (result !== DELIVERED) return result;
    const taken = this.writer.namesIn(jsonOf(response) as Resource | undefined, resources);
    if (taken === undefined) {
      return { result: 'failed', cause: 'the response does not say which ids the server assigned' };
    }
    if (this.delivered.size > MAX_REMEMBERED) this.delivered.clear();
    for (const [reference, name] of taken) {
      names.set(reference, name);
      this.delivered.set(reference, name);
    }
    return DELIVERED;
  }

  private translated(resource: IdentifiedResource): IdentifiedResource {
    const { translator } = this;
    if (translator === undefined) return resource;
    const tables = this.options.mapperFor();
    return mapElements(resource, (each) => translator.concept(each, tables)) as IdentifiedResource;
  }

  /**
   * Deletes what is left of a merged order. Deletions stay out of the bundle, since some servers
   * fail a transaction that deletes what is gone. One that is still referred to goes at the retry.
   */
  private async delete(references: readonly string[]): Promise<DeliveryResult> {
    let result = DELIVERED;
    for (const reference of references) {
      this.delivered.delete(reference);
      const response = await this.client.send('DELETE', this.writer.pathOf(reference));
      if (result === DELIVERED) result = resultOfDeletion(response, this.rules);
    }
    return result;
  }
}
