import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { playDay } from '../scripts/demo/day.js';
import { temporaryFolder } from './support/bridge.js';

const DEMO = fileURLToPath(new URL('../scripts/demo.js', import.meta.url));

test('after a day with a merge, an outage and a reload, each party has what it should', async () => {
  const { ehr, lab, imaging, fhir } = await playDay(temporaryFolder(), () => {});
  const heard = ({ inbox }) =>
    inbox.map((each) =>
      ['MSH-9.2', 'ORC-1', 'ORC-2.1']
        .map((at) => each.get(at))
        .join(' ')
        .trim(),
    );
  const worklist = (department) =>
    Array.from(department.worklist, ([number, item]) => [
      number,
      item.test,
      item.patient,
      item.state,
    ]);

  expect(heard(lab)).toEqual([
    'A01',
    'O01 NW 2001',
    'O01 NW 2003',
    'O01 CA 2003',
    'O01 NW 2005',
    'A40',
    'O01 NW 2006',
  ]);
  expect(worklist(lab)).toEqual([
    ['2001', '1001^Potassium^99LAB', '481260', 'reported'],
    ['2003', '1002^Glucose^99LAB', '480377', 'cancelled'],
    ['2005', '1003^Hemoglobin^99LAB', '481260', 'reported'],
    ['2006', '1004^Creatinine^99LAB', '481260', 'reported'],
  ]);
  expect(heard(imaging)).toEqual(['A01', 'O01 NW 2002', 'A40', 'R01 RE 2006']);
  expect(worklist(imaging)).toEqual([['2002', '1001^CT Head^99RAD', '481260', 'reported']]);

  const result = (code: string, value: string) => ({
    state: 'resulted',
    result: { code, value, patient: '481260' },
  });
  expect(Object.fromEntries(ehr.orders)).toMatchObject({
    2001: result('2823-3', '6.8'),
    2002: result('24725-4', 'No bleeding.'),
    2003: { state: 'cancelled' },
    2004: { state: 'sent' },
    2005: result('718-7', '9.1'),
    2006: result('2160-0', '1.1'),
  });
  // Five acceptances, one cancellation and four results, each once.
  expect([ehr.inbox.length, new Set(heard(ehr)).size]).toEqual([10, 10]);

  expect(fhir).toEqual([
    { number: '2001', loinc: '2823-3', status: 'completed', patient: '481260' },
    { number: '2002', loinc: '24725-4', status: 'completed', patient: '481260' },
    { number: '2003', loinc: '2345-7', status: 'cancelled', patient: '480377' },
    { number: '2005', loinc: '718-7', status: 'completed', patient: '481260' },
    { number: '2006', loinc: '2160-0', status: 'completed', patient: '481260' },
  ]);
});

test('the demo tells its story, shows a FHIR answer arriving as v2, and ends', async () => {
  const TMPDIR = temporaryFolder();
  const env = { ...process.env, TMPDIR };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [DEMO], { env });
  expect(stderr).toBe('');
  expect(stdout).toMatch(/2001 Potassium +6.8 +reported as 1001 +completed, patient 481260\n/);
  expect(stdout).toMatch(/3-resulted.hl7 .* 1001 completed\n[^]*7-refused.hl7 .* 1003 rejected\n/);
  expect(stdout).toMatch(/MSH\|.*\|WARDS\|NORTHFIELD\|.*\|ORR\^O02/);
  expect(stdout).toMatch(/ORC\|OK\|1004\^WARDS\|.*Collection booked/);
  expect(readdirSync(TMPDIR).filter((name) => name.includes('demo'))).toEqual([]);
});

test('with --stay it has orders in many states to browse, until it is interrupted', async () => {
  const env = { ...process.env, TMPDIR: temporaryFolder() };
  const demo = spawn(process.execPath, [DEMO, '--stay'], { env });
  onTestFinished(() => void demo.kill('SIGKILL'));
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (text) => (output += text));
  await vi.waitFor(() => expect(output).toContain('The console is at'), { timeout: 110_000 });
  const [, url] = /The console is at (\S+)/.exec(output);
  const json = async (path: string) => (await fetch(url + path)).json();

  const { entry } = await json('fhir/OrderResponse?_count=100');
  expect(entry.map(({ resource }) => resource.orderStatus)).toEqual(
    expect.arrayContaining(['pending', 'accepted', 'completed', 'rejected', 'cancelled']),
  );
  const { messages } = await json('messages?_count=200');
  expect(messages.map(({ outcome }) => outcome)).toEqual(
    expect.arrayContaining(['accepted', 'flagged', 'refused']),
  );
  demo.kill('SIGINT');
  expect(await once(demo, 'close')).toEqual([0, null]);
});
