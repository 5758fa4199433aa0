import { describe, expect, it } from 'vitest';
import {
  componentCountOf,
  componentInfo,
  fieldCountOf,
  fieldInfo,
} from '../../src/v2/dictionary.js';
import { isAtLeast } from '../../src/v2/version.js';

describe('the dictionary', () => {
  it.each([
    ['ORC', 19, 'Action By', 'XCN', true],
    ['ORC', 7, 'Quantity/Timing', 'TQ', true],
    ['ORC', 38, 'Filler Order Group Number', 'EI', false],
    ['OBR', 7, 'Observation Date/Time', 'DTM', false],
    ['OBR', 15, 'Specimen Source', 'SPS', false],
    ['OBX', 29, 'Observation Type', 'ID', false],
    ['PRT', 20, 'Device Serial Number', 'ST', false],
  ])('knows %s-%i as %s', (id, n, name, type, repeats) => {
    expect(fieldInfo(id, n)).toEqual({ name, type, repeats });
  });

  it('knows components', () => {
    expect(componentInfo('XCN', 9)).toEqual({ name: 'Assigning Authority', type: 'HD' });
  });

  it('counts fields and components by version', () => {
    const versions = ['2.3', '2.4', '2.5.1', '2.9', undefined];
    expect(versions.map((version) => fieldCountOf('ORC', version))).toEqual([19, 25, 31, 38, 38]);
    expect([fieldCountOf('TQ1', '2.4'), fieldCountOf('TQ1', '2.5')]).toEqual([undefined, 14]);
    expect([componentCountOf('CWE', '2.5'), componentCountOf('CWE', '2.7')]).toEqual([9, 22]);
  });

  it('has nothing for what the standard lacks', () => {
    const answers = [fieldCountOf('ZPI'), fieldCountOf('constructor'), fieldInfo('ORC', 39)];
    expect([...answers, componentCountOf('ST')].filter(Boolean)).toEqual([]);
  });
});

it('versions are compared by their numbers, and a missing one counts as 2.5.1', () => {
  const versions = ['2.3.1', '2.5', '2.5.1', '2.6', ''];
  expect(versions.filter((version) => isAtLeast(version, '2.5.1'))).toEqual(['2.5.1', '2.6', '']);
});
