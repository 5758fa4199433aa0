/** Evaluates CQL over one patient's resources, for order sets, rules and measures alike. */
import type { Resource } from '../fhir/resource.js';
import { isTestData } from '../fhir/test-data.js';
import { isResource } from '../fhir/values.js';
import type { CompiledTables } from '../mapping/plan.js';
import type { CqlScope } from './cql/logic.js';
import type { JobResult, Call, Job } from './cql/protocol.js';
import type { EngineThread } from './cql/threads.js';
import { OrderReader, viewOf, type PatientOrder } from './order-reader.js';
import type { CqlRelease } from './releases.js';
import { resultsIn } from './results.js';
import { localTime } from './time.js';
import { referenceTo, textsIn } from './elements.js';

/** What a module needs in order to run. */
export interface Runtime {
  readonly release: CqlRelease;
  /** The time zone of dates that have no time of day. */
  readonly zone: string;
  readonly engine: EngineThread;
  readonly orderReader: OrderReader;
}

/** Makes the runtime for some modules. `plan` is the tables that the patients' resources were made by. */
export function runtimeOf(
  { release, zone }: Pick<Runtime, 'release' | 'zone'>,
  plan: CompiledTables,
  engine: EngineThread,
): Runtime {
  return { release, zone, engine, orderReader: new OrderReader(plan, zone) };
}

/** The definitions to evaluate, and the data to evaluate them over. */
export interface CqlQuery {
  readonly scope: CqlScope;
  readonly calls: readonly Call[];
  readonly parameters?: Job['parameters'];
  /** The resources of one patient. */
  readonly resources: readonly Resource[];
  /** Tells which resources the CQL must not see, because they fail the module's filters. */
  readonly hides?: (resource: Resource) => boolean;
  /** The orders among them, if they have been worked out already. */
  readonly orders?: readonly PatientOrder[];
  /** Set when a test order is screened. Its patient has only test results, which then count. */
  readonly isTestOrder?: boolean;
  readonly now: number;
  readonly tellsValues?: boolean;
}

/** The resource types to read from the store for a module's CQL. A module that cannot run needs none. */
export function typesReadBy(scope: CqlScope | string, { orderReader }: Runtime): string[] {
  if (typeof scope === 'string') return [];
  return [
    ...scope.retrieved,
    ...(scope.readsOrders ? orderReader.types : []),
    ...(scope.readsResults ? orderReader.roles.typesOf('observation') : []),
  ];
}

/** Evaluates some definitions over one patient's resources. @throws BridgeError 207 */
export function evaluateCql(runtime: Runtime, query: CqlQuery): Promise<JobResult> {
  const { engine, zone, orderReader } = runtime;
  const { scope, calls, parameters = {}, resources, hides, isTestOrder, now, tellsValues } = query;
  const visible = resources.filter((each) => !hides?.(each));
  const orders = scope.readsOrders
    ? (query.orders ?? orderReader.ordersIn(resources, namedIn(parameters, resources)))
    : [];
  const counted = scope.readsResults
    ? visible.filter((each) => isTestOrder || !isTestData(each))
    : [];
  return engine.run({
    calls,
    parameters,
    resources: visible.filter((each) => scope.retrieved.includes(each.resourceType)),
    orders: orders.map(viewOf),
    results: resultsIn(counted, orderReader.roles, zone),
    now: localTime(now, zone),
    tellsValues,
  });
}

/** The resources that the parameters hold or refer to. */
function namedIn(parameters: Job['parameters'], resources: readonly Resource[]): Resource[] {
  const values = Object.values(parameters).flatMap((each) => each.map(({ value }) => value));
  const references = new Set(textsIn(values, 'reference'));
  return [
    ...values.filter(isResource),
    ...resources.filter((each) => references.has(referenceTo(each))),
  ];
}
