import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BridgeError, describeProblem } from '../../src/common/problem.js';
import { Decimal } from '../../src/fhir/decimal.js';
import { modelOf } from '../../src/fhir/model.js';
import { validate } from '../../src/fhir/validate.js';
import { toXml } from '../../src/fhir/xml-writer.js';

const faults = (resource, release = 'dstu2') =>
  validate(resource, modelOf(release)).map((problem) => describeProblem(problem));
const order = { resourceType: 'Order', id: 'o1', detail: [{ reference: 'DiagnosticOrder/d1' }] };
const extended = (value) => ({ extension: [{ url: 'urn:example:x', ...value }] });
const narrative = (div) => ({ text: { status: 'generated', div } });

describe('validate', () => {
  it.each([
    { date: '2024-02-29T23:59:59.5+14:00' },
    { date: '2024-02' },
    { _date: extended({ valueCode: 'unknown' }) },
    { subject: { reference: 'https://example.org/fhir/Patient/p1/_history/2' } },
    { subject: { reference: 'urn:uuid:0c3151bd-1cbf-4d64-b04d-cd9187a4c6e0' } },
    { subject: { reference: '#p' }, contained: [{ resourceType: 'Patient', id: 'p' }] },
    { when: { code: { text: 'stat' } }, date: undefined },
    extended({ valueDecimal: 3 }),
    extended({ valueBase64Binary: 'aGk=\n'.padStart(4_000_005, 'A') }),
    narrative('<div>An <b>order</b></div>'),
  ])('accepts order %#', (change) => {
    expect(faults({ ...order, ...change })).toEqual([]);
  });

  it.each([
    [
      { subjekt: {} },
      'Order.subjekt: Order has no element "subjekt" in FHIR dstu2; did you mean "subject"?',
    ],
    [{ reason: {} }, 'name its type, as in "reasonCodeableConcept"'],
    [{ _subject: { id: 'x' } }, 'Order has no element "_subject"'],
    [{ detail: undefined }, 'Order.detail: is required'],
    [{ detail: [] }, 'Order.detail: is empty'],
    [{ detail: [null] }, 'Order.detail[0]: is null'],
    [{ detail: order.detail[0] }, 'Order.detail: expected an array, but found an object'],
    [{ date: ['2024'] }, 'Order.date: expected one value, but found an array'],
    [{ subject: 'Patient/1' }, 'Order.subject: expected an object, but found the string'],
    [{ subject: {} }, 'Order.subject: is empty'],
    [{ subject: { display: ' ' } }, 'Order.subject.display: is empty'],
    [
      { reasonCodeableConcept: { text: 'a' }, reasonReference: { display: 'b' } },
      'Order.reason[x]: has both',
    ],
    [{ date: '2024-03-01T10:00:00' }, 'with a time zone'],
    [{ date: '2023-02-29' }, 'expected a day that the month has'],
    [{ id: 'a_b' }, 'Order.id: "a_b" is not a valid id'],
    [{ language: 'en ' }, 'is not a valid code'],
    [
      { identifier: [{ use: 'oficial' }] },
      'not one of usual, official, temp, secondary; did you mean "official"?',
    ],
    [
      { subject: { reference: 'Order/1' } },
      'Order.subject: may refer to Patient or Group or Device or Substance, not to Order',
    ],
    [{ subject: { reference: 'Patent/1' } }, 'no resource "Patent"; did you mean "Patient"?'],
    [{ subject: { reference: '#p' } }, '(ref-1)'],
    [{ when: { code: { text: 'stat' }, schedule: { event: ['2024'] } } }, '(ord-1)'],
    [
      { contained: [{ resourceType: 'Patient', active: 'true' }] },
      'Order.contained[0].active: expected true or false',
    ],
    [extended({ valuePositiveInt: 0 }), 'expected a whole number from 1'],
    [extended({ valueInteger: Decimal.parse('1.0') }), 'but found 1.0'],
    [extended({ valueDecimal: '1.5' }), 'expected a number'],
    [extended({ valueDecimal: Decimal.parseJson('1e3') }), 'allows no exponent'],
    [extended({ valueBase64Binary: 'aGk' }), 'is not a valid base64Binary'],
    [extended({ url: undefined, valueCode: 'a' }), 'Order.extension[0].url: is required'],
    [narrative('<div>a & b</div>'), 'Order.text.div: not well-formed XML'],
    [narrative('<div><p onclick="x()">a</p></div>'), '(txt-1)'],
  ])('finds the one fault in %j', (change, message) => {
    expect(faults({ ...order, ...change })).toEqual([expect.stringContaining(message)]);
  });

  it('asks for one form of a required choice', () => {
    const task = {
      resourceType: 'Task',
      status: 'draft',
      intent: 'order',
      output: [{ type: { text: 'a' } }],
    };
    expect(faults(task, 'r4')).toEqual(['Task.output[0].value[x]: is required']);
  });

  it("looks inside a DSTU1 feed, by DSTU1's rules", () => {
    const content = { ...order, id: 'Upper', date: '2024-03-01T10:00:00' };
    expect(faults({ resourceType: 'Bundle', entry: [{ id: 'cid:1', content }] }, 'dstu1')).toEqual([
      expect.stringContaining('Bundle.entry[0].content.id: "Upper" is not a valid id'),
    ]);
  });

  it('stops at a hundred problems', () => {
    expect(faults({ ...order, detail: Array(5000).fill({}) })).toHaveLength(100);
  });

  it('passes only what can be written as XML, and never throws', () => {
    const model = modelOf('dstu2');
    const name = fc.constantFrom(...model.type('Order').elements.keys(), '_date', '__proto__');
    fc.assert(
      fc.property(name, fc.jsonValue({ maxDepth: 2 }), (key, value) => {
        const resource = { ...order, [key]: value };
        const problems = validate(resource, model);
        try {
          toXml(resource, model);
        } catch (error) {
          expect(error).toBeInstanceOf(BridgeError);
          expect(problems).not.toEqual([]);
        }
      }),
      { numRuns: 500 },
    );
  });
});
