/** Gives an order the placer number that the filler's answers will name it by. */
import { digest } from '../../common/digest.js';
import { toJson } from '../../fhir/json.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import { convertMessage } from '../../mapping/convert.js';
import { parse } from '../../v2/parse.js';
import { keyOf, type UnitOfWork } from './unit-of-work.js';
import type { Step } from './steps.js';
import type { Subject } from './subjects.js';

/** Up to 2.5.1, ORC-2 holds 22 characters. */
const NUMBER_LENGTH = 16;

export function addPlacerNumber(work: UnitOfWork, subject: Subject, step: Step): void {
  const leads = (subject.order ? [subject.order] : step.tests).filter((each) => work.has(each));
  const made = placerIdentifier(work, digest(NUMBER_LENGTH, ...leads.map(keyOf)).toUpperCase());
  const identifier = knownNumber(work, subject, made) ?? made;
  for (const lead of leads) {
    const numbered = { ...lead, identifier: [identifier, ...listOf(lead.identifier)] };
    work.workspace.put(numbered, '');
  }
}

/** A client that sends its own copy again leaves out the number that it was given. */
function knownNumber(work: UnitOfWork, subject: Subject, like: Element): Element | undefined {
  const { state, order, response, tests } = subject;
  const parts = [order ?? [], tests, response ?? []].flat();
  const versions = parts.flatMap((part): Resource[] => [part, work.before(part) ?? part]);
  const identifiers = versions.flatMap(({ identifier }) => listOf(identifier).filter(isElement));
  const markOf = ({ type, label }: Element): string => toJson(type ?? label ?? null);
  const value = state?.placerNumber?.value;
  if (value === undefined) return identifiers.find((each) => markOf(each) === markOf(like));
  return identifiers.find((each) => each.value === value) ?? { ...like, value };
}

/** The tables know how each release marks an identifier as the placer's. */
function placerIdentifier({ context }: UnitOfWork, number: string): Element {
  const message = parse(`MSH|^~\\&|||||||ORM^O01\rORC|NW|${number}`);
  const { resources } = convertMessage(context.mapper, message);
  return resources.flatMap(({ identifier }) => listOf(identifier)).find(isElement) ?? {};
}
