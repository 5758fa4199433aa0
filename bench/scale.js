import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { atLeast, byTurns, report } from './support/figures.js';
import { patientNumber, placerNumber } from './support/messages.js';
import { bytesIn, inScratchFolder, peakMegabytes, withBridge } from './support/processes.js';
import { find, findInConsole, get, queriesFor, usCoreQueries } from './support/queries.js';
import { Senders } from './support/senders.js';

export const title = 'a store ten times as full';

const SEARCHES = {
  order: 'an order by its number',
  response: "a response by its order's number",
  results: "a patient's results",
  newest: 'the 20 newest completed orders',
};
const CONSOLE = {
  "the console's overview": (base) => get(base, '../console/api/overview'),
  "the console's order search": (base, n) => findInConsole(base, placerNumber(n)),
};
/** More senders than are measured make larger commits, and so fill a store sooner. */
const FILL = { senders: 128, step: 50_000 };

const KNOWN_PATIENTS = 1000;

const tallyIn = (data) => join(data, 'orders-sent');

/** A bridge on a store, with senders that go on from where the last ones stopped. */
function withStore(data, fhir, senderCount, work) {
  return withBridge({ data, fhir }, async (bridge) => {
    const senders = new Senders(bridge.port, senderCount);
    if (existsSync(tallyIn(data))) senders.orders = Number(readFileSync(tallyIn(data), 'utf8'));
    const note = () => writeFileSync(tallyIn(data), String(senders.orders));
    await work({ ...bridge, senders, note });
    note();
  });
}

function fill(data, messages, fhir) {
  return withStore(data, fhir, FILL.senders, async ({ senders, note }) => {
    while (senders.orders * 2 < messages) {
      const rate = await senders.fillTo(Math.min(messages, senders.orders * 2 + FILL.step));
      note();
      console.error(`  filled to ${senders.orders * 2}, at ${Math.round(rate)} msg/s`);
    }
  });
}

/** One client, asking about orders from all over the store. */
async function searchRate({ fhir, senders }, ask, seconds) {
  const started = performance.now();
  let count = 0;
  for (; performance.now() - started < seconds * 1000; count++) {
    await ask(fhir, Math.floor(Math.random() * senders.orders));
  }
  return (count * 1000) / (performance.now() - started);
}

/** The ids of some patients from all over a store, each as `[n, id]`. An application starts with these. */
async function somePatients({ fhir, senders }) {
  const patients = [];
  while (patients.length < KNOWN_PATIENTS) {
    const n = Math.floor(Math.random() * senders.orders);
    const { entry } = await get(fhir, `Patient?identifier=${patientNumber(n)}`);
    patients.push([n, entry[0].resource.id]);
  }
  return patients;
}

async function compare(label, bridges, round) {
  const rounds = bridges.map((bridge) => () => round(bridge));
  await byTurns(1, ...rounds);
  const [small, large] = await byTurns(3, ...rounds);
  report(`${label}: the small store`, small, '/s');
  report('  the large one', large, '/s');
  report('  ratio', large / small, '', atLeast(0.7));
}

async function measure(bridges, { seconds, fhir }) {
  const sizes = bridges.map(({ senders }) => (senders.orders * 2).toLocaleString('en'));
  console.log(`  The stores hold ${sizes.join(' and ')} messages.`);
  const searches = Object.entries(SEARCHES).map(([name, label]) => [
    label,
    (base, n) => find(base, queriesFor(fhir)[name](n)),
  ]);
  for (const [label, ask] of [...searches, ...Object.entries(CONSOLE)]) {
    await compare(label, bridges, (bridge) => searchRate(bridge, ask, seconds / 3));
  }
  for (const bridge of bridges) bridge.patients = await somePatients(bridge);
  for (const [label, query] of Object.entries(usCoreQueries(fhir))) {
    await compare(label, bridges, (bridge) => {
      const { patients } = bridge;
      const ask = (base, n) => find(base, query(...patients[n % patients.length]));
      return searchRate(bridge, ask, seconds / 3);
    });
  }
  await compare('MLLP', bridges, ({ senders }) => senders.flatOutFor(seconds));
  report('most resident, with the large store', peakMegabytes(bridges[1].pid), 'MB');
}

export function run(options) {
  const { messages, fhir, keep } = options;
  return inScratchFolder(async (scratch) => {
    const [tenth, whole] = [messages / 10, messages].map((size) =>
      join(keep ?? scratch, `${fhir}-${size}`),
    );
    await fill(tenth, messages / 10, fhir);
    if (!existsSync(whole)) cpSync(tenth, whole, { recursive: true });
    await fill(whole, messages, fhir);
    // Measuring adds messages, of which a small store that is kept must stay free.
    const copy = join(scratch, 'small');
    cpSync(tenth, copy, { recursive: true });
    await withStore(copy, fhir, undefined, (small) =>
      withStore(whole, fhir, undefined, (large) => measure([small, large], options)),
    );
    const stored = 2 * Number(readFileSync(tallyIn(whole), 'utf8'));
    report('a message in the large store', bytesIn(whole) / stored, 'bytes');
  });
}
