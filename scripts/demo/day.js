// A day on which the bridge stands between an EHR, a laboratory and an imaging system. It has a
// merge of patients, an outage and a reload in it.
import { appendFileSync, cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBridge } from '../../dist/index.js';
import { Department, Ehr } from './systems.js';
import { until } from './until.js';

const DAY_MS = 86_400_000;

const UNKNOWN = { number: 'T77', name: 'Trauma^Unknown', born: '' };
const TOMAS = { number: '481260', name: 'Placeholder^Tomas', born: '19560124' };
const NOOR = { number: '480377', name: 'Specimen^Noor', born: '19710911' };
const TEST_PATIENT = { number: '999', name: 'ZZTEST^Training', born: '20000101' };

/** The EHR orders in LOINC. The laboratory and the imaging system each have a code 1001. */
const settingsFor = ({ ehr, lab, imaging }) => `
fhir: r4
data: store
forward: true
senders:
  - ignore: PID-5.1 = ZZTEST
  - { application: LIS, mappings: tables/lab }
  - { application: RIS, mappings: tables/imaging }
destinations:
  - { name: ehr, address: ${ehr.address}, mappings: tables/ehr }
  - { name: lab, address: ${lab.address}, mappings: tables/lab }
  - { name: imaging, address: ${imaging.address}, mappings: tables/imaging }
routes:
  - { side: placer, destination: ehr }
  - { side: filler, types: ORM, when: OBR-24 != CT MR, destination: lab }
  - { side: filler, types: ORM, when: OBR-24 = CT MR, destination: imaging }
  - { types: ADT, destination: lab }
  - { types: ADT, destination: imaging }
`;
const CREATININE_ROUTE = '  - { types: ORU, when: OBR-4.1 = 1004, destination: imaging }\n';

/**
 * Plays the day with its files in `folder`, and tells each step to `say`. Returns the three systems
 * as the day leaves them, and the orders as the FHIR API then shows them.
 */
export async function playDay(folder, say) {
  const midnight = (Math.floor(Date.now() / DAY_MS) - 1) * DAY_MS;
  let now = midnight;
  const clock = () => (now += 1000);
  const at = (time, text) => {
    now = midnight + Date.parse(`1970-01-01T${time}Z`);
    say(`  ${time}  ${text}`);
  };
  const systems = {
    ehr: await new Ehr('EHR', clock).start(),
    lab: await new Department('LIS', clock, '99LAB').start(),
    imaging: await new Department('RIS', clock, '99RAD').start(),
  };
  let bridge;
  try {
    const config = join(folder, 'bridge.yaml');
    writeFileSync(config, settingsFor(systems));
    cpSync(new URL('tables', import.meta.url), join(folder, 'tables'), { recursive: true });
    bridge = await startBridge({ config, mllpPort: 0, httpPort: 0, logLevel: 'error' });
    for (const system of Object.values(systems)) system.bridgePort = bridge.mllpPort;
    await tellStory({ ...systems, bridge, config, at });
    return { ...systems, fhir: await ordersIn(`${bridge.url}/fhir`) };
  } finally {
    await bridge?.close();
    await Promise.all(Object.values(systems).map((system) => system.stop()));
  }
}

async function tellStory({ ehr, lab, imaging, bridge, config, at }) {
  const metrics = async () => (await fetch(`${bridge.url}/metrics`)).text();
  const allDelivered = () =>
    until(async () => !/^orderbridge_backlog\{.*\} [1-9]/m.test(await metrics()));

  at(
    '07:00',
    'An unknown man is admitted as T77. The EHR orders a potassium and a CT of his head.',
  );
  await ehr.admit(UNKNOWN);
  await ehr.order('2001', UNKNOWN, '2823-3^Potassium^LN', 'CH');
  await ehr.order('2002', UNKNOWN, '24725-4^CT Head^LN', 'CT');

  at('07:20', 'It orders a glucose for Noor, and one for a training patient, which is ignored.');
  await ehr.order('2003', NOOR, '2345-7^Glucose^LN', 'CH');
  await ehr.order('2004', TEST_PATIENT, '2345-7^Glucose^LN', 'CH');
  await allDelivered();

  at('08:00', 'The laboratory goes down. The EHR cancels the glucose and orders a hemoglobin.');
  await lab.stop();
  await ehr.cancel('2003', NOOR);
  await ehr.order('2005', UNKNOWN, '718-7^Hemoglobin^LN', 'HM');
  await until(async () => (await metrics()).includes('destination_up{destination="lab"} 0'));

  at('08:30', 'T77 turns out to be Tomas, 481260, and the EHR merges the two records.');
  await ehr.merge(UNKNOWN, TOMAS);

  at('09:00', 'The laboratory is back, and gets what it missed, in order.');
  await lab.start();
  await allDelivered();

  at('09:10', "It reports a critical potassium and the hemoglobin, under Tomas's number.");
  await lab.report('2001', 'NM', '6.8', 'mmol/L', 'HH');
  await lab.report('2005', 'NM', '9.1', 'g/dL', 'L');

  at('10:00', 'Imaging asks to see creatinines. A route is added, and the bridge reloads.');
  appendFileSync(config, CREATININE_ROUTE);
  await bridge.reload();
  await ehr.order('2006', TOMAS, '2160-0^Creatinine^LN', 'CH');
  await allDelivered();

  at('11:00', 'The creatinine goes to the EHR and to imaging, which reports the CT.');
  await lab.report('2006', 'NM', '1.1', 'mg/dL');
  await imaging.report('2002', 'TX', 'No bleeding.');
  await allDelivered();
}

/** Each order's number, LOINC code, status and patient, as an application finds them. */
async function ordersIn(base) {
  const read = async (path) => (await fetch(`${base}/${path}`)).json();
  const { entry } = await read('Task?_count=100');
  const orders = entry.map(async ({ resource: task }) => {
    const request = await read(task.focus.reference);
    const patient = await read(request.subject.reference);
    return {
      number: request.identifier[0].value,
      loinc: request.code.coding.find(({ system }) => system === 'http://loinc.org')?.code,
      status: task.status,
      patient: patient.identifier[0].value,
    };
  });
  return (await Promise.all(orders)).sort((a, b) => a.number.localeCompare(b.number));
}
