/**
 * Chooses the message for one order: its report if it has one, else its response, else the order
 * itself.
 */
import { BridgeError } from '../../common/problem.js';
import type { MessageKind, OrderStatus } from '../../ledger/facts.js';
import type { Path, CompiledTables } from '../plan.js';
import type { GroupContent } from './composer.js';
import { numbersPerGroup, withoutNumbers } from './numbers.js';
import type { MatchedResource, ResourceIndex } from './resource-index.js';
import { controlFor, statusFields, statusOf } from './status.js';
import { fits, type StructureCriteria, type Structure } from './structure.js';
import { requestOf, type OrderResources } from './order-resources.js';

/** What a caller knows about the order that its resources do not say. */
export interface MessageHints {
  /** 2.3 to 2.8.2; by default 2.5.1. It decides the structure too. */
  readonly version?: string;
  /** The kind of message to write. By default it is chosen from the resources. */
  readonly kind?: MessageKind;
  /** A family of the message table. Its structures are preferred. */
  readonly family?: string;
  /** ORC-1 of an order, such as XO for a change. By default it follows the request's status. */
  readonly control?: string;
  /** The ORC-1 that a response answers. */
  readonly asked?: string;
  /** False once the placer has been told that the order is accepted. */
  readonly first?: boolean;
}

/** The structure in which an order is to be sent, and the order groups to write in it. */
export interface MessageChoice {
  readonly unit: OrderResources;
  readonly kind: MessageKind;
  readonly structure: Structure;
  readonly groups: readonly GroupContent[];
}

/** The messages for one order, each with its structure and groups. There is usually one. */
export function chooseMessages(
  resourceIndex: ResourceIndex,
  unit: OrderResources,
  hints: MessageHints & { version: string },
): MessageChoice[] {
  const { plan } = resourceIndex;
  const { order, response, tests, fulfilments } = unit;
  const stated = response && statusOf(plan, response.resource);
  if (response !== undefined && stated === undefined) {
    const element = response.resource.resourceType;
    throw new BridgeError(103, 'it has no status that v2 can tell', { element });
  }
  const isOrder = stated === undefined || (stated === 'pending' && tests.length > 0);
  const kind = hints.kind ?? (fulfilments.length > 0 ? 'result' : isOrder ? 'order' : 'response');
  const request = requestOf(unit);
  const need = { kind, request, version: hints.version, hasPatient: !!unit.patient, segments: [] };
  const variables = { kind, request, side: kind === 'order' ? 'placer' : 'filler' };
  // R4 has no Order. A pending Task holds what a request has no place for, such as its visit.
  const standIn =
    response && order === undefined && kind === 'order' && hints.kind === undefined
      ? withoutNumbers(response, tests)
      : undefined;
  const parts = [...tests, ...fulfilments];
  const [answerFor, orderFor] = [kind === 'order' ? undefined : response, order].map(
    (shared) => shared && numbersPerGroup(shared, parts),
  );
  /** `own` is what only this group tells, such as its report. */
  const group = (
    control: GroupContent['control'],
    test?: MatchedResource,
    ...own: MatchedResource[]
  ): GroupContent => {
    const mine = [...own, test].filter((each) => each !== undefined);
    const [answer, placed] = [answerFor?.(mine), orderFor?.(mine)];
    const { budget } = resourceIndex;
    for (const each of [answer, placed, test]) budget.useValue(each?.resource.identifier ?? null);
    // A request with a timing for each dose says more than the order, which sums them up.
    const isFuller = test?.table.shape.rows.some((row) => row.under !== undefined);
    const all = [...own, answer, ...(isFuller ? [test, placed] : [placed, test]), standIn];
    return { control, variables, resources: all.filter((each) => each !== undefined) };
  };
  const answerFields = (test: MatchedResource | undefined, as: MessageKind): Map<Path, string> => {
    if (stated === undefined) return controlField(plan, 'RE');
    const isDropped = tests.length > 1 && test && statusOf(plan, test.resource) === 'cancelled';
    const status: OrderStatus = isDropped && !ENDED.includes(stated) ? 'cancelled' : stated;
    // A caller that asks for a result leaves it to the report whether the order is still open.
    if (status === 'accepted' && hints.kind === 'result') return controlField(plan, 'RE');
    return statusFields(plan, { status, asked: hints.asked ?? '', first: hints.first ?? true }, as);
  };
  const eachTest = tests.length > 0 ? tests : [undefined];

  if (kind === 'order') {
    const groups = eachTest.map((test) => group(requestFields(plan, test, hints), test));
    return [{ unit, kind, structure: structureFor(plan, need, hints), groups }];
  }
  if (kind === 'response') {
    // No response has a place for OBX. The filler's form of the order message has.
    const hasAnswers = tests.some((test) =>
      resourceIndex.linked(test).some(({ table }) => table.per === 'answer'),
    );
    const form = hasAnswers && hints.kind === undefined ? 'order' : kind;
    const groups = eachTest.map((test) => group(answerFields(test, kind), test));
    return [{ unit, kind, structure: structureFor(plan, { ...need, kind: form }, hints), groups }];
  }
  const encodings = fulfilments.filter((each) => segmentOf(each) === 'RXE');
  const positions = new Map(encodings.map((each, n) => [each, n]));
  const testOf = (done: MatchedResource): MatchedResource | undefined =>
    resourceIndex.linked(done).find(({ table }) => table.per === 'test') ??
    tests[encodings.length === tests.length ? (positions.get(done) ?? 0) : 0];
  // The pharmacy's encoding of a request, if it has just one, goes with each dispense or administration.
  const onlyEncoding = new Map<unknown, MatchedResource[]>();
  for (const each of encodings) {
    const request = testOf(each)?.resource;
    onlyEncoding.set(request, onlyEncoding.has(request) ? [] : [each]);
  }
  const encodingOf = (done: MatchedResource): MatchedResource[] =>
    positions.has(done) ? [] : (onlyEncoding.get(testOf(done)?.resource) ?? []);
  const carried = new Set(fulfilments.flatMap(encodingOf));
  const others = fulfilments.filter((each) => !carried.has(each));
  return [...new Set(others.map(segmentOf))].map((segment) => {
    const structure = structureFor(plan, { ...need, segments: [segment] }, hints);
    const done = others.filter((each) => segmentOf(each) === segment);
    const groups = done.map((each) => {
      const test = testOf(each);
      const control =
        stated === 'pending' ? requestFields(plan, test, hints) : answerFields(test, kind);
      return group(control, test, each, ...encodingOf(each));
    });
    return { unit, kind, structure, groups };
  });
}

