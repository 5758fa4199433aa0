import { randomUUID } from 'node:crypto';
import { layOut, type EntryDraft } from '../../fhir/bundle-forms.js';
import { toJson } from '../../fhir/json.js';
import type { DeliveryWithPayload, Store } from '../../store/store.js';
import { Authorization } from './authorization.js';
import { isStillCurrent, loadCargo, type Cargo } from './cargo.js';
import type { Carrier, Verdict } from './carrier.js';
import type { FhirDestination } from './destination.js';
import { judgeAnswer } from './fhir-verdict.js';
import { HttpClient, type HttpAnswer } from './http.js';

const MOST_REMEMBERED = 50_000;
const MOST_ROUNDS = 5;

/** Delivers changes as transactions that put each resource at its id, so a repeat does no harm. */
export class FhirCarrier implements Carrier {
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

  async carry(delivery: DeliveryWithPayload): Promise<Verdict> {
    for (let round = 1; round <= MOST_ROUNDS; round++) {
      const serverHas = (reference: string): boolean =>
        round === 1 && this.delivered.has(reference);
      const cargo = await loadCargo(this.store, delivery, serverHas);
      const verdict = await this.transact(cargo);
      // The server may have lost what it was once given: it refuses only what it has seen whole.
      if (verdict.result === 'refused' && cargo.partial) continue;
      if (verdict.result !== 'delivered' || (await isStillCurrent(this.store, cargo)))
        return verdict;
    }
    return { result: 'failed', cause: 'a shared resource kept changing during the delivery' };
  }

  close(): void {
    this.http.close();
  }

  private async transact(cargo: Cargo): Promise<Verdict> {
    let verdict: Verdict | undefined;
    try {
      verdict = judgeAnswer(await this.post(this.bundleOf(cargo)), cargo.updates.size);
      return verdict;
    } finally {
      const taken = verdict?.result === 'delivered';
      if (!taken || this.delivered.size > MOST_REMEMBERED) this.delivered.clear();
      if (taken) for (const reference of cargo.updates.keys()) this.delivered.add(reference);
    }
  }

  private bundleOf({ updates, deletions }: Cargo): string {
    // What is referred to comes first, for servers that check each entry as they meet it.
    const entries = [...updates]
      .reverse()
      .map(([reference, resource]): EntryDraft => ({ reference, resource, method: 'PUT' }))
      .concat(deletions.map((reference) => ({ reference, method: 'DELETE' })));
    const time = new Date().toISOString();
    const draft = {
      type: 'transaction',
      id: randomUUID(),
      time,
      base: this.base,
      entries,
    } as const;
    return toJson(layOut(this.store.release, draft));
  }

  /** A token may be revoked before its time, so a 401 gets one more try with a new one. */
  private async post(body: string, mayRenew = true): Promise<HttpAnswer> {
    const type = this.store.release === 'r4' ? 'application/fhir+json' : 'application/json+fhir';
    const authorization = await this.authorization?.header();
    const headers = {
      'content-type': `${type}; charset=utf-8`,
      accept: type,
      prefer: 'return=minimal',
      ...(authorization !== undefined && { authorization }),
    };
    const answer = await this.http.send({ method: 'POST', url: this.base, headers, body });
    if (answer.status !== 401 || authorization === undefined) return answer;
    return this.authorization?.discard(authorization) && mayRenew ? this.post(body, false) : answer;
  }
}
