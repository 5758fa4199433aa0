/** One step as v2, through the tables. */
import { BridgeError, type Problem } from '../../common/problem.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { isResource, listOf } from '../../fhir/values.js';
import { toV2, type ToV2Options, type Written } from '../../mapping/to-v2/to-v2.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import type { Step } from './steps.js';
import type { Subject } from './subjects.js';
import { WriteRefusal } from './write.js';

/** `withResponse`: a result tells the response's status, though the client did not write it. */
export async function compose(
  work: UnitOfWork,
  subject: Subject,
  step: Step,
  options: ToV2Options,
  withResponse = false,
): Promise<Written> {
  const { kind, control } = step;
  const members = membersFor(work, subject, step, withResponse);
  const inputs = await work.withLinked(members, work.parts);
  const family = subject.state?.family;
  try {
    const { messages, warnings } = toV2(work.context.mapper, inputs, {
      kind,
      control,
      family,
      ...options,
    });
    // Every reference resolves: what is not in the input was left out on purpose.
    return { messages, warnings: warnings.filter(({ code }) => code !== 204) };
  } catch (error) {
    throw error instanceof BridgeError ? new WriteRefusal('unprocessable', [error]) : error;
  }
}

/** The rest of the order came from v2, or was reported on when it was written. */
export function aboutWrite(work: UnitOfWork, warnings: readonly Problem[]): Problem[] {
  const contained = [...work.written.values()].flatMap((each) => listOf(each.contained));
  const names = new Set([...work.written.keys(), ...contained.filter(isResource).map(keyOf)]);
  return warnings.filter(({ location: { element } }) => !element || names.has(element));
}

function membersFor(
  work: UnitOfWork,
  subject: Subject,
  step: Step,
  withResponse: boolean,
): Resource[] {
  const done = step.fulfilments.map(({ resource }) => resource);
  const [order = [], tests = [], fulfilments = []] = [
    subject.order ? [subject.order] : [],
    step.tests,
    done,
  ].map((list) => list.filter((each) => work.has(each)).map((each) => work.current(each)));
  const response = subject.response && (work.current(subject.response) as IdentifiedResource);
  if (response === undefined) return [...order, ...tests, ...fulfilments];
  if (step.kind !== 'result' || step.told !== undefined || withResponse) {
    return [response, ...order, ...tests, ...fulfilments];
  }
  if (step.fulfilments.some(({ namesRequest }) => !namesRequest)) {
    // The status that leaves the last word to the report.
    return [work.context.mapper.restate(response, 'accepted'), ...order, ...tests, ...fulfilments];
  }
  // The response's old status must not speak for the report, but it may have the filler's number.
  const numbered = tests.map((test) => ({
    ...test,
    identifier: [...listOf(test.identifier), ...listOf(response.identifier)],
  }));
  return [...order, ...numbered, ...fulfilments];
}
