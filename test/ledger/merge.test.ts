import { describe, expect, it } from 'vitest';
import { fromJson, toJson } from '../../src/fhir/json.js';
import type { IdentifiedResource } from '../../src/fhir/resource.js';
import { mergeDraft, rewriteReferences } from '../../src/ledger/merge.js';
import type { Mode } from '../../src/ledger/placement.js';

const rules = {
  grow: ['result', 'note'],
  keep: ['date'],
  tied: ['flag'],
  nested: ['collection'],
  choices: [
    ['valueQuantity', 'valueString'],
    ['collection.collectedDateTime', 'collection.collectedPeriod'],
  ],
};
const ABSENT = {
  extension: [
    { url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' },
  ],
};

function frozen<T>(value: T): T {
  if (typeof value === 'object' && value !== null) Object.values(value).forEach(frozen);
  return Object.freeze(value);
}

const resource = (elements: object) =>
  frozen({ resourceType: 'Basic', id: 'a', ...elements }) as IdentifiedResource;

function merged(stored: object, stated: object, mode: Mode = 'replace', cleared: string[] = []) {
  return mergeDraft(resource(stored), {
    resource: resource(stated),
    mode,
    cleared,
    rules,
    order: 0,
  });
}

describe('mergeDraft', () => {
  it.each<[string, object, object, object, object]>([
    ['erases nothing', { a: 1, b: 1 }, { b: 2, c: 2 }, { a: 1, b: 2, c: 2 }, { a: 1, b: 1, c: 2 }],
    ['keeps a first value', { date: '1' }, { date: '2' }, { date: '1' }, { date: '1' }],
    ['fills no flag of an older value', {}, { flag: 'H' }, { flag: 'H' }, {}],
    ['leaves stored repeats', { note: [1, 1] }, { note: [1] }, { note: [1, 1] }, { note: [1, 1] }],
    ['takes a list whole', { x: [1, 2] }, { x: [3] }, { x: [3] }, { x: [1, 2] }],
    ['grows a list', { note: [1, 2] }, { note: [3, 2] }, { note: [1, 2, 3] }, { note: [1, 2, 3] }],
    [
      'has one form of a choice',
      { valueString: 'x' },
      { valueQuantity: { unit: 'g' } },
      { valueQuantity: { unit: 'g' } },
      { valueString: 'x' },
    ],
    [
      'goes into a nested element',
      { collection: { site: 'arm', collectedDateTime: '1' } },
      { collection: { collectedPeriod: { end: '2' } } },
      { collection: { site: 'arm', collectedPeriod: { end: '2' } } },
      { collection: { site: 'arm', collectedDateTime: '1' } },
    ],
    [
      'keeps a value over a placeholder',
      { code: 'x' },
      { _code: ABSENT },
      { code: 'x' },
      { code: 'x' },
    ],
    [
      'puts a value over a placeholder',
      { _code: ABSENT },
      { code: 'x' },
      { code: 'x' },
      { code: 'x' },
    ],
  ])('%s', (_, stored, stated, replaced, filled) => {
    expect(merged(stored, stated, 'replace')).toStrictEqual(resource(replaced));
    expect(merged(stored, stated, 'fill')).toStrictEqual(resource(filled));
  });

  it('clears what the message clears, unless it is late', () => {
    const stored = { a: 1, collection: { site: 'arm' }, name: [{ text: 'x', use: 'y' }] };
    const cleared = ['a', 'collection.site', 'name.text', 'never.there'];
    expect(merged(stored, {}, 'replace', cleared)).toStrictEqual(
      resource({ name: [{ use: 'y' }] }),
    );
    expect(merged(stored, {}, 'fill', cleared)).toStrictEqual(resource(stored));
  });

  it('lists a reference once, however it is displayed', () => {
    const stored = { result: [{ reference: 'Observation/1', display: 'Hb' }] };
    expect(merged(stored, { result: [{ reference: 'Observation/1' }] })).toEqual(resource(stored));
  });

  it('gives the same text when nothing changes, with every digit', () => {
    const text = '{"resourceType":"Basic","id":"a","note":[{"value":1.50}],"a":1,"b":2}';
    const stated = fromJson('{"b":2,"note":[{"value":1.50}],"a":1}') as object;
    expect(toJson(merged(fromJson(text) as object, stated))).toBe(text);
  });
});

it('rewrites references to merged ids and nothing else', () => {
  const naming = (id: string) =>
    resource({
      basedOn: [{ reference: `Order/${id}` }, { reference: 'Order/x' }],
      text: 'Order/old',
    });
  expect(rewriteReferences(naming('old'), new Map([['old', 'new']]))).toEqual(naming('new'));
});
