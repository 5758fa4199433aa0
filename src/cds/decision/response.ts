/** Writes a GuidanceResponse: R4's, or that of 1.4.0 for DSTU2, which has none. */
import { randomUUID } from 'node:crypto';
import { modelOf } from '../../fhir/model.js';
import { operationOutcome } from '../../fhir/outcome.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { isElement } from '../../fhir/values.js';
import type { Typed } from '../cql/protocol.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import { copyOf, ifAny, knownTo, referenceTo } from '../elements.js';
import { familyOf } from '../fit.js';
import { titleOf } from '../modules/catalogue.js';
import type { Rule } from './definition.js';
import type { Guidance } from './evaluate.js';
import { asDataRequirement } from './requirements.js';

interface RequestContext {
  readonly release: CqlRelease;
  readonly requestId?: string;
  readonly patientId?: string;
  readonly date: string;
  /** The server's URL, for a module that has none of its own. */
  readonly base: string;
}

/** The answer of `$evaluate`. Its outputs and its messages are contained resources. */
export function guidanceResponse(
  { module }: Rule,
  guidance: Guidance,
  request: RequestContext,
): Resource {
  const { release, requestId, patientId } = request;
  const outcome = outcomeOf(guidance, release);
  const parameter = [...guidance.outputs].flatMap(([name, values]) =>
    values.map((value) => parameterOf(name, value, release)),
  );
  const outputs = ifAny(parameter) && { resourceType: 'Parameters', id: 'outputs', parameter };
  const reference = referenceTo(module.resource);
  const about = knownTo(modelOf(RELEASE_TRAITS[release].answerBuild), 'GuidanceResponse', {
    requestId,
    requestIdentifier: requestId === undefined ? undefined : { value: requestId },
    module: { reference, display: titleOf(module) },
    moduleUri: module.metadata.url ?? `${request.base}/${reference}`,
    subject: patientId && { reference: `Patient/${patientId}` },
    occurrenceDateTime: request.date,
  });
  return copyOf({
    resourceType: 'GuidanceResponse',
    id: randomUUID(),
    contained: ifAny([outputs ?? [], outcome ?? []].flat()),
    ...about,
    status: guidance.status,
    evaluationMessage: outcome && [{ reference: '#messages' }],
    outputParameters: outputs && { reference: '#outputs' },
    dataRequirement: ifAny(guidance.lacking.map((each) => asDataRequirement(each, release))),
  });
}

function outcomeOf({ messages, status }: Guidance, release: CqlRelease): Resource | undefined {
  if (messages.length === 0) return undefined;
  const code = status === 'failure' ? 207 : 101;
  const problems = messages.map((reason) => ({ code, reason, location: {} }) as const);
  const severity = status === 'data-requested' || status === 'success' ? 'warning' : 'error';
  return { ...operationOutcome(release, problems, { severity }), id: 'messages' };
}

function parameterOf(name: string, { type, value }: Typed, release: CqlRelease): Element {
  const model = modelOf(release);
  if (isElement(value) && model.resource(type) !== undefined) {
    return { name, resource: { resourceType: type, ...value } };
  }
  const elements = model.type('Parameters.Parameter')?.elements;
  const key = [type, familyOf(type)]
    .map((each) => `value${each.charAt(0).toUpperCase()}${each.slice(1)}`)
    .find((each) => elements?.has(each));
  return key === undefined ? { name, valueString: JSON.stringify(value) } : { name, [key]: value };
}
