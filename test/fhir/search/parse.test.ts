import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BridgeError } from '../../../src/common/problem.js';
import { RELEASES } from '../../../src/fhir/resource.js';
import { compartmentTypes } from '../../../src/fhir/search/compartments.js';
import { spanOf } from '../../../src/fhir/search/dates.js';
import { fieldsOf, searchParameters, storedTypes } from '../../../src/fhir/search/definitions.js';
import { parseSearch } from '../../../src/fhir/search/parse.js';

const parse = (search, type = 'Order') => parseSearch('dstu2', type, new URLSearchParams(search));

describe('a search', () => {
  it.each([
    [
      'identifer=1',
      'identifer: Order has no search parameter "identifer"; did you mean "identifier"?',
    ],
    ['constructor=1', 'no search parameter "constructor"'],
    ['_include=Order:subject', 'no search parameter "_include"'],
    ['identifier:text=1', 'does not take the modifier "text"'],
    ['date:missing=true', 'does not take the modifier "missing"'],
    ['subject:Specimen=1', 'does not take the modifier "Specimen"'],
    ['patient=', 'a value is empty'],
    ['patient=a,', 'a value is empty'],
    ['patient=Device/1', 'does not refer to a Patient'],
    ['patient=a b', 'is not a reference'],
    ['identifier=a|b|c', 'is not a token'],
    ['identifier.name=x', 'is not a reference'],
    ['patient.colour=x', 'has the search parameter "colour"'],
    ['patient._lastUpdated=2026', 'cannot be part of a chain'],
    ['date=2026-02-30', 'is not a date'],
    ['date=xx2026', 'is not a date'],
    ['_count=-1', 'is not a whole number'],
    ['_sort=identifier', 'sorted by _lastUpdated or date'],
    ['_sort=date,_lastUpdated', 'one parameter only'],
    [`_id=${'a,'.repeat(200)}a`, 'more than 200 values'],
  ])('refuses %s', (search, message) => {
    expect(() => parse(search)).toThrow(message);
  });

  it('refuses a type that the release or the compartment lacks', () => {
    expect(() => parse('', 'Task')).toThrow('"Task" is not a type that is stored in dstu2');
    const compartment = { type: 'Patient', id: '1' };
    expect(() => parseSearch('dstu2', 'Organization', [], { compartment })).toThrow(
      'in no "Patient" compartment',
    );
  });

  it('bounds the size of a page', () => {
    expect(['', '_count=5', '_count=99999'].map((search) => parse(search).count)).toEqual([
      50, 5, 1000,
    ]);
  });

  it('gives a query or our own error, whatever it is asked', () => {
    const names = [
      ...searchParameters('dstu2', 'Order').map(({ name }) => name),
      '_sort',
      'Patient',
    ];
    const key = fc
      .array(fc.constantFrom(...names, '.', ':'), { maxLength: 5 })
      .map((parts) => parts.join(''));
    fc.assert(
      fc.property(key, fc.string(), (name, value) => {
        try {
          expect(parseSearch('dstu2', 'Order', [[name, value]]).type).toBe('Order');
        } catch (error) {
          expect(error).toBeInstanceOf(BridgeError);
        }
      }),
    );
  });
});

describe('a date', () => {
  it.each([
    ['2024', '2024-01-01T00:00:00Z', '2025-01-01T00:00:00Z'],
    ['2024-12', '2024-12-01T00:00:00Z', '2025-01-01T00:00:00Z'],
    ['2024-02-29', '2024-02-29T00:00:00Z', '2024-03-01T00:00:00Z'],
    ['0050-01-01', '0050-01-01T00:00:00Z', '0050-01-02T00:00:00Z'],
    ['2024-02-29T10:15', '2024-02-29T10:15:00Z', '2024-02-29T10:16:00Z'],
    ['2024-02-29T10:15:30-03:30', '2024-02-29T13:45:30Z', '2024-02-29T13:45:31Z'],
    ['2024-02-29T10:15:30.5Z', '2024-02-29T10:15:30.500Z', '2024-02-29T10:15:30.600Z'],
    ['2024-02-29T10:15:30.1234Z', '2024-02-29T10:15:30.123Z', '2024-02-29T10:15:30.124Z'],
  ])('%s covers %s up to %s', (text, start, end) => {
    expect(spanOf(text)).toEqual({ start: Date.parse(start), end: Date.parse(end) });
  });

  it.each(['2023-02-29', '2024-13', '2024-00', '2024-01-00', '2024-01-01T24:00', '20240101'])(
    '%s is none',
    (text) => {
      expect(spanOf(text)).toBeUndefined();
    },
  );
});

describe.each(RELEASES)('the definitions of %s', (release) => {
  it('give each indexed element a number of its own', () => {
    const numbers = storedTypes(release).flatMap((type) =>
      fieldsOf(release, type).map(({ number }) => number),
    );
    expect(new Set(numbers).size).toBe(numbers.length);
  });

  it('give a type two dates at most, and no name twice', () => {
    for (const type of storedTypes(release)) {
      const names = searchParameters(release, type).map(({ name }) => name);
      expect(new Set(names).size, type).toBe(names.length);
      expect(fieldsOf(release, type).filter((field) => field.type === 'date').length).toBeLessThan(
        3,
      );
    }
  });

  it('put the answer to an order in all three compartments', () => {
    for (const compartment of ['Patient', 'Practitioner', 'Device']) {
      expect(compartmentTypes(release, compartment)).toContain(
        release === 'r4' ? 'Task' : 'OrderResponse',
      );
    }
  });
});
