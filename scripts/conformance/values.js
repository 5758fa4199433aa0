// Every OBX-5 that was sent must be found in an Observation of its own, under its OBX-3.
import { Decimal } from '../../dist/fhir/decimal.js';
import { segmentsOf } from './plain-v2.js';

/** The components that hold what a value says; the others name systems, versions and encodings. */
const SAID_BY = { CE: [1, 2, 4, 5], CWE: [1, 2, 4, 5, 9], CNE: [1, 2, 4, 5], CF: [1, 2], RP: [1] };

export function checkValues(converted) {
  const failures = [];
  let checked = 0;
  for (const { name, bytes, resources } of converted) {
    const unclaimed = observationsOf(resources);
    const results = segmentsOf(bytes).filter(({ id }) => id === 'OBX');
    const sent = results.map(({ fields }, n) => ({
      n,
      code: codeOf(fields),
      pieces: piecesOf(fields),
    }));
    // The fullest values choose first, so that "1" does not take the Observation of "1 of 2".
    for (const { n, code, pieces } of sent.toSorted((a, b) => size(b.pieces) - size(a.pieces))) {
      if (pieces.length === 0) continue;
      checked++;
      const found = unclaimed.findIndex(
        (each) => each.code.includes(code) && pieces.every((piece) => holds(each.value, piece)),
      );
      if (found >= 0) unclaimed.splice(found, 1);
      else failures.push(`${name}: OBX[${n + 1}]-5 is missing: ${pieces.join(' ').slice(0, 80)}`);
    }
  }
  return { checked, failures };
}

function size(pieces) {
  return pieces.join('').length;
}

function codeOf(fields) {
  const [code = '', text = ''] = fields[3]?.[0] ?? [];
  return squeezed(withoutEscapes(code || text).split('&')[0]);
}

/** The runs of text in OBX-5 that must all come out. */
function piecesOf(fields) {
  const type = fields[2]?.[0][0].trim().toUpperCase() ?? '';
  return (fields[5] ?? [])
    .flatMap((components) => {
      if (type === 'ED' && components[4]) return [components[4]];
      if (/^(TS|DTM|DT|DR|TM)$/.test(type))
        return components.slice(0, type === 'DR' ? 2 : 1).map(withoutZone);
      const said = SAID_BY[type]?.map((n) => components[n - 1] ?? '');
      if (said?.some(Boolean)) return [said[0], said[2], said[4] || said[1] || said[3]];
      return type === 'SN' ? components.filter((each) => !/^[=:/-]$/.test(each)) : components;
    })
    .flatMap((text = '') => withoutEscapes(text).split('&'))
    .map((text) => text.trim())
    .filter((text) => text !== '""' && squeezed(text) !== '');
}

function withoutZone(time) {
  return time.replace(/(?<=\d{4})[+-]\d{4}\s*$/, '');
}

/** What an escape stands for is the parser's matter. The text on both sides of it must be there. */
function withoutEscapes(text) {
  return text.replace(/\\([A-Z][0-9A-Fa-f]*|\.\w\w[ +\-\d]*)\\/g, '&');
}

/** Punctuation differs in a time, and other scripts depend on the character set. */
function squeezed(text) {
  return text.replace(/[^A-Za-z0-9<>]/g, '');
}

/** A number must come out as that very number, with its sign and its decimal places. */
function holds({ texts, numbers }, piece) {
  const [, sign, whole, fraction = ''] = /^([+-]?)0*(\d*)(?:\.(\d*))?$/.exec(piece) ?? [];
  const number = `${sign === '-' ? '-' : ''}${whole || '0'}${fraction && '.'}${fraction}`;
  if (sign !== undefined && numbers.includes(number)) return true;
  if (texts.some((text) => text.includes(squeezed(piece)))) return true;
  // `<5` may come out as a quantity with a comparator.
  const [, comparator, rest] = /^([<>])=? ?([\d.]+)$/.exec(piece) ?? [];
  return texts.includes(comparator) && holds({ texts: [], numbers }, rest);
}

function observationsOf(resources) {
  const byReference = new Map(resources.map((each) => [`${each.resourceType}/${each.id}`, each]));
  const partsOf = ({ related = [] }) =>
    related
      .filter(({ type }) => type !== 'derived-from')
      .map(({ target }) => byReference.get(target.reference));
  const observations = resources.filter(({ resourceType }) => resourceType === 'Observation');
  const parts = new Set(observations.flatMap(partsOf));
  // A document's bytes are in its report, under the hash that its observation has.
  const documents = new Map(
    resources.flatMap(({ presentedForm = [] }) => presentedForm.map((each) => [each.hash, each])),
  );
  const withBytes = (value) =>
    value.hash === undefined ? value : (documents.get(value.hash) ?? value);
  return observations
    .filter((observation) => !parts.has(observation))
    .map((observation) => {
      const holders = [observation, ...(observation.component ?? []), ...partsOf(observation)];
      const attachments = (observation.extension ?? []).filter((each) => each.valueAttachment);
      const leaves = [...holders, ...attachments]
        .flatMap(Object.entries)
        .filter(([name]) => name.startsWith('value'))
        .flatMap(([name, value]) => leavesOf(withBytes(value), name));
      const texts = leaves.filter((leaf) => typeof leaf === 'string').map(squeezed);
      const numbers = leaves.filter((leaf) => leaf instanceof Decimal).map(String);
      const code = squeezed(leavesOf(observation.code ?? observation.name).join(''));
      return { code, value: { texts, numbers } };
    })
    .sort((a, b) => size(a.value.texts) - size(b.value.texts));
}

function leavesOf(value, name) {
  if (name === 'system') return [];
  if (name === 'data') {
    const bytes = Buffer.from(value, 'base64');
    return [
      value,
      bytes.toString('latin1'),
      bytes.toString('hex'),
      bytes.toString('hex').toUpperCase(),
    ];
  }
  if (/^(valueDateTime|start|end)$/.test(name)) return [value.replace('T', '')];
  if (typeof value !== 'object' || value instanceof Decimal) return [value];
  return Object.entries(value).flatMap(([key, child]) => leavesOf(child, key));
}
