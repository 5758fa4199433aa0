import { expect } from 'vitest';
import { describeProblem } from '../../src/common/problem.js';
import { toJson } from '../../src/fhir/json.js';
import { modelOf } from '../../src/fhir/model.js';
import type { Release } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { message, pid } from '../support/messages.js';

export const ORC = 'ORC|NW|P1|||||||20260301080000+0000|||17^Okafor^Ngozi';

/** A message about order P1 of one patient. */
export function about(type: string, ...segments: string[]): string {
  return message({ type }, pid(), ...segments);
}

/** A message's resources as plain JSON, once they are known to be valid in the release. */
export function converted(release: Release, text: string) {
  const { bundle, resources, warnings } = convertMessage(loadMapper({ release }), parse(text));
  expect(validate(bundle, modelOf(release)).map((each) => describeProblem(each))).toEqual([]);
  const plain = resources.map((resource) => JSON.parse(toJson(resource)));
  const all = (type: string) => plain.filter(({ resourceType }) => resourceType === type);
  return {
    resources: plain,
    all,
    warnings,
    one(type: string) {
      expect(all(type)).toHaveLength(1);
      return all(type)[0];
    },
    at: ({ reference }: { reference: string }) =>
      plain.find(({ resourceType, id }) => `${resourceType}/${id}` === reference),
    /** What the order asks for, and what has been done for it, whatever the release calls them. */
    get requests() {
      const links = release === 'r4' ? this.one('Task').basedOn : this.one('Order').detail;
      return links.map(this.at);
    },
    get fulfilments() {
      if (release !== 'r4') return (this.one('OrderResponse').fulfillment ?? []).map(this.at);
      const outputs: { valueReference: { reference: string } }[] = this.one('Task').output ?? [];
      return outputs.map(({ valueReference }) => this.at(valueReference));
    },
  };
}

/** The values of one of our own extensions. */
export function extensions(element: { extension?: { url: string }[] }, name: string): unknown[] {
  return (element.extension ?? [])
    .filter(({ url }) => url === `urn:orderbridge:extension:${name}`)
    .map((each) => Object.entries(each).find(([key]) => key.startsWith('value'))?.[1]);
}

/** Matches a CodeableConcept by its first code. */
export function coded(code: string) {
  return { coding: [{ code }] };
}
