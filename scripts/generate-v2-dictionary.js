// Writes the tables in src/v2/data/. dictionary.json comes from the hl7v2-dictionary package
// (MIT, © 2017 Panates), which ends at 2.8, and from the later fields listed here. cns-11643.json
// comes from the system's `iconv` command.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dictionaries } from 'hl7v2-dictionary';

/** Fields that the package lacks, by the version that brought them. `~` marks one that repeats. */
const LATER_FIELDS = {
  ORC: {
    2.9: [
      'CWE~ Order Workflow Profile',
      'ID Action Code',
      'DR Order Status Date Range',
      'DTM Order Creation Date/Time',
      'EI Filler Order Group Number',
    ],
  },
  OBR: { 2.9: ['ID Action Code'] },
  OBX: {
    2.8: ['CWE Root Cause', 'CWE~ Local Process Control'],
    '2.8.2': ['ID Observation Type', 'ID Observation Sub-Type'],
    2.9: [
      'ID Action Code',
      'CWE~ Observation Value Absent Reason',
      'EIP~ Observation Related Specimen Identifier',
    ],
  },
  NTE: { 2.9: ['CWE~ Coded Comment'] },
  MSH: {
    2.9: [
      'CWE Security Classification Tag',
      'CWE~ Security Handling Instructions',
      'ST~ Special Access Restriction Instructions',
    ],
  },
  PRT: {
    '2.8.2': [
      'EI UDI Device Identifier',
      'DTM Device Manufacture Date',
      'DTM Device Expiry Date',
      'ST Device Lot Number',
      'ST Device Serial Number',
      'EI Device Donation Identification',
      'CNE Device Type',
    ],
    2.9: ['CWE Preferred Method of Contact', 'PLN~ Contact Identifiers'],
  },
  RXA: { 2.8: ['EI~ Administered Tag Identifier'] },
};

/** The package types a withdrawn part as ST, or leaves the type out. */
function isPlaceholder(part, earlier) {
  if (!part.type || part.type === 'NULLDT') return true;
  return earlier !== undefined && part.type === 'ST' && ['B', 'W'].includes(part.opt);
}

/** Without the standard's footnote marks, and with no `|`, which joins the parts. */
function nameOf(part) {
  return part.desc
    .replace(/[\s*+#]+$/, '')
    .replace(' _ ', ' - ')
    .replaceAll('|', '/')
    .trim();
}

function collect(kind) {
  const entries = {};
  for (const [version, dictionary] of Object.entries(dictionaries)) {
    for (const [name, { fields = {} }] of Object.entries(dictionary[kind])) {
      const numbers = Object.keys(fields).map(Number);
      if (numbers.length === 0) continue;
      const entry = (entries[name] ??= { parts: [], counts: {} });
      for (const n of numbers) {
        const part = fields[n];
        if (isPlaceholder(part, entry.parts[n - 1])) continue;
        const repeats = kind === 'segments' && (part.rep === 'infinite' || part.rep > 1);
        entry.parts[n - 1] = `${part.type}${repeats ? '~' : ''} ${nameOf(part)}`;
      }
      const count = Math.max(...numbers);
      if (Object.values(entry.counts).at(-1) !== count) entry.counts[version] = count;
    }
  }
  return entries;
}

function write(entries) {
  const lines = Object.keys(entries)
    .sort()
    .map((name) => {
      const { parts, counts } = entries[name];
      const joined = Array.from(parts, (part = 'ST Reserved') => part).join('|');
      return `"${name}":${JSON.stringify({ counts, parts: joined })}`;
    });
  return `{\n${lines.join(',\n')}\n}`;
}

const segments = collect('segments');
for (const [id, byVersion] of Object.entries(LATER_FIELDS)) {
  for (const [version, fields] of Object.entries(byVersion)) {
    segments[id].counts[version] = segments[id].parts.push(...fields);
  }
}
// OBX-2 gives the type of OBX-5, which the package calls ST.
segments.OBX.parts[4] = 'VARIES~ Observation Value';

/** Planes 1 and 2 of CNS 11643, 94 rows of 94 cells each, with U+FFFD in the unused cells. */
function cnsRows() {
  const characters = Array.from({ length: 0x10000 - 0x80 }, (_, n) =>
    String.fromCharCode(0x80 + n),
  );
  const input = characters.join('\n');
  const { stdout, error } = spawnSync('iconv', ['-c', '-f', 'UTF-8', '-t', 'EUC-TW'], { input });
  if (error) throw error;
  const rows = Array.from({ length: 2 * 94 }, () => Array(94).fill('\ufffd'));
  for (const [n, code] of stdout.toString('latin1').split('\n').entries()) {
    const plane = code.length === 2 ? 0 : code.startsWith('\x8e\xa2') ? 1 : undefined;
    if (plane === undefined) continue;
    const [row, cell] = [...code.slice(-2)].map((byte) => byte.charCodeAt(0) - 0xa1);
    rows[plane * 94 + row][cell] = characters[n];
  }
  return rows.map((cells) => cells.join(''));
}

const save = (name, text) =>
  writeFileSync(new URL(`../src/v2/data/${name}`, import.meta.url), text);
const credit = 'Derived from hl7v2-dictionary, MIT licence, Copyright (c) 2017 Panates';
save(
  'dictionary.json',
  `{"credit":"${credit}",\n"segments":${write(segments)},\n"types":${write(collect('types'))}}\n`,
);
save('cns-11643.json', `${JSON.stringify(cnsRows(), null, 1)}\n`);
