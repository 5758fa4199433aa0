/** Reads resources a few at a time, so that an order of many documents is never in memory whole. */
import { fromJson } from '../../../fhir/json.js';
import type { IdentifiedResource } from '../../../fhir/resource.js';
import type { Store } from '../../../store/store.js';
import type { ConsoleContext } from '../context.js';

const BATCH_BYTES = 4 * 2 ** 20;
const BATCH_LENGTH = 100;
/** Assumed for a resource whose size is not known. */
const GUESSED_BYTES = BATCH_BYTES / 10;

/** A resource to load. */
export interface Wanted {
  /** `Type/id` */
  readonly reference: string;
  /** The size of its JSON, where known. */
  readonly size?: number;
}

/** What loading adds to a `Wanted`. */
export interface Loaded {
  readonly resource: IdentifiedResource;
  readonly version: number;
}

/** The current version of each, in the order given. One that is absent or deleted is skipped. */
export async function* loadEach<W extends Wanted>(
  store: Store,
  wanted: Iterable<W> | AsyncIterable<W>,
): AsyncGenerator<W & Loaded> {
  let batch: W[] = [];
  let bytes = 0;
  for await (const each of wanted) {
    batch.push(each);
    bytes += each.size ?? GUESSED_BYTES;
    if (bytes < BATCH_BYTES && batch.length < BATCH_LENGTH) continue;
    yield* loadBatch(store, batch);
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield* loadBatch(store, batch);
}

/** The patient with this id, if it is stored. */
export async function loadPatient(
  context: ConsoleContext,
  id: string,
): Promise<IdentifiedResource | undefined> {
  const { store } = context;
  const types = context.mapperFor(store.release).roles.typesOf('patient');
  const wanted = id === '' ? [] : types.map((type) => ({ reference: `${type}/${id}` }));
  for await (const { resource } of loadEach(store, wanted)) return resource;
  return undefined;
}

async function* loadBatch<W extends Wanted>(store: Store, batch: W[]): AsyncGenerator<W & Loaded> {
  const found = await store.resources(batch.map(({ reference }) => reference));
  for (const each of batch) {
    const { json, version = 0 } = found.get(each.reference) ?? {};
    if (json !== undefined) {
      yield { ...each, version, resource: fromJson(json) as IdentifiedResource };
    }
  }
}
