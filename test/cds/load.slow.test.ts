import { basename } from 'node:path';
import { describe, expect, it } from 'vitest';
import { describeProblem } from '../../src/common/problem.js';
import { ModuleSet } from '../../src/cds/load.js';
import { searchModules } from '../../src/cds/modules/search.js';
import { compareVersions } from '../../src/cds/modules/versions.js';
import { spawnCommand, temporaryFolder } from '../support/bridge.js';
import { active, folderOf, library, SAMPLES } from './support.js';

const read = (files: Record<string, unknown>) =>
  ModuleSet.read({ paths: [folderOf(files)], release: 'dstu2' });
const lines = (problems) =>
  problems.map((each) =>
    describeProblem({
      ...each,
      location: { ...each.location, file: basename(each.location.file) },
    }),
  );
const set = (moduleMetadata: object, action?: object[]) => ({
  resourceType: 'OrderSet',
  moduleMetadata,
  action,
});
const population = (type: string, criteria = 'A') => ({
  type,
  identifier: { value: type },
  criteria,
});
const measure = (scoring: string, group: object, more = {}) => ({
  resourceType: 'Measure',
  moduleMetadata: active(),
  scoring,
  group: [{ identifier: { value: 'g' }, ...group }],
  ...more,
});
const cohort = { population: [population('initial-population')] };

