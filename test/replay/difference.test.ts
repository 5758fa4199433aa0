import { expect, it } from 'vitest';
import { differences } from '../../src/replay/difference.js';
import { fromJson } from '../../src/fhir/json.js';

it('names the innermost element that differs, whatever the order of its neighbours', () => {
  const before = { gender: 'female', name: [{ family: 'Berg', given: ['Maja'] }] };
  const after = { name: [{ given: ['Maja', 'Eva'], family: 'Lind' }], gender: 'female' };
  expect(differences(before, after)).toEqual([
    { path: 'name[0].family', before: 'Berg', after: 'Lind' },
    { path: 'name[0].given[1]', after: 'Eva' },
  ]);
});

it('shows one item taken out of a list as that alone', () => {
  expect(differences({ line: ['a', 'b', 'c'] }, { line: ['a', 'c'] })).toEqual([
    { path: 'line[1]', before: 'b' },
  ]);
});

it('tells decimals apart by their digits', () => {
  const [short, long] = [fromJson('{"value":1.5}'), fromJson('{"value":1.50}')];
  expect(differences(short, long).map(({ path }) => path)).toEqual(['value']);
  expect(differences(long, fromJson('{"value":1.50}'))).toEqual([]);
});
