/** Modules for tests, written to a folder as a user would write them. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll } from 'vitest';
import type { BridgeOptions } from '../../src/app/options.js';
import { openBridge, temporaryFolder, type TestBridge } from '../support/bridge.js';

export const SAMPLES = fileURLToPath(new URL('../../samples/modules', import.meta.url));
export const CASES = fileURLToPath(new URL('../cases/modules', import.meta.url));
export const RELEASES = ['dstu2', 'r4'] as const;
export const LOINC = 'http://loinc.org';

type Files = Record<string, unknown>;

/** A text is written as it is, and anything else as JSON. */
export function folderOf(files: Files, folder = temporaryFolder()): string {
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(
      join(folder, name),
      typeof content === 'string' ? content : JSON.stringify(content),
    );
  }
  return folder;
}

export function active(more = {}) {
  return { type: 'module', status: 'active', version: '1.0.0', publisher: 'North', ...more };
}

export function library(name: string, body: string, declarations = ''): string {
  const head = `library ${name}\nusing FHIR\ninclude FHIRHelpers\ninclude Ledger`;
  return `${head}\n${declarations}\ncontext Patient\n${body}`;
}

/** One bridge for a whole suite, since translating its CQL takes seconds. */
export function suiteBridge(options: BridgeOptions, files?: Files): TestBridge {
  const bridge = {} as TestBridge;
  const folders: string[] = [];
  const make = () => folders[folders.push(mkdtempSync(join(tmpdir(), 'orderbridge-'))) - 1];
  beforeAll(async () => {
    const modules = files ? folderOf(files, make()) : SAMPLES;
    Object.assign(bridge, await openBridge({ data: make(), modules, ...options }));
  });
  afterAll(async () => {
    await bridge.close?.();
    for (const folder of folders) rmSync(folder, { recursive: true, force: true });
  });
  return bridge;
}

let made = 0;

/** Minutes after 08:00 UTC on 2 March 2026, as v2 writes it. */
export function at(minutes: number): string {
  const time = new Date(Date.UTC(2026, 2, 2, 8, minutes));
  return `${time.toISOString().replace(/\D/g, '').slice(0, 14)}+0000`;
}

export interface Line {
  number: string;
  test?: string;
  control?: string;
  /** ORC-5. */
  status?: string;
  minute?: number;
  priority?: string;
}

function v2(parties: string, type: string, minute: number, patient: string, body: string[]) {
  const [id, sex = 'F'] = patient.split('/');
  const header = `MSH|^~\\&|${parties}|${at(minute)}||${type}|K${++made}|P|2.5.1`;
  const pid = id === '' ? [] : [`PID|1||${id}^^^NORTH^MR||Lindqvist^Maja||19800214|${sex}`];
  return [header, ...pid, ...body, ''].join('\r');
}

const POTASSIUM = '2823-3^Potassium^LN';

function group({ number, test = POTASSIUM, control = 'NW', ...rest }: Line) {
  const { status = '', minute = 0, priority = 'R' } = rest;
  return [
    `ORC|${control}|${number}|||${status}||^^^^^${priority}||${at(minute)}`,
    `OBR|1|${number}||${test}`,
  ];
}

/** `patient` is a number, `NUMBER/SEX`, or '' for a message with no PID. */
export function placed(patient: string, ...lines: Line[]): string {
  return v2('CPOE|NORTH|LIS|LAB', 'ORM^O01', lines[0].minute ?? 0, patient, lines.flatMap(group));
}

export function answered(patient: string, line: Line): string {
  return v2('LIS|LAB|CPOE|NORTH', 'ORR^O02', line.minute ?? 0, patient, [
    'MSA|AA|X',
    ...group(line),
  ]);
}

export function reported(
  patient: string,
  { number, test = POTASSIUM, minute = 0 }: Line,
  value = '4.1',
): string {
  return v2('LIS|LAB|CPOE|NORTH', 'ORU^R01', minute, patient, [
    `ORC|RE|${number}`,
    `OBR|1|${number}||${test}|||${at(minute)}${'|'.repeat(15)}${at(minute)}|||F`,
    `OBX|1|NM|${test}||${value}|mmol/L^^UCUM|||||F`,
  ]);
}

/** The fields of each ORC, numbered as the standard numbers them. */
export function orcs(message: string): string[][] {
  return message
    .split(/[\r\n]/)
    .filter((segment) => segment.startsWith('ORC|'))
    .map((segment) => segment.split('|'));
}

export async function patientId(bridge: TestBridge, number: string): Promise<string> {
  return (await bridge.search(`Patient?identifier=${number}`))[0].id;
}

/** An order's status and description, in either release. */
export async function responseTo(bridge: TestBridge, number: string) {
  const type = bridge.release === 'r4' ? 'Task' : 'OrderResponse';
  const [response] = await bridge.search(`${type}?identifier=${number}`);
  return {
    status: response.orderStatus ?? response.businessStatus.coding[0].code,
    description: response.description ?? response.statusReason?.text,
  };
}

export function post(bridge: TestBridge, path: string, parameter: unknown[]) {
  return bridge.get(`/fhir/${path}`, {
    method: 'POST',
    headers: { 'content-type': 'application/fhir+json' },
    body: JSON.stringify({ resourceType: 'Parameters', parameter }),
  });
}
