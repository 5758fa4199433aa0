/** Runs made-up messages through the tables, and gives the result as plain JSON. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeProblem } from '../../src/common/problem.js';
import { toJson } from '../../src/fhir/json.js';
import { convertMessage } from '../../src/mapping/convert.js';
import { loadMapper } from '../../src/mapping/load.js';
import { parse } from '../../src/v2/parse.js';
import { temporaryFolder } from '../support/bridge.js';
import { FILLER, message, pid, PLACER, segment } from '../support/messages.js';

export function convert(text, { release = 'dstu2', overlays = [], ...options } = {}) {
  const conversion = convertMessage(loadMapper({ release, overlays }), parse(text), options);
  const json = toJson(conversion.resources);
  const resources = JSON.parse(json);
  const all = (type) => resources.filter((resource) => resource.resourceType === type);
  return {
    json,
    resources,
    all,
    first: (type) => all(type)[0],
    follow: ({ reference }) =>
      resources.find(({ resourceType, id }) => `${resourceType}/${id}` === reference),
    warnings: conversion.warnings.map((warning) => describeProblem(warning)),
  };
}

export const oml = (...segments) => message({ type: 'OML^O21', id: 'M1' }, ...segments);
export const oru = (...segments) =>
  message({ type: 'ORU^R01', from: FILLER, to: PLACER, id: 'M1' }, ...segments);
export const orc = (control, placer = 'P1', more = {}) =>
  segment('ORC', { 1: control, 2: placer, ...more });
export const obr = (placer = 'P1', test = 'K', more = {}) =>
  segment('OBR', { 1: '1', 2: placer, 4: `${test}^^L`, ...more });
export const obx = (type, value, more = {}) =>
  segment('OBX', { 1: '1', 2: type, 3: 'K^Potassium^L', 5: value, 11: 'F', ...more });
/** A result for one patient and one test. */
export const report = (...segments) => oru(pid(), orc('RE'), obr(), ...segments);

/** A folder with these files, by name, for the length of one test. */
export function folderWith(files) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The message of the error with which these files fail to load, without the folder's path. */
export function loadError(files) {
  const folder = folderWith(files);
  try {
    loadMapper({ release: 'dstu2', overlays: [folder] });
  } catch (error) {
    if (error.name !== 'BridgeError') throw error;
    return error.message.slice(folder.length + 1);
  }
  return 'they load';
}

/** Something of most kinds that the tables read. */
export const RICH_RESULT = oru(
  pid(),
  'PV1|1|I|W3^12^B||||77^Okafor^Ada||||||||||||V9',
  orc('RE', 'P1', { 3: 'F1^LIS', 9: '202603020800', 12: '77^Okafor^Ada' }),
  obr('P1', 'PANEL', { 7: '202603020810', 16: '77^Okafor^Ada', 22: '202603020830', 25: 'F' }),
  'NTE|1||First line~Second line',
  obx('NM', '4.10', { 6: 'mmol/L^^UCUM', 7: '3.5-5.1', 8: 'N' }),
  obx('SN', '^1^:^128', { 3: 'ANA^^L' }),
  obx('CWE', 'A^Alpha^L~B^Beta^L', { 3: 'ORG^^L' }),
  obx('TX', 'one~~three', { 3: 'TXT^^L' }),
  obx('ED', '^^PDF^Base64^JVBERi0=', { 3: 'PDF^^L' }),
  'SPM|1|S1||SER^Serum^HL70487',
  orc('RE', 'P2'),
  obr('P2', 'NA'),
  obx('NM', '140', { 3: 'NA^^L', 11: 'P' }),
);
