import { describe, expect, it } from 'vitest';
import { searchModules } from '../../../src/cds/modules/search.js';
import { modelOf } from '../../../src/fhir/model.js';
import { RELEASES } from '../../../src/fhir/resource.js';
import { fieldsOf, storedTypes } from '../../../src/fhir/search/definitions.js';
import { parseSearch } from '../../../src/fhir/search/parse.js';

const moduleWith = (id, value, title = '') => ({
  resource: { resourceType: 'Measure', id },
  metadata: { identifiers: [{ value }], title, topics: [] },
});
const catalogue = {
  modules: [moduleWith('a', 'x\\'), moduleWith('b', 'y'), moduleWith('c', 'x\\n', 'Søren’s ﬁle')],
  find: () => undefined,
};
const modules = (key, value) =>
  searchModules(catalogue, 'Measure', [[key, value]], 0).map(({ resource }) => resource.id);

describe('the store and the modules', () => {
  it.each([
    ['identifier', '', 'a value is empty'],
    ['identifier', 'a,', 'a value is empty'],
    ['identifier', '|', 'is not a token'],
    ['identifier', 'a|b|c', 'is not a token'],
    ['identifier:not', 'a', 'does not take the modifier "not"'],
    ['identifier.name', 'a', 'nothing can be chained'],
    ['name', "'", 'no letter or digit'],
    ['identifer', 'a', 'did you mean "identifier"'],
  ])('both refuse %s=%s', (key, value, reason) => {
    expect(() => parseSearch('r4', 'Patient', [[key, value]])).toThrow(reason);
    expect(() => modules(key, value)).toThrow(reason);
  });

  it('read escapes and fold strings alike', () => {
    expect(modules('identifier', 'x\\\\,y')).toEqual(['a', 'b']);
    expect(modules('identifier', 'x\\n')).toEqual(['c']);
    expect(modules('title', 'sorens file')).toEqual(['c']);
  });
});

it.each(RELEASES)('every search parameter reads an element that %s has', (release) => {
  const model = modelOf(release);
  const exists = (type, [step, ...rest]) => {
    const element = model.type(type)?.elements.get(step);
    return element !== undefined && (rest.length === 0 || exists(element.type, rest));
  };
  const missing = storedTypes(release).flatMap((type) =>
    fieldsOf(release, type)
      .filter(({ names, paths }) => names.length > 0 && !paths.some((steps) => exists(type, steps)))
      .map(({ path }) => `${type}.${path}`),
  );
  expect(missing).toEqual([]);
});