/** The statuses in which an order's end applies to all its tests. */
const ENDED: readonly OrderStatus[] = ['aborted', 'replaced', 'rejected', 'error'];

function segmentOf({ table }: MatchedResource): string {
  return table.per === 'report' ? 'OBR' : table.per;
}

function requestFields(
  plan: CompiledTables,
  test: MatchedResource | undefined,
  hints: MessageHints,
): Map<Path, string> {
  const status = test && statusOf(plan, test.resource);
  const control = hints.control ?? controlFor(plan, status);
  if (control !== undefined || status === undefined || !isOver(status)) {
    return controlField(plan, control ?? 'NW');
  }
  // As NW, a request that has run its course would be carried out again.
  return statusFields(plan, { status, asked: '', first: true }, 'response');
}

function isOver(status: OrderStatus): boolean {
  return status === 'completed' || ENDED.includes(status);
}

function controlField(plan: CompiledTables, code: string): Map<Path, string> {
  return new Map(plan.facts.control.source[0]?.paths.map((path) => [path, code]));
}

function structureFor(
  plan: CompiledTables,
  need: StructureCriteria,
  { family }: MessageHints,
): Structure {
  const fitting = plan.structures.filter((structure) => fits(structure, need));
  const own = fitting.find(({ type }) => plan.messageTypes.get(type)?.family === family);
  const structure = own ?? fitting[0];
  if (structure !== undefined) return structure;
  const what = `a ${need.request} ${need.kind}`;
  throw new BridgeError(
    203,
    `v2 ${need.version} has no message for ${what}; choose a later version`,
  );
}
