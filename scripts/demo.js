// Plays the story in samples/ through a bridge of its own. With --stay, the bridge stays up.
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse, startBridge } from '../dist/index.js';
import { MllpClient } from '../dist/mllp/client.js';

const HOST = '127.0.0.1';
const SAMPLES = new URL('../samples/', import.meta.url);

const data = mkdtempSync(join(tmpdir(), 'orderbridge-demo-'));
let bridge;
try {
  bridge = await startBridge({ data, mllpPort: 0, httpPort: 0, logLevel: 'error' });
  console.log(
    `A bridge is listening: MLLP on ${HOST}:${bridge.mllpPort}, FHIR at ${bridge.url}/fhir`,
  );
  await playSamples();
  if (process.argv.includes('--stay')) {
    console.log(`\nThe console is at ${bridge.url}/ until you press Ctrl-C.`);
    await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  }
} finally {
  await bridge?.close();
  rmSync(data, { recursive: true, force: true });
}

async function playSamples() {
  console.log('\nA ward and a laboratory exchange HL7 v2 over MLLP:\n');
  const client = new MllpClient({ host: HOST, port: bridge.mllpPort });
  for (const file of readdirSync(SAMPLES)
    .filter((name) => name.endsWith('.hl7'))
    .sort()) {
    const message = parse(readFileSync(new URL(file, SAMPLES)));
    const { application: reply } = await client.send(Buffer.from(message.toString()));
    const numbers = message.all('ORC').map((_, n) => message.get(`ORC[${n + 1}]-2.1`));
    const statuses = await Promise.all(
      numbers.map(async (each) => `${each} ${await statusOf(each)}`),
    );
    const sent = `${message.get('MSH-3')} sends ${message.get('MSH-9.1')}`;
    const answer = `${reply.message.get('MSH-9.1')} ${reply.code}`;
    console.log(
      `  ${file.padEnd(20)}${sent.padEnd(17)}gets ${answer}   order ${statuses.join(', ')}`,
    );
  }
  await client.close();
}

async function statusOf(number) {
  const found = await fetch(`${bridge.url}/fhir/OrderResponse?identifier=${number}`);
  return (await found.json()).entry[0].resource.orderStatus;
}
