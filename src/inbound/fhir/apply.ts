/** Takes a FHIR write through the pipeline. The API and replay both call this. */
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { Problem } from '../../common/problem.js';
import { fromJson, toJson } from '../../fhir/json.js';
import type { IdentifiedResource } from '../../fhir/resource.js';
import { isLedgerId, ownerOf } from '../../ledger/ids.js';
import type { RuleVerdict } from '../../ledger/verdicts.js';
import type { Applied } from '../../pipeline/unit-of-work.js';
import { referenceTo } from '../../pipeline/workspace.js';
import { applyStep, type OutgoingStep } from './apply-step.js';
import { checkIdentity } from './subject.js';
import { linksIn, targetsOf } from './references.js';
import { stepsOf } from './steps.js';
import { asStored } from './stored-form.js';
import { allPartsOf, writtenOrdersOf, type OrderParts } from './order-parts.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { refusal } from './write.js';

/** A write's changes, and the steps of it that are to be sent as v2. */
export interface AppliedWrite {
  readonly applied: Applied;
  readonly outgoingSteps: readonly OutgoingStep[];
  readonly warnings: readonly Problem[];
}

/** Works out all that a write changes. It commits nothing and sends nothing. @throws WriteRefusal */
export async function applyWrite(
  work: FhirUnitOfWork,
  resources: readonly IdentifiedResource[],
  verdicts: readonly RuleVerdict[] = [],
): Promise<AppliedWrite> {
  await work.workspace.load([...resources, ...resources.flatMap(targetsOf)]);
  const orders = await work.ordersOf(resources);
  for (const each of resources) work.write(asStored(work, each, orders.get(referenceTo(each))));
  for (const resource of resources) {
    checkReferences(work, resource);
    checkIdentity(work, resource);
  }
  const outgoingSteps: OutgoingStep[] = [];
  const warnings: Problem[] = [];
  let ordersSoFar = 0;
  for (const parts of await writtenOrdersOf(work)) {
    const steps = stepsOf(work, parts);
    for (const step of steps) {
      const own = verdicts.map((each) => ({ ...each, order: each.order - ordersSoFar }));
      outgoingSteps.push(...(await applyStep(work, parts, step, work.steps.length, own)));
      ordersSoFar += work.steps.at(-1)?.facts.orders.length ?? 0;
    }
    if (steps.length === 0 && parts.state === undefined) warnings.push(notYetOrdered(parts));
    await letOthersRun();
  }
  await checkIds(work, resources);
  return { applied: await work.finish(), outgoingSteps, warnings };
}

/** A write as the log keeps it in every release: a transaction that puts each resource at its id. */
export function encodeWrite(resources: readonly IdentifiedResource[]): Uint8Array {
  const entry = resources.map((resource) => ({
    resource,
    request: { method: 'PUT', url: referenceTo(resource) },
  }));
  return Buffer.from(toJson({ resourceType: 'Bundle', type: 'transaction', entry }));
}

/** The resources of a logged write. */
export function decodeWrite(bytes: Uint8Array): IdentifiedResource[] {
  const bundle = fromJson(new TextDecoder().decode(bytes), { depth: Infinity });
  const { entry } = bundle as { entry: { resource: IdentifiedResource }[] };
  return entry.map(({ resource }) => resource);
}

function checkReferences({ workspace }: FhirUnitOfWork, resource: IdentifiedResource): void {
  for (const { holder, url, path } of linksIn(resource, resource.resourceType)) {
    const [target] = targetsOf({ reference: holder.reference });
    if (target !== undefined && workspace.get(target) !== undefined) continue;
    throw refusal('unprocessable', path, `${url} does not exist`, 204);
  }
}

/**
 * Refuses an id that looks like that of an order's part, where there is no such order. The pipeline
 * assumes that no stored id starts with the id of an order that is new.
 */
async function checkIds(
  work: FhirUnitOfWork,
  resources: readonly IdentifiedResource[],
): Promise<void> {
  const parts = resources.filter(({ id }) => isLedgerId(id) && id !== ownerOf(id));
  for (const part of parts.filter((each) => work.before(each) === undefined)) {
    const patient = { resourceType: 'Patient', id: ownerOf(part.id) };
    await work.workspace.load([patient]);
    if (work.workspace.get(patient) ?? (await work.hasOrder(patient.id))) continue;
    const reason =
      'an id of this form belongs to an order; write it with that order, or choose another';
    throw refusal('unprocessable', keyOf(part), reason);
  }
}

function notYetOrdered(parts: OrderParts): Problem {
  const reason =
    'it is stored, and goes to the filler once it is active and, before R4, in an Order';
  return { code: 101, reason, location: { element: allPartsOf(parts).map(keyOf)[0] } };
}