describe('loading modules', () => {
  it.each([
    [
      set(active({ status: 'activ' })),
      'OrderSet.moduleMetadata.status: "activ" is none of draft, active, inactive',
    ],
    [set(active({ version: undefined })), 'OrderSet.moduleMetadata.version: is required'],
    [set(active({ publisher: undefined })), 'OrderSet.moduleMetadata.publisher: is required'],
    [set(active({ type: undefined })), 'OrderSet.moduleMetadata.type: is required'],
    [set(active({ url: 'here' })), 'OrderSet.moduleMetadata.url: "here" is not an absolute URL'],
    [
      set(active({ effectivePeriod: { start: '2026', end: '2025' } })),
      'OrderSet.moduleMetadata.effectivePeriod',
    ],
    [
      set(
        active({
          relatedResource: [
            { type: 'citation', document: { title: 'a' }, resource: { display: 'b' } },
          ],
        }),
      ),
      'OrderSet.moduleMetadata.relatedResource[0]: has a document or a resource, never both',
    ],
    [
      set(active(), [
        { behavior: [{ type: { code: 'selection-behavior' }, value: { code: 'two' } }] },
      ]),
      'OrderSet.action[0].behavior[0].value: "two" is none of',
    ],
    [
      set(active(), [{ participantType: ['robot'] }]),
      'OrderSet.action[0].participantType: "robot" is none of',
    ],
    [
      set(active(), [
        { relatedAction: { actionIdentifier: { value: 'a' }, relationship: 'during' } },
      ]),
      'OrderSet.action[0].relatedAction.relationship: "during" is none of before, after',
    ],
    [
      set(active(), [{ resource: { reference: 'DiagnosticOrder/x' } }]),
      'OrderSet.action[0].resource: "DiagnosticOrder/x" is not among',
    ],
    [
      { resourceType: 'OrderSet', moduleMetadata: { reference: 'ModuleMetadata/x' } },
      'OrderSet.moduleMetadata: "ModuleMetadata/x" is not among',
    ],
    [
      measure('proportion', {
        population: [population('initial-population'), population('numerator')],
      }),
      'Measure.group[0].population: a proportion measure needs a denominator',
    ],
    [
      measure('cohort', {
        population: [population('initial-population'), population('numerator')],
      }),
      'Measure.group[0].population[1].type: a cohort measure has no numerator',
    ],
    [
      measure('cohort', {
        ...cohort,
        stratifier: [{ identifier: { value: 's' }, path: 'Patient.gendre' }],
      }),
      'Measure.group[0].stratifier[0].path: Patient has no element "gendre"; did you mean "gender"?',
    ],
    [
      {
        resourceType: 'DecisionSupportServiceModule',
        dataRequirement: [
          { type: 'Observation', codeFilter: [{ path: 'issued', valueCode: ['x'] }] },
        ],
      },
      'DecisionSupportServiceModule.dataRequirement[0].codeFilter[0].path: "issued" is instant',
    ],
  ])('names the file and the element of a fault (%#)', async (module, fault) => {
    const { findings } = await read({ 'm.json': module });
    expect(lines(findings.faults)).toEqual([expect.stringContaining(`m.json, ${fault}`)]);
  });

  it('warns of an input that screening never fills', async () => {
    const module = {
      resourceType: 'DecisionSupportServiceModule',
      trigger: [{ type: 'named-event', eventName: 'order-received' }],
      parameter: [
        { name: 'order', use: 'in', type: 'Order' },
        { name: 'incoming', use: 'in', type: 'Reference' },
        { name: 'limit', use: 'in', min: 1, type: 'decimal' },
        { name: 'optional', use: 'in', type: 'decimal' },
        { name: 'patient', use: 'in', min: 1, type: 'Patient' },
        { name: 'verdict', use: 'out', type: 'code' },
      ],
    };
    const paths = [folderOf({ 'm.json': module })];
    const { findings } = await ModuleSet.read({ paths, release: 'r4' });
    expect(lines(findings.warnings)).toEqual([
      expect.stringContaining(
        '[0]: "order" is never filled in screening: the r4 store has no Order',
      ),
      expect.stringContaining('[1]: "incoming" is never filled'),
      expect.stringContaining('[2]: "limit" is never filled'),
    ]);
  });

  it('asks no version or publisher of a draft or an experimental module', async () => {
    const { findings, orderSets } = await read({
      'a.json': set({ type: 'order-set', status: 'draft' }),
      'b.json': set({ type: 'order-set', status: 'active', experimental: true }),
    });
    expect([findings.faults, orderSets.length]).toEqual([[], 2]);
  });

  it('takes metadata that a module contains and does not refer to, with a warning', async () => {
    const metadata = {
      resourceType: 'ModuleMetadata',
      id: 'm',
      title: 'T',
      type: 'order-set',
      status: 'test',
    };
    const { findings, catalogue } = await read({
      'a.json': { resourceType: 'OrderSet', contained: [metadata] },
    });
    expect(catalogue.modules[0].metadata).toMatchObject({ title: 'T', status: 'test' });
    expect(lines(findings.warnings)).toEqual([
      expect.stringContaining('a.json, OrderSet.moduleMetadata: is missing'),
    ]);
  });

  it('refuses two files with one version of a module', async () => {
    const { findings } = await read({
      'a.json': set(active({ name: 'X' })),
      'b.json': set(active({ name: 'X' })),
    });
    expect(lines(findings.faults)).toEqual([
      expect.stringMatching(/^b\.json.*a\.json has the same version/),
    ]);
  });

  it('reads 1.2.0 from XML, with metadata in a file of its own', async () => {
    const xml = (type: string, body: string) =>
      `<${type} xmlns="http://hl7.org/fhir">${body}</${type}>`;
    const { catalogue, findings } = await read({
      'about.xml': xml(
        'ModuleMetadata',
        '<title value="Fièvre"/><type value="order-set"/><status value="test"/><keyword value="Fever"/>',
      ),
      'set.xml': xml(
        'OrderSet',
        '<version value="3"/><moduleMetadata><reference value="ModuleMetadata/about"/></moduleMetadata>',
      ),
    });
    const found = (type: string, query: string) =>
      searchModules(catalogue, type, [...new URLSearchParams(query)], 0).map(
        ({ resource }) => resource.id,
      );
    expect(findings.faults).toEqual([]);
    expect(found('OrderSet', 'title=fie&topic=fever&status=draft,test&version=3')).toEqual(['set']);
    expect(found('OrderSet', 'title:exact=fie')).toEqual([]);
    expect(found('ModuleMetadata', 'title:contains=vre')).toEqual(['about']);
  });

  it.each([
    ['utf16le', []],
    [
      'latin1',
      [expect.stringMatching(/^m\.json.*in line \d+ of the CQL of Library\/own.*not valid UTF-8/)],
    ],
  ] as const)("reads a Library's CQL in %s rightly, or refuses it", async (encoding, faults) => {
    const data = Buffer.from(library('Own', "define A: 'µ' != 'u'"), encoding).toString('base64');
    const collection = await read({
      'own.json': { resourceType: 'Library', document: { contentType: 'text/cql', data } },
      'm.json': measure(
        'cohort',
        { population: [population('initial-population', 'A')] },
        { library: [{ reference: 'Library/own' }], moduleMetadata: active() },
      ),
    });
    await collection.translate();
    expect(lines(collection.findings.faults)).toEqual(faults);
  });

  it('names the line of a fault in CQL, and the element of a name that is not defined', async () => {
    const using = (id: string, criteria: string, status = 'active') =>
      measure(
        'cohort',
        { population: [population('initial-population', criteria)] },
        { library: [{ reference: `Library/${id}` }], moduleMetadata: active({ status }) },
      );
    const data = Buffer.from(
      library('Good', 'define Adults: true', 'parameter "Measurment Period" Interval<DateTime>'),
    ).toString('base64');
    const collection = await read({
      'bad.cql': library('Bad', "define A: 3 'bogus'"),
      'keyword.cql': library('same', 'define A: true'),
      'good.json': { resourceType: 'Library', document: { contentType: 'text/cql', data } },
      'other.cql': "library Other\nusing FHIR version '4.0.1'",
      'm1.json': using('good', 'Adult'),
      'm2.json': using('other', 'A'),
      'm3.json': using('none', 'A', 'draft'),
    });
    await collection.translate();
    expect(lines(collection.findings.faults).sort()).toEqual([
      "bad.cql:7: 'bogus' is not a UCUM unit",
      expect.stringMatching(/^keyword.cql: .*name is a keyword/),
      'm1.json, Measure.group[0].population[0].criteria: its CQL defines no "Adult"; did you mean "Adults"?',
      'm2.json, Measure.library[0]: Library/other is not written for FHIR 1.0.2, which the dstu2 store has',
    ]);
    expect(lines(collection.findings.warnings)).toEqual([
      expect.stringContaining('m3.json, Measure.library[0]'),
      expect.stringMatching(/^m1.json, Measure: nothing fills .*did you mean "Measurement Period"/),
    ]);
  });

  it('orders versions by number, with a label before its release', () => {
    const versions = ['1.9.0', '1.10.0', '2.0.0-beta', '2.0.0', '10'];
    expect(versions.toReversed().sort(compareVersions)).toEqual(versions);
  });
});

describe('orderbridge check --modules', () => {
  const check = (...args: string[]) =>
    spawnCommand(['check', '--data', temporaryFolder(), ...args]).ended;

  it('passes the samples', async () => {
    expect(await check('--modules', SAMPLES)).toMatchObject({ code: 0, stderr: '' });
  });

  it('warns of a folder with no module in it', async () => {
    expect((await check('--modules', folderOf({}))).stderr).toContain('there is no module in');
  });

  it('fails on every fault at once', async () => {
    const folder = folderOf({
      'a.json': set(active({ status: 'on' })),
      'b.json': '{\n"resourceType": }',
    });
    const { code, stderr } = await check('--modules', folder);
    expect(code).toBe(1);
    expect(stderr).toMatch(/a\.json, OrderSet\.moduleMetadata\.status/);
    expect(stderr).toMatch(/b\.json:2/);
  });

  it('says that modules need a release with a CQL model', async () => {
    expect((await check('--modules', SAMPLES, '--fhir', 'dstu1')).stderr).toContain('dstu2 and r4');
  });
});
