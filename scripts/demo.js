// Plays a day between an EHR and two departments. Then plays the story in samples/ through a second
// bridge, and answers an order through FHIR. With --stay, only the second bridge runs, and it stays
// up with a day's traffic to browse.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse, startBridge } from '../dist/index.js';
import { MllpClient } from '../dist/mllp/client.js';
import { playDay } from './demo/day.js';
import { Hospital } from './demo/hospital.js';
import { HOST, System } from './demo/systems.js';
import { until } from './demo/until.js';

const SAMPLES = new URL('../samples/', import.meta.url);

const stays = process.argv.includes('--stay');
const interruption = new AbortController();
if (stays)
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort());

const placer = await new System('WARDS').start();
const folder = mkdtempSync(join(tmpdir(), 'orderbridge-demo-'));
let bridge, client;
try {
  if (!stays) await showDay();
  bridge = await startBridge({
    data: join(folder, 'samples'),
    mllpPort: 0,
    httpPort: 0,
    placer: placer.address,
    modules: stays ? fileURLToPath(new URL('modules', SAMPLES)) : [],
    logLevel: 'error',
  });
  console.log(
    `A bridge is listening: MLLP on ${HOST}:${bridge.mllpPort}, FHIR at ${bridge.url}/fhir`,
  );
  client = new MllpClient({ host: HOST, port: bridge.mllpPort });
  const hospital = new Hospital(client, `${bridge.url}/fhir`);
  await playSamples(hospital);
  await answerThroughFhir(hospital);
  if (stays) {
    await hospital.playPastDay();
    console.log(`\nThe console is at ${bridge.url}/ until you press Ctrl-C.`);
    await hospital.keepWorking(interruption.signal);
  }
} finally {
  await client?.close();
  await bridge?.close();
  await placer.stop();
  rmSync(folder, { recursive: true, force: true });
}

async function showDay() {
  console.log('A bridge forwards HL7 v2 between an EHR, a laboratory and an imaging system:\n');
  const { ehr, lab, imaging, fhir } = await playDay(folder, console.log);
  const atDepartment = ({ worklist }, number) => {
    const item = worklist.get(number);
    return item && `${item.state} as ${item.test.split('^')[0]}`;
  };
  const row = (...cells) =>
    console.log(
      `  ${cells
        .map((cell = '') => cell.padEnd(21))
        .join('')
        .trimEnd()}`,
    );
  console.log('\nAt the end of the day:\n');
  row('Order', 'The EHR', 'The laboratory', 'Imaging', 'FHIR');
  for (const [number, { test, state, result }] of ehr.orders) {
    const stored = fhir.find((each) => each.number === number);
    const departments = [lab, imaging].map((each) => atDepartment(each, number));
    row(
      `${number} ${test}`,
      result?.value ?? state,
      ...departments,
      stored && `${stored.status}, patient ${stored.patient}`,
    );
  }
  console.log();
}

async function playSamples(hospital) {
  console.log('\nA ward and a laboratory exchange HL7 v2 over MLLP:\n');
  const files = readdirSync(SAMPLES).filter((name) => name.endsWith('.hl7'));
  for (const file of files.sort()) {
    const message = parse(readFileSync(new URL(file, SAMPLES)));
    const reply = await hospital.send(message.toString());
    const numbers = message.all('ORC').map((_, n) => message.get(`ORC[${n + 1}]-2.1`));
    const statuses = await Promise.all(
      numbers.map(async (each) => `${each} ${(await hospital.responseTo(each)).orderStatus}`),
    );
    const sent = `${message.get('MSH-3')} sends ${message.get('MSH-9.1')}`;
    const answer = `${reply.message.get('MSH-9.1')} ${reply.code}`;
    console.log(
      `  ${file.padEnd(20)}${sent.padEnd(17)}gets ${answer}   order ${statuses.join(', ')}`,
    );
  }
}

async function answerThroughFhir(hospital) {
  const { number } = await hospital.order({ at: Date.now() });
  const { id, orderStatus } = await hospital.responseTo(number);
  console.log(
    `\nThe ward sends order ${number}. It is ${orderStatus}, until an application answers in FHIR:\n`,
  );
  const answer = { orderStatus: 'accepted', description: 'Collection booked for 07:30' };
  const { status } = await hospital.answer(number, answer);
  console.log(`  PUT /fhir/OrderResponse/${id}   gets ${status}`);
  console.log(`  ${JSON.stringify(answer).replace(/}$/, ',…}')}`);
  console.log(`\nThe ward's v2 system, listening on ${placer.address}, receives:\n`);
  const { segments } = await until(() => placer.inbox[0]);
  for (const { text } of segments) console.log(`  ${text}`);
}
