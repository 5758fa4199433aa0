import { describe, expect, it } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';

const element = (release, type, name) => modelOf(release).type(type)?.elements.get(name);

describe('the models', () => {
  it('list inherited elements first, in schema order', () => {
    expect([...modelOf('dstu2').type('OrderResponse').elements.keys()].join(' ')).toBe(
      'id meta implicitRules language text contained extension modifierExtension ' +
        'identifier request date who orderStatus description fulfillment',
    );
  });

  it('spell the status of a response as each release does', () => {
    expect(element('dstu1', 'OrderResponse', 'code').codes).toContain('complete');
    expect(element('0.4.0', 'OrderResponse', 'code').codes).toContain('complete');
    expect(element('dstu2', 'OrderResponse', 'orderStatus').codes).toContain('completed');
    expect(modelOf('r4').type('OrderResponse')).toBeUndefined();
  });

  it('know the forms of a choice, and whether one is required', () => {
    expect(element('dstu1', 'Order', 'reasonResource')).toMatchObject({
      type: 'ResourceReference',
      choice: 'reason',
      required: false,
    });
    expect(element('r4', 'MedicationRequest', 'medicationReference')).toMatchObject({
      choice: 'medication',
      required: true,
      targets: ['Medication'],
    });
  });

  it('put no limit on a reference to any resource', () => {
    expect(element('dstu2', 'Order', 'detail')).toEqual({
      name: 'detail',
      type: 'Reference',
      repeats: true,
      required: true,
      isSummary: true,
    });
  });

  it('tell resources from other types', () => {
    const names = ['Task', 'DomainResource', 'Quantity', 'constructor'];
    expect(names.filter((name) => modelOf('r4').resource(name))).toEqual(['Task']);
    expect(modelOf('r4').resourceNames()).toHaveLength(146);
  });

  it.each([...RELEASES, '1.2.0', '1.4.0'] as const)(
    'have a type for every element of %s',
    (name) => {
      const model = modelOf(name);
      const elements = model.typeNames().flatMap((type) => [...model.type(type).elements.values()]);
      expect(elements.length).toBeGreaterThan(1000);
      expect(elements.filter(({ type }) => model.type(type) === undefined)).toEqual([]);
    },
  );
});
