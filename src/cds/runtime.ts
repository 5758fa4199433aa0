/** What order sets, rules and measures all need in order to run. */
import type { Resource } from '../fhir/resource.js';
import { ordersIn, viewOf, type PatientOrder } from './patient-record.js';
import type { Scope } from './cql/logic.js';
import type { Answer, Call, Job } from './cql/protocol.js';
import type { CqlRelease } from './releases.js';
import type { EngineThread } from './cql/threads.js';
import { resultsIn } from './results.js';
import { localTime } from './time.js';

export interface Runtime {
  readonly release: CqlRelease;
  /** For dates with no time of day. */
  readonly zone: string;
  readonly engine: EngineThread;
}

export interface CqlQuery {
  readonly scope: Scope;
  readonly calls: readonly Call[];
  readonly parameters?: Job['parameters'];
  /** The resources of one patient. */
  readonly resources: readonly Resource[];
  /** Tells which resources the CQL must not see, because they fail the module's filters. */
  readonly hides?: (resource: Resource) => boolean;
  /** The orders among them, if they have been worked out already. */
  readonly orders?: readonly PatientOrder[];
  readonly now: number;
  readonly tellsValues?: boolean;
}

/** Evaluates some definitions over one patient's resources. @throws BridgeError 207 */
export function evaluateCql({ engine, zone }: Runtime, query: CqlQuery): Promise<Answer> {
  const { scope, calls, parameters = {}, resources, hides, now, tellsValues } = query;
  const orders = scope.readsOrders ? (query.orders ?? ordersIn(resources, zone)) : [];
  return engine.run({
    calls,
    parameters,
    resources: resources.filter(
      (each) => scope.retrieved.includes(each.resourceType) && !hides?.(each),
    ),
    orders: orders.map(viewOf),
    results: scope.readsResults
      ? resultsIn(
          resources.filter((each) => !hides?.(each)),
          zone,
        )
      : [],
    now: localTime(now, zone),
    tellsValues,
  });
}
