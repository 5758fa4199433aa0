// Plays the story in samples/ through a bridge of its own, and then answers an order through FHIR.
// With --stay, the bridge stays up and has a day's traffic to browse.
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse, startBridge } from '../dist/index.js';
import { MllpClient } from '../dist/mllp/client.js';
import { Hospital } from './demo/hospital.js';
import { startPlacer } from './demo/placer.js';

const HOST = '127.0.0.1';
const SAMPLES = new URL('../samples/', import.meta.url);

const stays = process.argv.includes('--stay');
const interruption = new AbortController();
if (stays)
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort());

const placer = await startPlacer(HOST);
const data = mkdtempSync(join(tmpdir(), 'orderbridge-demo-'));
let bridge, client;
try {
  bridge = await startBridge({
    data,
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
  await placer.close();
  rmSync(data, { recursive: true, force: true });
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
  const arrival = placer.next();
  const answer = { orderStatus: 'accepted', description: 'Collection booked for 07:30' };
  const { status } = await hospital.answer(number, answer);
  console.log(`  PUT /fhir/OrderResponse/${id}   gets ${status}`);
  console.log(`  ${JSON.stringify(answer).replace(/}$/, ',…}')}`);
  console.log(`\nThe ward's v2 system, listening on ${placer.address}, receives:\n`);
  for (const segment of (await arrival).trim().split('\r')) console.log(`  ${segment}`);
}
