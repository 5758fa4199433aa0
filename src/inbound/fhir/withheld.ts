/** Keeps from the filler the requests that a rule held or rejected, until they are released. */
import type { Resource } from '../../fhir/resource.js';
import type { OrderState } from '../../ledger/state.js';
import type { StepResult } from './step-checks.js';
import type { Step } from './steps.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';

/**
 * What is to be sent for a step, given the state that it leaves. The filler hears nothing about a
 * withheld request. Once that is open again, it is sent as a new order. Updates `state.withheld`.
 */
export function stepsToSend(
  work: FhirUnitOfWork,
  { step, parts, pairs, before }: StepResult,
  state: OrderState,
  isJudged: boolean,
): Step[] {
  if (!isJudged && state.withheld === undefined) return [step];
  const known = new Set(before?.tests.map(({ id }) => id));
  const withheld = new Set(state.withheld);
  const [unsent, released] = [new Set<string>(), new Set<string>()];
  for (const { id, status } of state.tests) {
    const isOpen = status === 'pending' || status === 'accepted';
    if (isJudged && !isOpen && !known.has(id)) withheld.add(id);
    if (!withheld.has(id)) continue;
    const request = pairs.get(id) ?? work.workspace.withId(id);
    if (request) unsent.add(keyOf(request));
    if (request && isOpen && step.kind !== 'result' && withheld.delete(id))
      released.add(keyOf(request));
  }
  state.withheld = withheld.size > 0 ? [...withheld] : undefined;

  const isStored = (test: Resource): boolean => work.has(test);
  const tests = step.tests.filter((test) => isStored(test) && !unsent.has(keyOf(test)));
  const steps: Step[] =
    step.kind !== 'order' ? [step] : tests.length > 0 ? [{ ...step, tests }] : [];
  const ordered = parts.tests.filter((test) => released.has(keyOf(test)));
  if (ordered.length === 0) return steps;
  return [{ kind: 'order', control: 'NW', tests: ordered, fulfilments: [] }, ...steps];
}
