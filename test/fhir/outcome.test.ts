import { describe, expect, it } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { operationOutcome } from '../../src/fhir/outcome.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';

const problem = {
  code: 101,
  reason: 'is required',
  location: { element: 'Order.detail' },
} as const;
const text = 'Order.detail: is required';
const type = { system: 'http://hl7.org/fhir/issue-type', code: 'required' };

describe('operationOutcome', () => {
  it.each([
    ['dstu1', { type, details: text, location: ['Order.detail'] }],
    ['0.4.0', { type, details: text, location: ['Order.detail'] }],
    ['dstu2', { code: 'required', diagnostics: text, location: ['Order.detail'] }],
    ['r4', { code: 'required', diagnostics: text, expression: ['Order.detail'] }],
  ] as const)('states a problem as %s does', (release, issue) => {
    expect(operationOutcome(release, [problem]).issue).toEqual([{ severity: 'error', ...issue }]);
  });

  it.each(RELEASES)('is valid in %s with no problem, or a type that only R4 has', (release) => {
    const gone = operationOutcome(release, [problem], { type: 'deleted' });
    expect(validate(gone, modelOf(release))).toEqual([]);
    expect(validate(operationOutcome(release, []), modelOf(release))).toEqual([]);
  });
});
