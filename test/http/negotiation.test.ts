import { expect, test } from 'vitest';
import { chooseFormat } from '../../src/http/fhir/negotiation.js';

test.each([
  [undefined, 'json'],
  ['*/*', 'json'],
  ['application/xml+fhir', 'xml'],
  ['Application/FHIR+XML; fhirVersion=4.0', 'xml'],
  ['*/*, application/fhir+xml', 'xml'],
  ['application/fhir+xml;q=0.5, application/fhir+json;q=0.9', 'json'],
  ['application/json;q=0, text/xml;q=0.1', 'xml'],
])('Accept: %s gives %s', (accept, format) => {
  expect(chooseFormat(null, accept)).toBe(format);
});

test('_format overrules Accept, even where its + was read as a space', () => {
  expect(chooseFormat('xml', 'application/json')).toBe('xml');
  expect(chooseFormat('application/fhir json', 'text/xml')).toBe('json');
});

test('a client that accepts neither JSON nor XML gets 406', () => {
  expect(() => chooseFormat(null, 'text/turtle')).toThrow('allows neither JSON nor XML');
  expect(() => chooseFormat('ttl', undefined)).toThrow('_format "ttl"');
});
