/** Tells whether a code is valid in a system, for the systems whose codes are known here. */
import { detached } from '../../common/detached.js';
import { codeLists } from './code-lists.js';
import { isUcum, UCUM } from './ucum.js';

type CodeTest = (code: string) => boolean;

const V2_TABLE =
  /^http:\/\/(?:hl7\.org\/fhir\/v2\/|terminology\.hl7\.org\/CodeSystem\/v2-)(\d{4})$/;
const INTERPRETATIONS = 'http://terminology.hl7.org/CodeSystem/v3-ObservationInterpretation';
const US_SSN = 'http://hl7.org/fhir/sid/us-ssn';

/** The codes that a table defines by a pattern, and those that v2 added after R4 was published. */
const FURTHER_CODES: Readonly<Record<string, RegExp | undefined>> = {
  '0203': /^(?:NN[A-Z]{3}|PGN|FGN)$/,
  '0335': /^(?:Q\d*[SMHDWL]|Q\d*J[1-7]|\d+ID|PRN.+|U .+|[AIP]C[MDV]?)$/,
  '0485': /^T[SMHDWL]\d+$/,
};

const tests = new Map<string, CodeTest>();

/** False only if the system is one that can be checked, and the code or number is not in it. */
export function isValidIn(system: string, code: string): boolean {
  if (system === UCUM) return isKnownUnit(code);
  if (system === US_SSN) return /^(?!000|666|9)\d{3}([- ]?)\d\d\1\d{4}$/.test(code);
  let test = tests.get(system);
  if (test === undefined) {
    if (!system.includes('hl7.org/')) return true;
    test = testFor(system);
    if (test === undefined) return true;
    tests.set(system, test);
  }
  return test(code);
}

function testFor(system: string): CodeTest | undefined {
  const table = V2_TABLE.exec(system)?.[1];
  if (table === undefined && system !== INTERPRETATIONS) return undefined;
  const list = table === undefined ? codeLists().interpretations : codeLists().tables[table];
  if (list === undefined) return () => true;
  const codes = new Set(list.split('|'));
  const further = FURTHER_CODES[table ?? ''];
  return (code) => codes.has(code) || further?.test(code) === true;
}

const MAX_CACHED_UNITS = 2000;
/** A feed uses the same few units over and over. */
const validUnits = new Set<string>();

function isKnownUnit(unit: string): boolean {
  if (validUnits.has(unit)) return true;
  if (!isUcum(unit)) return false;
  if (validUnits.size < MAX_CACHED_UNITS) validUnits.add(detached(unit));
  return true;
}
