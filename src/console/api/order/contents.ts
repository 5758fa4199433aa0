/**
 * What an order now holds, a page at a time: requests, reports with their results, and the rest.
 */
import { BridgeError } from '../../../common/problem.js';
import { modelOf } from '../../../fhir/model.js';
import { patientStandIn } from '../../../ledger/ids.js';
import type { OrderStateSummary } from '../../../ledger/summary.js';
import type { TableMapper } from '../../../mapping/load.js';
import type { Store } from '../../../store/store.js';
import type { Page } from '../../routes/common.js';
import type { RecordView } from '../../routes/records.js';
import type { ConsoleContext } from '../context.js';
import { plainTextIn } from '../records/documents.js';
import { ElementReader, referenceIn } from '../records/elements.js';
import { loadEach, type Loaded, type Wanted } from '../records/load.js';
import { isObservation, RecordReader, typeIn } from '../records/record.js';
import { isOrderPart, ReferenceNames } from './reference-names.js';

const RECORDS_A_PAGE = 250;
const CHARACTERS_A_PAGE = 2 ** 20;

interface Listed extends Wanted {
  /** The report that lists it as a result, with the lines of that report's text. */
  readonly report?: { readonly id: string; readonly lines: ReadonlySet<string> };
}

/**
 * The order's records from the one that `cursor` names, or from the first.
 * @throws BridgeError if the order no longer has that record.
 */
export async function orderContents(
  context: ConsoleContext,
  order: OrderStateSummary,
  cursor?: string,
): Promise<Page<RecordView>> {
  const { store } = context;
  const mapper = context.mapperFor(store.release);
  const names = new ReferenceNames(store, mapper, [order.id, ...order.absorbedIds]);
  const testStatuses = new Map(
    order.tests.map(({ id, status }) => [idIn(order.aliases[id] ?? id), status]),
  );
  const items: RecordView[] = [];
  let characters = 0;
  for await (const each of loadEach(store, from(cursor, listResources(store, mapper, order)))) {
    if (items.length === RECORDS_A_PAGE || characters > CHARACTERS_A_PAGE) {
      return { items, next: each.reference };
    }
    await names.learn(each.resource);
    const record = recordOf(new RecordReader(mapper, each.resource, names.of), each);
    // R4 has one status, `revoked`, for a request that was cancelled, replaced or rejected.
    const status = testStatuses.get(record.id) ?? record.status;
    items.push({ ...record, status });
    characters += JSON.stringify(record).length;
  }
  return { items };
}

function recordOf(reader: RecordReader, { version, report }: Listed & Loaded): RecordView {
  const record = reader.record(version);
  const { result, notes } = record;
  if (report === undefined || result === undefined) return record;
  const isInReportText =
    report.lines.size > 0 &&
    record.status !== 'withdrawn' &&
    notes.length + result.flags.length + result.range.length === 0 &&
    linesOf(result.value).every((line) => line === '' || report.lines.has(line));
  return { ...record, reportId: report.id, isInReportText };
}

async function* from(
  cursor: string | undefined,
  all: AsyncIterable<Listed>,
): AsyncGenerator<Listed> {
  let isReached = cursor === undefined;
  for await (const each of all) {
    isReached ||= each.reference === cursor;
    if (isReached) yield each;
  }
  if (!isReached) throw new BridgeError(102, 'the order has changed; reload its page');
}

/**
 * Lists the order's resources in the order of the page, each once. It reads all but the
 * observations, to follow them to their results and to the specimens and drugs that they name.
 */
async function* listResources(
  store: Store,
  mapper: TableMapper,
  order: OrderStateSummary,
): AsyncGenerator<Listed> {
  const { roles, release } = mapper;
  const owned = await ownResources(store, mapper, order);
  const sizes = new Map(owned.map(({ reference, size }) => [reference, size]));
  const observations = owned.filter(({ reference }) => isObservation(mapper, typeIn(reference)));
  const others = owned.filter(({ reference }) => !isObservation(mapper, typeIn(reference)));
  const listed = new Set<string>();
  const linked = new Set<string>();
  function* once(references: Iterable<string>, report?: Listed['report']): Generator<Listed> {
    for (const reference of references) {
      if (!listed.has(reference)) yield { reference, size: sizes.get(reference), report };
      listed.add(reference);
    }
  }

  for await (const { reference, resource } of loadEach(store, others)) {
    const elements = new ElementReader(release, resource);
    yield* once([reference]);
    if (roles.is(resource, 'report')) {
      const texts = elements.attachments().map((attachment) => plainTextIn(attachment) ?? '');
      const lines = new Set(texts.filter(Boolean).flatMap(linesOf));
      const results = roles.values(resource, 'result').flatMap((each) => referenceIn(each) ?? []);
      yield* once(results, { id: resource.id, lines });
    }
    for (const target of elements.references()) if (isContent(mapper, target)) linked.add(target);
  }
  // These are withdrawn results, and the answers to questions that were asked at order entry.
  yield* once(observations.map(({ reference }) => reference));
  yield* once(linked);
  // An allergy belongs to the patient, and few requests refer to it.
  const ofPatient =
    order.patientId === undefined ? [] : await store.ownedBy([patientStandIn(order.patientId)]);
  const allergies = ofPatient.filter(({ type }) => roles.is({ resourceType: type }, 'AL1'));
  yield* once(allergies.map(({ type, id }) => `${type}/${id}`));
}

/**
 * Requests first, then reports and documents with the newest first, then the rest as they were
 * made.
 */
async function ownResources(
  store: Store,
  { roles }: TableMapper,
  { id, absorbedIds, aliases }: OrderStateSummary,
): Promise<Wanted[]> {
  const stored = await store.ownedBy([id, ...absorbedIds]);
  const all = [
    ...stored.map(({ type, id, ...rest }) => ({ ...rest, reference: `${type}/${id}` })),
    ...Object.values(aliases).map((reference) => ({ reference, updatedAt: 0 })),
  ];
  const ranked = all.map((each, index) => {
    const is = (per: string): boolean => roles.is(typeIn(each.reference), per);
    const rank = [is('test'), is('order'), is('report'), is('document'), true].indexOf(true);
    // A document changes when another replaces it, so documents go by when they were made.
    return { ...each, rank, place: is('report') ? -each.updatedAt : is('document') ? -index : 0 };
  });
  return ranked.sort((a, b) => a.rank - b.rank || a.place - b.place);
}

/** Whether what a reference leads to is shown whole. A person or a place is shown by name only. */
function isContent(mapper: TableMapper, reference: string): boolean {
  const type = modelOf(mapper.release).resource(typeIn(reference).resourceType);
  if (type === undefined || type.elements.has('telecom')) return false;
  return !isOrderPart(mapper, reference);
}

const idIn = (reference: string): string => reference.slice(reference.indexOf('/') + 1);

function linesOf(text: string): string[] {
  return text.split(/\r?\n/).map((line) => line.trim());
}
