import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ModuleSet } from '../../src/cds/load.js';
import { cautionsFor } from '../../src/cds/modules/catalogue.js';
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

describe('a module that would do nothing of what it states', () => {
  const rule = (more: object) => ({
    resourceType: 'DecisionSupportServiceModule',
    moduleMetadata: active(),
    trigger: [{ type: 'named-event', eventName: 'order-received' }],
    parameter: [{ name: 'verdict', use: 'out', type: 'code' }],
    ...more,
  });
  const added = (type: string) => ({ trigger: [{ type: 'data-added', eventData: { type } }] });
  const customization = (path: string) => [{ path, expression: 'null' }];
  const female = { focus: { code: 'patient-gender' }, value: { coding: [{ code: 'female' }] } };

  it.each([
    ['never fires: the r4 store has no DiagnosticOrder', rule(added('DiagnosticOrder'))],
    ['fires only for a new order that brings its own Observation', rule(added('Observation'))],
    ['it has a verdict and no trigger', rule({ trigger: undefined })],
    [
      'the r4 store has no MedicationOrder',
      rule({ dataRequirement: [{ type: 'MedicationOrder' }] }),
    ],
    [
      'it has ended, so the rule screens no order',
      rule({ moduleMetadata: active({ effectivePeriod: { end: '2001' } }) }),
    ],
    [
      'changes no order: the group has no resource',
      {
        ...set({}),
        action: [{ customization: customization('priority'), action: [{ title: 'A' }] }],
      },
    ],
    [
      'the bridge sets "status" itself',
      { ...set({}), action: [{ title: 'A', customization: customization('status') }] },
    ],
    [
      'leaves nobody out of the counts',
      {
        resourceType: 'Measure',
        moduleMetadata: active({ coverage: [female] }),
        group: [
          {
            identifier: { value: 'g' },
            population: [{ type: 'initial-population', identifier: { value: 'p' }, criteria: 'A' }],
          },
        ],
      },
    ],
  ])('draws the warning "%s"', async (warning, module) => {
    expect(await read(folderOf({ 'm.json': module }))).toMatchObject({
      faults: [],
      warnings: [expect.stringContaining(warning)],
    });
  });

  it('draws a warning for a name that two rules share with a newer module of another type', async () => {
    const named = (version: string) => ({ moduleMetadata: active({ name: 'Renal', version }) });
    const files = { 'a.json': rule(named('1')), 'b.json': rule(named('2')) };
    const { warnings } = await read(
      folderOf({ ...files, 'c.json': { ...set({}), ...named('3') } }),
    );
    expect(warnings).toEqual([expect.stringContaining('only the newer runs')]);
  });

  it.each([
    ['does not list its codes', undefined],
    ['lists only 1 of its 900 codes', { total: 900, contains: [{ system: 'urn:x', code: 'A' }] }],
  ])('is refused for a value set that %s', async (fault, more) => {
    const expansion = more && { timestamp: '2026-03-02T08:00:00Z', ...more };
    const codeFilter = [{ path: 'code', valueSetString: 'urn:example:set' }];
    const files = {
      'v.json': { resourceType: 'ValueSet', url: 'urn:example:set', status: 'active', expansion },
      'm.json': rule({ dataRequirement: [{ type: 'Observation', codeFilter }] }),
    };
    expect((await read(folderOf(files))).faults).toEqual([expect.stringContaining(fault)]);
  });

  it('warns whoever applies it after its effective period', async () => {
    const { catalogue } = await read(
      folderOf({ 's.json': set({ effectivePeriod: { end: '2001' } }) }),
    );
    expect(cautionsFor(catalogue.modules[0], 'set', { now: Date.now(), zone: 'UTC' })).toEqual([
      'the set is outside its effective period',
    ]);
  });
});
