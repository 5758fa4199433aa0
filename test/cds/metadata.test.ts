import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ModuleSet } from '../../src/cds/load.js';
import { whyNotCovered } from '../../src/cds/modules/coverage.js';
import { describeProblem } from '../../src/common/problem.js';
import { active, CASES, folderOf } from './support.js';

async function read(folder: string) {
  const modules = await ModuleSet.read({ paths: [folder], release: 'r4' });
  const lines = (problems) =>
    problems.map(({ location, ...rest }) =>
      describeProblem({ ...rest, location: { ...location, file: basename(location.file) } }),
    );
  const { faults, warnings } = modules.findings;
  return { catalogue: modules.catalogue, faults: lines(faults), warnings: lines(warnings) };
}

const set = (metadata: object) => ({ resourceType: 'OrderSet', moduleMetadata: active(metadata) });

describe('a file that cannot be loaded', () => {
  it('is blamed for the element at fault, in the build that it is nearest to', async () => {
    const { faults } = await read(join(CASES, 'item-error'));
    expect(faults).toEqual([
      expect.stringMatching(
        /^no-md.json, OrderSet.item\[0\].selectionBehavior: "two" is not one of/,
      ),
      expect.stringMatching(/^with-md-part.json, OrderSet.item\[0\].participantType\[0\]: "robot"/),
      expect.stringMatching(/^with-md.json, OrderSet.item\[0\].selectionBehavior: "two"/),
    ]);
  });

  it('draws one line if it is of R4, which says what to write instead', async () => {
    const { faults, warnings } = await read(join(CASES, 'r4-modules'));
    expect([...faults, ...warnings]).toEqual([
      expect.stringMatching(
        /^lib.json: it is a Library of FHIR r4, .* save its CQL as a .cql file/,
      ),
      expect.stringMatching(/^meas.json: it is a Measure of FHIR r4, .* 1.2.0 or 1.4.0$/),
      expect.stringMatching(/^os.json: it contains a ServiceRequest of r4; .* DiagnosticOrder/),
      expect.stringMatching(/^plan.json: it is a PlanDefinition of FHIR r4, .* as an OrderSet/),
    ]);
  });

  it('is refused for a modifier extension on a request that a set refers to', async () => {
    const modifierExtension = [{ url: 'http://example.org/never', valueBoolean: true }];
    const request = {
      resourceType: 'DiagnosticOrder',
      subject: { display: 'p' },
      modifierExtension,
    };
    const { faults } = await read(folderOf({ 'ct.json': request }));
    expect(faults).toEqual([expect.stringContaining('http://example.org/never is unknown')]);
  });
});

describe('ModuleMetadata', () => {
  it('keeps an experimental version from displacing the one in force', async () => {
    const url = 'http://example.org/set';
    const { catalogue } = await read(
      folderOf({
        'a.json': set({ url, version: '1.0.0' }),
        'b.json': set({ url, version: '2.0.0', experimental: true }),
      }),
    );
    const states = catalogue.modules.map((module) => [
      module.resource.id,
      catalogue.isInForce(module, 0),
      catalogue.isInShadow(module, 0),
    ]);
    expect(states).toEqual([
      ['b', false, true],
      ['a', true, false],
    ]);
  });

  it('warns of a name that is no identifier, or that another module has', async () => {
    const { warnings } = await read(
      folderOf({
        'a.json': set({ name: 'Sepsis', version: '2.0.0' }),
        'b.json': set({ name: 'Sepsis' }),
        'c.json': set({ name: '2nd_set' }),
      }),
    );
    expect(warnings).toEqual([
      'c.json, OrderSet.moduleMetadata.name: "2nd_set" should be letters and digits, a letter first',
      expect.stringMatching(/^b.json, .*a.json has the name "Sepsis" too, .* only the newer runs/),
    ]);
  });

  const covering = (focus: string, code: string) => ({
    focus: { code: focus },
    value: { coding: [{ code }] },
  });

  it.each([
    ['female', '2013-03-02', true],
    ['female', '2013-03-03', false], // a day short of 13
    ['female', '2007-03-02', false], // 19 today
    ['female', '1950', true],
    ['female', '2013', true], // may be 13 already
    ['male', '2010-01-01', false],
    ['unknown', undefined, true],
  ])(
    'with a coverage of adolescent or aged women, takes %s, born %s: %s',
    async (gender, birthDate, covered) => {
      const coverage = [
        covering('patient-gender', 'female'),
        covering('patient-age-group', 'D000293'),
        covering('patient-age-group', 'D000368'),
      ];
      const { catalogue, warnings } = await read(folderOf({ 'a.json': set({ coverage }) }));
      const patient = { resourceType: 'Patient', gender, birthDate };
      const reason = whyNotCovered(catalogue.modules[0].metadata.coverage, patient, '2026-03-02');
      expect([warnings, reason === undefined]).toEqual([[], covered]);
    },
  );

  it('warns of a coverage that cannot be tested', async () => {
    const coverage = [covering('clinical-venue', 'EMER')];
    const { warnings } = await read(folderOf({ 'a.json': set({ coverage }) }));
    expect(warnings).toEqual([expect.stringContaining('coverage[0]: leaves no patient out')]);
  });
});
