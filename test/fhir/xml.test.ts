import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Decimal } from '../../src/fhir/decimal.js';
import { modelOf } from '../../src/fhir/model.js';
import { fromXml } from '../../src/fhir/xml-reader.js';
import { toXml } from '../../src/fhir/xml-writer.js';

const [dstu1, dstu2, r4] = [modelOf('dstu1'), modelOf('dstu2'), modelOf('r4')];
const HEAD = '<?xml version="1.0" encoding="UTF-8"?>';
const XHTML = 'xmlns="http://www.w3.org/1999/xhtml"';
const document = (type, body) => `${HEAD}<${type} xmlns="http://hl7.org/fhir">${body}</${type}>`;
const absent = { extension: [{ url: 'urn:example:absent', valueBoolean: true }] };
const ABSENT = '<extension url="urn:example:absent"><valueBoolean value="true"/></extension>';

describe('XML and JSON forms', () => {
  it.each([
    [
      'schema order, decimals and element ids',
      {
        resourceType: 'Observation',
        valueQuantity: { unit: 'g', value: Decimal.parse('1.50'), id: 'q' },
        status: 'final',
        id: 'o1',
      },
      '<id value="o1"/><status value="final"/>' +
        '<valueQuantity id="q"><value value="1.50"/><unit value="g"/></valueQuantity>',
    ],
    [
      'extensions on primitives, with and without values',
      {
        resourceType: 'Patient',
        name: [{ given: ['Ada', null, 'May'], _given: [null, absent, { id: 'g' }] }],
        _birthDate: absent,
        multipleBirthInteger: 2,
      },
      `<name><given value="Ada"/><given>${ABSENT}</given><given value="May" id="g"/></name>` +
        `<birthDate>${ABSENT}</birthDate><multipleBirthInteger value="2"/>`,
    ],
    [
      'narrative and contained resources',
      {
        resourceType: 'Patient',
        text: { status: 'generated', div: `<div ${XHTML}>a &lt; <b>b</b>\n<br/></div>` },
        contained: [{ resourceType: 'Organization', id: 'o', active: false }],
      },
      `<text><status value="generated"/><div ${XHTML}>a &lt; <b>b</b>\n<br/></div></text>` +
        '<contained><Organization><id value="o"/><active value="false"/></Organization></contained>',
    ],
  ])('agree on %s', (_, resource, body) => {
    const xml = document(resource.resourceType, body);
    expect(toXml(resource, r4)).toBe(xml);
    expect(fromXml(xml, r4)).toEqual(resource);
    expect(fromXml(toXml(resource, r4, { pretty: true }), r4)).toEqual(resource);
  });

  it('agree on any text, line breaks and tabs included', () => {
    const unit = fc.oneof(
      fc.constantFrom(...'\t\n\r <>&"\''),
      fc.string({ unit: 'grapheme', maxLength: 1 }),
    );
    fc.assert(
      fc.property(fc.string({ unit }), (description) => {
        const response = { resourceType: 'OrderResponse', description };
        expect(fromXml(toXml(response, dstu2), dstu2)).toEqual(response);
      }),
    );
  });

  it('agree on DSTU1, where only a contained resource has an id', () => {
    const binary = { resourceType: 'Binary', id: 'b', contentType: 'text/plain', content: 'aGk=' };
    const order = { resourceType: 'Order', contained: [binary] };
    const xml = document(
      'Order',
      '<contained><Binary id="b" contentType="text/plain">aGk=</Binary></contained>',
    );
    expect(toXml({ ...order, id: 'o1' }, dstu1)).toBe(xml);
    expect(fromXml(xml, dstu1)).toEqual(order);
  });
});

describe('toXml', () => {
  it('replaces the characters that XML cannot hold', () => {
    const xml = toXml({ resourceType: 'Task', description: 'a\0\x1c\ud800\uffff😀' }, r4);
    expect(xml).toBe(document('Task', '<description value="a\ufffd\ufffd\ufffd\ufffd😀"/>'));
  });

  it('gives an old narrative its namespace', () => {
    const xml = toXml({ resourceType: 'Order', text: { div: '<div>x</div>' } }, dstu2);
    expect(xml).toBe(document('Order', `<text><div ${XHTML}>x</div></text>`));
  });

  it('lets no narrative break out of its div', () => {
    const text = { div: '<div/></text><status value="completed"/><text><div/>' };
    expect(() => toXml({ resourceType: 'Task', text }, r4)).toThrow(
      'Task.text.div: not well-formed',
    );
  });

  it('refuses an unknown element rather than dropping it', () => {
    expect(() => toXml({ resourceType: 'Order', when: { cod: {} } }, dstu2)).toThrow(
      'Order.when: Order.When has no element "cod" in FHIR dstu2; did you mean "code"?',
    );
  });
});

describe('fromXml', () => {
  it('reads prefixes, comments and schema hints', () => {
    const xml = `<f:Task xmlns:f="http://hl7.org/fhir" xsi:schemaLocation="a b"
      xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><!-- x --><f:id value="t"/></f:Task>`;
    expect(fromXml(xml, r4)).toEqual({ resourceType: 'Task', id: 't' });
  });

  it.each([
    [
      '\n<gendr\nvalue="male"/>',
      'line 2, Patient: Patient has no element "gendr" in FHIR r4; did you mean "gender"?',
    ],
    [
      '<gender value="male"/>\n<gender value="other"/>',
      'line 2, Patient.gender: may appear only once',
    ],
    ['<name/><name><family>Lee</family></name>', 'Patient.name[1].family: text is not allowed'],
    ['<active value="yes"/>', 'Patient.active: "yes" is not a valid boolean'],
    ['<active/>', 'Patient.active: needs a "value" attribute'],
    ['<name use="usual"/>', '<name> has no attribute "use"'],
    ['<contained/>', 'Patient.contained[0]: must hold exactly one resource'],
    ['\n\n<name>', 'line 3'],
    ['<gender value="&sex;"/>', 'undefined entity'],
  ])('names the place and cause of the fault in %j', (body, message) => {
    expect(() => fromXml(document('Patient', body), r4)).toThrow(message);
  });

  it('refuses what is not FHIR of this release', () => {
    expect(() => fromXml('<Patient/>', r4)).toThrow('needs xmlns="http://hl7.org/fhir"');
    expect(() => fromXml(document('Order', ''), r4)).toThrow('FHIR r4 has no resource "Order"');
    expect(() => fromXml('<feed xmlns="http://www.w3.org/2005/Atom"/>', r4)).toThrow('dstu1');
  });

  it('refuses a DOCTYPE', () => {
    const xml = '<!DOCTYPE a [<!ENTITY e "x">]><Task xmlns="http://hl7.org/fhir"/>';
    expect(() => fromXml(xml, r4)).toThrow('no DOCTYPE');
  });

  it('refuses nesting past the limit', () => {
    const xml = document('Patient', '<name><family value="Lee"/></name>');
    expect(fromXml(xml, r4, { depth: 3 }).name).toEqual([{ family: 'Lee' }]);
    expect(() => fromXml(xml, r4, { depth: 2 })).toThrow('deeper than the limit of 2');
  });
});
