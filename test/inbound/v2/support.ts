import { expect, onTestFinished } from 'vitest';
import { Intake } from '../../../src/inbound/v2/intake.js';
import type { IntakeOptions } from '../../../src/inbound/v2/options.js';
import type { Attempt, Destination } from '../../../src/outbox/destination.js';
import { Outbox } from '../../../src/outbox/outbox.js';
import type { Arrival, Origin } from '../../../src/pipeline/receipt.js';
import type { Release } from '../../../src/fhir/resource.js';
import { loadMapper } from '../../../src/mapping/load.js';
import { openStore } from '../../../src/store/open.js';
import { eventually, temporaryFolder } from '../../support/bridge.js';
import { field } from '../../support/messages.js';

export interface Setup extends Partial<IntakeOptions> {
  data?: string;
  release?: Release;
}

/** An intake on the shipped tables and a real SQLite store. */
export async function testIntake({ release = 'dstu2', ...options }: Setup = {}) {
  const data = options.data ?? temporaryFolder();
  const store = options.store ?? (await openStore({ data, release }));
  onTestFinished(() => store.close());
  const arrivals: Arrival[] = [];
  const observe = (arrival: Arrival) => void arrivals.push(arrival);
  const intake = new Intake({ mapper: loadMapper({ release }), observe, ...options, store });

  async function receive(message: string | Uint8Array, origin: Partial<Origin> = {}) {
    const from = { door: 'mllp', source: 'mllp', peer: '127.0.0.1:1', ...origin } as const;
    const receipt = await intake.receive(Buffer.from(message), from);
    const texts = receipt.replies.map((reply) => Buffer.from(reply).toString());
    return { ...receipt, texts, reply: texts[0], codes: texts.map((text) => field(text, 'MSA-1')) };
  }

  /** Every version of a type, oldest first, with its `version` added. A deletion has only its id. */
  async function versions(type: string) {
    const { items } = await store.history({ type, limit: 1000 });
    return items
      .map(({ id, version, json }) => ({ id, ...JSON.parse(json ?? '{}'), version }))
      .reverse();
  }

  /** The resources of a type as they stand. */
  async function current(type: string) {
    const latest = new Map((await versions(type)).map((resource) => [resource.id, resource]));
    return [...latest.values()].filter((resource) => resource.resourceType);
  }

  const statuses = async () => (await versions('OrderResponse')).map((each) => each.orderStatus);
  const log = async () => (await store.log.list({ oldestFirst: true, limit: 1000 })).items;
  const outcomes = async () => (await log()).map(({ outcome }) => outcome);
  return { intake, store, data, arrivals, receive, versions, current, statuses, log, outcomes };
}

const BRISK = { firstWaitMs: 20, longestWaitMs: 100, pollMs: 20, leaseMs: 60_000 };

/** An intake whose outbox delivers to one destination, with short waits. */
export async function testOutbox(destination: Destination, setup: Setup = {}) {
  const destinations = [destination];
  const queued = (name: string) => outbox.wake(name);
  const parts = await testIntake({ destinations, queued, ...setup });
  const { store, intake } = parts;
  const attempts: Attempt[] = [];
  const outbox = new Outbox(
    {
      store,
      destinations,
      receive: (bytes, origin) => intake.receive(bytes, origin),
      mapperFor: (sent) => intake.mapperFor(sent),
      observe: (attempt) => attempts.push(attempt),
    },
    BRISK,
  );
  outbox.start();
  onTestFinished(() => outbox.stop());
  const status = async () => (await outbox.status())[0];
  return {
    ...parts,
    outbox,
    attempts,
    status,
    /** Waits until the destination's status is so. */
    until: (expected: object) =>
      eventually(async () => expect(await status()).toMatchObject(expected)),
    /** Waits until that many attempts have ended. */
    tried: (times: number) =>
      eventually(() => expect(attempts.length).toBeGreaterThanOrEqual(times)),
    deadLetters: async () => (await store.outbox.list({ state: 'dead' })).items,
  };
}
