/**
 * node scripts/released/make-fixture.js PACKAGE FOLDER
 *
 * Has the built release in PACKAGE store some made-up messages while its FHIR target is down, and
 * writes the store to FOLDER in the form that check.js describes. It needs PostgreSQL.
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { startPostgres } from '../../test/support/postgres-server.js';
import { readApi, send } from './check.js';

const [release, folder] = process.argv.slice(2).map((path) => resolve(path));
const { startBridge } = await import(join(release, 'dist/index.js'));
const command = (...args) =>
  execFileSync(process.execPath, [join(release, 'dist/cli/main.js'), ...args]);

const pid = (number, name) => `PID|1||${number}^^^NORTH^MR||${name}||19800214|F`;
const [MAJA, MARRIED, SINEAD] = [
  pid('mrn-1', 'Sjöberg^Maja'),
  pid('mrn-1', 'Lindqvist^Maja'),
  pid('mrn-2', "O'Brien^Sinéad"),
];
const POTASSIUM = '2823-3^Potassium^LN';
let count = 0;

function message(parties, type, ...segments) {
  const time = `2026030208${10 + ++count}00+0000`;
  return `${[`MSH|^~\\&|${parties}|${time}||${type}|M${count}|P|2.5.1||||||UNICODE UTF-8`, ...segments].join('\r')}\r`;
}

const order = (patient, placer) =>
  message(
    'CPOE|NORTH|LIS|CITYLAB',
    'ORM^O01',
    patient,
    `ORC|NW|${placer}`,
    `OBR|1|${placer}||${POTASSIUM}`,
  );

function report(patient, numbers, status, values, filler = 'LIS|CITYLAB') {
  const results = values.map(
    (value, at) =>
      `OBX|${at + 1}|NM|${at === 0 ? POTASSIUM : `T${at}^Analyte^L`}||${value}|mmol/L^^UCUM|||||${status}`,
  );
  const obr = `OBR|1|${numbers}|${POTASSIUM}|||20260302080000+0000${'|'.repeat(18)}${status}`;
  return message(`${filler}|CPOE|NORTH`, 'ORU^R01', patient, `ORC|RE|${numbers}`, obr, ...results);
}

const first = order(MAJA, 'pl-1');
const MESSAGES = [
  first,
  report(MAJA, 'pl-1|fl-1', 'P', ['4.10']),
  // Enough results for format 1 to deflate their pack.
  report(MARRIED, 'pl-1|fl-1', 'F', ['4.20', ...Array.from({ length: 15 }, (_, n) => n)]),
  report(MARRIED, 'pl-1|ref-7', 'F', ['4.3'], 'REF|FARLAB'),
  order(SINEAD, 'pl-2'),
  report(MARRIED, 'pl-2|fl-2', 'F', ['6.1']),
  first,
  'not a message',
  order(SINEAD, 'pl-3'),
];

const down = createServer((_, response) => response.writeHead(503).end());
await once(down.listen(0, '127.0.0.1'), 'listening');
const data = mkdtempSync(join(tmpdir(), 'orderbridge-fixture-'));
const fhirTarget = `http://127.0.0.1:${down.address().port}`;
const bridge = await startBridge({
  data,
  fhir: 'r4',
  fhirTarget,
  mllpPort: 0,
  httpPort: 0,
  logLevel: 'silent',
});
for (const each of MESSAGES) await send(bridge.mllpPort, each);
await fetch(`${bridge.url}/fhir/Patient/Own-Id`, {
  method: 'PUT',
  headers: { 'content-type': 'application/fhir+json' },
  body: JSON.stringify({ resourceType: 'Patient', id: 'Own-Id', name: [{ family: 'Okafor' }] }),
});
const save = (name, bytes) =>
  writeFileSync(join(folder, `r4.${name}.gz`), gzipSync(bytes, { level: 9 }));
save('json', JSON.stringify(await readApi(bridge.url)));
await bridge.close();
down.close().closeAllConnections();

command('backup', join(data, 'copy.db'), '--data', data);
save('db', readFileSync(join(data, 'copy.db')));
const postgres = await startPostgres();
const database = await postgres.createDatabase();
command('move', '--data', data, '--database', database);
save('sql', execFileSync('pg_dump', ['--no-owner', database]));
await postgres.close();
rmSync(data, { recursive: true });
