import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { convert, parse, serialize } from '../../src/index.js';
import { folderWith } from '../mapping/converting.js';
import { spawnCommand } from '../support/bridge.js';

const run = (args, files) => spawnCommand(['to-v2', ...args], {}, folderWith(files)).ended;
const messagesIn = (stdout) => stdout.split(/(?=MSH\|)/).map((text) => parse(text));
const lines = (...resources) => resources.map((each) => JSON.stringify(each)).join('\n');

const PATIENT = {
  resourceType: 'Patient',
  id: 'p',
  identifier: [{ system: 'urn:oid:2.999.1', value: '4711' }],
  name: [{ family: 'Vale', given: ['Ines'] }],
};
const REQUEST = {
  resourceType: 'ServiceRequest',
  id: 's',
  identifier: [{ value: 'A100' }],
  status: 'active',
  intent: 'order',
  code: { coding: [{ system: 'http://loinc.org', code: '2823-3', display: 'Potassium' }] },
  subject: { reference: 'Patient/p' },
};

test('the resources of an NDJSON file make one order, and what it cannot say is named', async () => {
  const files = { 'order.ndjson': lines(PATIENT, { ...REQUEST, patientInstruction: 'Fast' }) };
  const { code, stdout, stderr } = await run(['order.ndjson', '--fhir', 'r4'], files);
  expect(code).toBe(0);
  expect(stdout.split('\r').slice(1)).toEqual([
    'PID|1||4711^^^&2.999.1&ISO||Vale^Ines',
    'ORC|NW|A100',
    'OBR|1|A100||2823-3^Potassium^LN',
    '',
  ]);
  expect(stderr).toBe(
    'warning: order.ndjson, ServiceRequest/s: not said in this v2 message: patientInstruction\n' +
      '1 written, 0 failed, 1 warning\n',
  );
});

test('a Task is the response of the version asked for, to the message named', async () => {
  const task = {
    resourceType: 'Task',
    status: 'rejected',
    intent: 'order',
    focus: { reference: 'ServiceRequest/s' },
    statusReason: { text: 'Clotted' },
  };
  const args = ['task.ndjson', '--fhir', 'r4', '--v2', '2.3', '--answers', 'W-2'];
  const { stdout } = await run(args, { 'task.ndjson': lines(task, REQUEST, PATIENT) });
  const paths = ['MSH-9', 'MSH-12', 'MSA-2', 'PID-3.1', 'ORC-1', 'ORC-2', 'ORC-16.2'];
  expect(paths.map((path) => parse(stdout).get(path))).toEqual([
    'ORR^O02',
    '2.3',
    'W-2',
    '4711',
    'UA',
    'A100',
    'Clotted',
  ]);
});

test('a file that fails is named, and the JSON and XML beside it are still written', async () => {
  const bundle = (name) => convert(readFileSync(`samples/${name}.hl7`)).bundle;
  const { code, stdout, stderr } = await run(['in'], {
    'in/a.json': serialize(bundle('1-ordered'), 'dstu2', 'json'),
    'in/b.json': '{"resourceType": "Order",',
    'in/c.xml': serialize(bundle('3-resulted'), 'dstu2', 'xml'),
  });
  expect(code).toBe(1);
  expect(messagesIn(stdout).map((each) => each.get('MSH-9.1'))).toEqual(['OML', 'ORU']);
  expect(stderr).toMatch(/^failed: in.b\.json/m);
  expect(stderr).toMatch(/^2 written, 1 failed/m);
});

test('a request is not sent as a new order because the line of its report is broken', async () => {
  const files = {
    'a.ndjson': `${lines(PATIENT, REQUEST)}\n{"resourceType": "DiagnosticReport",}\n`,
  };
  const { code, stdout, stderr } = await run(['a.ndjson', '--fhir', 'r4'], files);
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain('a.ndjson: its other resources belong with what failed');
});

test('resources of another release fail with a pointer to --fhir', async () => {
  const { code, stdout, stderr } = await run(['r4.ndjson'], { 'r4.ndjson': lines(REQUEST) });
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toContain('name its release with --fhir');
});

test('a version that is not written is wrong usage', async () => {
  const { code, stderr } = await run(['--v2', '2.2'], {});
  expect(code).toBe(2);
  expect(stderr).toContain('2.3, 2.3.1');
});
