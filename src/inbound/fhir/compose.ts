/** Writes one step as v2. This happens once, when the step is to be sent. */
import type { Problem } from '../../common/problem.js';
import { isResource, listOf } from '../../fhir/values.js';
import type { OrderState } from '../../ledger/state.js';
import { toV2, type ToV2Options, type ToV2Result } from '../../mapping/to-v2/to-v2.js';
import type { OutgoingStep } from './apply-step.js';
import { partiesOf, resourcesOf } from './step-facts.js';
import { openRequest } from './steps.js';
import { keyOf, type FhirUnitOfWork } from './unit-of-work.js';
import { refuseOnError } from './write.js';

/**
 * The v2 messages for a step. `state` is the order as the write leaves it. The warnings are only
 * those about this write: the rest of the order came from v2, or was warned of when it was written.
 * @throws WriteRefusal
 */
export async function compose(
  work: FhirUnitOfWork,
  { parts, step }: OutgoingStep,
  state: OrderState,
  options: ToV2Options,
): Promise<ToV2Result> {
  const { kind, control } = step;
  const isCompleted = state.responses.every(({ status }) => status === 'completed');
  const inputs = await resourcesOf(work, parts, step, isCompleted);
  const { messages, warnings } = refuseOnError(() =>
    toV2(work.context.mapper, inputs, {
      ...{ kind, control, family: parts.state?.family },
      asked: parts.state && openRequest(parts.state),
      ...partiesOf(work, { ...parts, state }, step),
      ...options,
    }),
  );
  const written = inputs.filter((each) => work.isWritten(each));
  const contained = written.flatMap((each) => listOf(each.contained).filter(isResource));
  const names = new Set([...written, ...contained].map(keyOf));
  // Code 204 marks a link to something that is not among the inputs, and that is on purpose.
  const isOurs = ({ code, location: { element } }: Problem): boolean =>
    code !== 204 && (!element || names.has(element));
  return { messages, warnings: warnings.filter(isOurs) };
}
