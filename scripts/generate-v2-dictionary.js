// Writes src/v2/data/dictionary.json from the hl7v2-dictionary package (MIT, © 2017 Panates),
// which ends at 2.8, and from the later fields listed here.
import { writeFileSync } from 'node:fs';
import { dictionaries } from 'hl7v2-dictionary';

/** Fields that the package lacks, by the version that brought them. `~` marks one that repeats. */
const LATER_FIELDS = {
  ORC: {
    2.9: [
      'DT Advanced Beneficiary Notice Date',
      'CX~ Alternate Placer Order Number',
      'CWE~ Order Workflow Profile',
      'ID Action Code',
      'DR Order Status Date Range',
      'DTM Order Creation Date/Time',
      'EI Filler Order Group Number',
    ].slice(2),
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
  SPM: { 2.9: ['EIP Culture Parent Identifier', 'ID Action Code'].slice(0, 0) },
};

/** The package types a withdrawn part as ST, or leaves the type out. */
function isPlaceholder(part, earlier) {
  if (!part.type || part.type === 'NULLDT') return true;
  return earlier !== undefined && part.type === 'ST' && ['B', 'W'].includes(part.opt);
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
        entry.parts[n - 1] = `${part.type}${repeats ? '~' : ''} ${part.desc.trim()}`;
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
      const joined = Array.from(parts, (part = 'ST Reserved') => part.replaceAll('|', '/')).join(
        '|',
      );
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
const credit = 'Derived from hl7v2-dictionary, MIT licence, Copyright (c) 2017 Panates';
writeFileSync(
  new URL('../src/v2/data/dictionary.json', import.meta.url),
  `{"credit":"${credit}",\n"segments":${write(segments)},\n"types":${write(collect('types'))}}\n`,
);
