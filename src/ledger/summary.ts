/** An order's stored state, as the rest of the product may read it. */
import { decodeEntry } from './cache.js';
import type { Identifier, OrderStatus, Party } from './facts.js';
import type { PatientEntry } from './patient-index.js';
import type { MergedOrder, OrderState } from './state.js';
import { furthest } from './status.js';

export { patientKey } from './patient-index.js';
export { orderKey } from './state.js';

interface ResponseSummary {
  readonly id: string;
  readonly status: OrderStatus;
  readonly responder?: Party;
}

/** An order's numbers, parties and statuses. */
export interface OrderStateSummary {
  readonly id: string;
  readonly family: string;
  readonly placer?: Party;
  /** The first filler that answered, else the first that was addressed. */
  readonly filler?: Party;
  readonly placerNumber?: Identifier;
  readonly fillerNumbers: readonly Identifier[];
  readonly patientId?: string;
  /** With several responders, the status of the one that has come furthest. */
  readonly status: OrderStatus;
  /** Whether any filler has answered. */
  readonly answered: boolean;
  readonly responses: readonly ResponseSummary[];
  readonly testIds: readonly string[];
  /** The ids of its requests, each with its status. */
  readonly tests: readonly { readonly id: string; readonly status: OrderStatus }[];
  /** The orders that were merged into it and whose ids some of its reports still start with. */
  readonly absorbedIds: readonly string[];
  /** From the ledger's id to `Type/id`, for its resources that a FHIR client named. */
  readonly aliases: Readonly<Record<string, string>>;
  readonly isTestData: boolean;
}

/** Reads the entry under `orderKey(id)`. A merged order gives the id to go on with. */
export function summarizeOrder(entry: string): OrderStateSummary | MergedOrder {
  const order = decodeEntry<OrderState | MergedOrder>(entry);
  return 'into' in order ? order : summarizeState(order);
}

/** As `summarizeOrder`, for a state that is decoded already. */
export function summarizeState(order: OrderState): OrderStateSummary {
  const responses = order.responses.map(({ id, status, filler }) => ({
    id,
    status,
    responder: filler === undefined ? undefined : order.fillers[filler],
  }));
  return {
    id: order.id,
    family: order.family,
    placer: order.placer,
    filler: responses[0]?.responder ?? order.fillers[0],
    placerNumber: order.placerNumber,
    fillerNumbers: order.fillerNumbers,
    patientId: order.patient?.id,
    status: furthest(responses.map((response) => response.status)) ?? 'pending',
    answered: order.responses.some((response) => response.answered),
    responses,
    testIds: order.tests.map((test) => test.id),
    tests: order.tests.map(({ id, status }) => ({ id, status })),
    absorbedIds: [...new Set(order.reports.flatMap(({ owner }) => owner ?? []))],
    aliases: order.aliases ?? {},
    isTestData: order.isTest === true,
  };
}

/** Reads the entry under `patientKey(id)`: whom the patient was merged into, and who was merged into it. */
export function summarizePatient(entry: string): Pick<PatientEntry, 'mergedInto' | 'absorbed'> {
  const { mergedInto, absorbed } = decodeEntry<PatientEntry>(entry);
  return { mergedInto, absorbed };
}
