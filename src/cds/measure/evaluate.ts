/** Counts a measure patient by patient. Only the counts are kept, and the scores to aggregate. */
import { BridgeError, quote } from '../../common/problem.js';
import type { Element } from '../../fhir/resource.js';
import { parseSearch } from '../../fhir/search/parse.js';
import { isTestData } from '../../fhir/test-data.js';
import { eachPage } from '../../store/paging.js';
import type { Store } from '../../store/store.js';
import { checkNotMerged, readPatientRecord, readOrder, survivorOf } from '../patient-record.js';
import { scopeOf, type WithLogic } from '../modules/definition.js';
import { typesReadBy, type Runtime } from '../runtime.js';
import { localTime, spanIn } from '../time.js';
import { rootOf, type Group, type Measure } from './definition.js';
import { Tally } from './scoring.js';
import { subjectsIn, type MeasureSubject } from './subjects.js';

/** The store reads the next patients while the engine works on one. */
const PATIENTS_AT_A_TIME = 4;
const PAGE = 200;

/** The parameters of `$evaluate-measure`, and the callbacks for its warnings. */
export interface MeasureRequest {
  /** Dates or dateTimes. Both are within the period. */
  readonly periodStart: string;
  readonly periodEnd: string;
  /** For one patient's report. */
  readonly patientId?: string;
  readonly signal?: AbortSignal;
  /** Told if the measure is a draft, is experimental, or is outside its effective period. */
  readonly onCaution?: (caution: string) => void;
  /** Called once for each patient for whom a comparison could not be made. */
  readonly onDoubt?: (doubt: string) => void;
  /** Called for each test patient, or test order with no patient, that a summary leaves out. */
  readonly onTestData?: () => void;
}

/** The counts of one group of a measure: in all, and for each stratum. */
export class GroupCount {
  readonly all = new Tally();
  /** For each stratifier and each element of supplemental data, by value. */
  readonly strata: Map<string, Tally>[];
  readonly supplemental: Map<string, Tally>[];

  constructor(
    readonly group: Group,
    measure: Measure,
  ) {
    this.strata = group.stratifiers.map(() => new Map<string, Tally>());
    this.supplemental = measure.supplemental.map(() => new Map<string, Tally>());
  }

  add({ populations, observed, strata, supplemental }: MeasureSubject): void {
    const tallies = [...this.strata, ...this.supplemental];
    this.all.add(populations, observed);
    for (const [index, values] of [...strata, ...supplemental].entries()) {
      for (const value of values) {
        const tally = tallies[index]?.get(value) ?? new Tally();
        tallies[index]?.set(value, tally);
        tally.add(populations, observed);
      }
    }
  }
}

/** Counts each group of a measure over the stored patients. @throws BridgeError */
export async function countMeasure(
  measure: WithLogic<Measure>,
  request: MeasureRequest,
  store: Store,
  runtime: Runtime,
): Promise<GroupCount[]> {
  const period = periodOf(request, runtime.zone);
  if (measure.groups.length === 0)
    throw new BridgeError(200, 'the measure has no population to count');
  const scope = scopeOf(measure);
  const facets = [
    ...measure.groups.flatMap(({ stratifiers }) => stratifiers),
    ...measure.supplemental,
  ];
  const roots = facets.flatMap(({ path }) => (path === undefined ? [] : rootOf(path)));
  const types = [
    ...typesReadBy(scope, runtime),
    ...roots,
    ...(roots.every((root) => root === 'Patient') ? [] : runtime.orderReader.types),
  ];
  const run = { measure, scope, period, runtime, now: Date.now(), onDoubt: request.onDoubt };
  const counts = measure.groups.map((group) => new GroupCount(group, measure));

  const count = async ({ type, id }: Owner): Promise<void> => {
    const { roles } = runtime.orderReader;
    const record =
      type === 'Patient'
        ? await readPatientRecord(store, roles, id, types)
        : await readOrder(store, roles, id);
    const owner = record.find((each) =>
      roles.is(each, type === 'Patient' ? 'patient' : 'response'),
    );
    if (request.patientId !== undefined) checkNotMerged(owner);
    // Someone who was registered twice counts once, as the survivor of the merge.
    else if (survivorOf(owner) !== undefined) return;
    else if (owner && isTestData(owner)) return request.onTestData?.();
    const subjects = await subjectsIn(record, run).catch((error: unknown) => {
      if (!(error instanceof BridgeError)) throw error;
      throw new BridgeError(error.code, `for ${type}/${id}: ${error.reason}`);
    });
    for (const [index, each] of subjects.entries()) each.forEach((one) => counts[index]?.add(one));
  };
  for await (const owners of ownersIn(store, request.patientId)) {
    for (let at = 0; at < owners.length; at += PATIENTS_AT_A_TIME) {
      if (request.signal?.aborted) {
        throw new BridgeError(207, 'nobody waits for the report any more');
      }
      await Promise.all(owners.slice(at, at + PATIENTS_AT_A_TIME).map(count));
    }
  }
  return counts;
}

/** Whose resources make one record: a patient's, or those of an order that names no patient. */
interface Owner {
  readonly type: 'Patient' | 'Order';
  readonly id: string;
}

/** Lists the patients, and then the orders that name no patient, a page at a time. */
async function* ownersIn(store: Store, patientId: string | undefined): AsyncGenerator<Owner[]> {
  if (patientId !== undefined) {
    yield [{ type: 'Patient', id: patientId }];
    return;
  }
  const query = parseSearch(store.release, 'Patient', [['_count', String(PAGE)]]);
  for await (const patients of eachPage(({ cursor }) => store.search(query, { cursor })))
    yield patients.map(({ id }) => ({ type: 'Patient', id }));
  for await (const orders of eachPage((paging) =>
    store.orders.list({ oldestFirst: true, ...paging }),
  )) {
    const unclaimed = orders.filter((order) => order.patientId === '');
    yield unclaimed.map(({ id }) => ({ type: 'Order', id }));
  }
}

/** Gives the measurement period, from the first millisecond of its start to the last of its end. */
function periodOf(request: MeasureRequest, zone: string): Element {
  const [start, end] = (['periodStart', 'periodEnd'] as const).map((name) => {
    const span = spanIn(request[name], zone);
    if (span !== undefined) return span;
    throw new BridgeError(102, `${name} ${quote(request[name])} is no date; try 2026-01-31`);
  });
  if (!start || !end || start.start >= end.end)
    throw new BridgeError(102, 'periodEnd is before periodStart');
  return { start: localTime(start.start, zone), end: localTime(end.end - 1, zone) };
}
